//! Resolution: which grant wins for one caller.

use std::cmp::Reverse;

use crate::policy::Account;
use crate::{
    Access, Decision, Extent, Grant, Group, GroupId, Holder, Permission, Policy, Question, Reason,
    Resource, Scope, Token, User,
};

/// One who asks for access, borrowed from a [`Policy`].
///
/// The user's own grants outrank those of their groups, which outrank those of the anonymous group, however far up
/// the tree each is. Within one rank the nearest resource wins, and on one resource the strongest grant.
///
/// ```
/// # use magpie_core::*;
/// # let (mut policy, ann, staff) = (Policy::new(), UserId::new(1), GroupId::new(1));
/// # let [tds, climate, secret] = [1, 2, 3].map(ResourceId::new);
/// # for change in [
/// #     Change::CreateUser(User::new(ann, "ann", "ann@example.org")),
/// #     Change::CreateGroup(Group::new(staff, "staff")),
/// #     Change::AddMember(ann, staff),
/// #     Change::create_service(tds, "tds", Service::new("thredds", "http://localhost:8080")),
/// #     Change::create_resource(climate, tds, "climate", ResourceType::Directory),
/// #     Change::create_resource(secret, climate, "secret.nc", ResourceType::File),
/// # ] { policy.apply(&change)?; }
/// // Ann is in the group staff, and the tree is tds/climate/secret.nc.
/// policy.apply(&Change::Grant(Grant::new(Holder::Group(staff), climate, "read".parse()?)))?;
/// policy.apply(&Change::Grant(Grant::new(Holder::User(ann), secret, "read-deny".parse()?)))?;
/// let caller = policy.principal(ann).ok_or("no such user")?;
///
/// let other_file = caller.decide(Question::below(Permission::READ, climate));
/// assert!(other_file.is_allowed());
/// assert_eq!(other_file.reason.describe(&policy), "group:1:staff");
/// assert!(!caller.decide(Question::exact(Permission::READ, secret)).is_allowed());
/// assert!(!caller.decide(Question::whole(Permission::READ, climate)).is_allowed());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Principal<'a> {
    policy: &'a Policy,
    user: Option<&'a User>,
    /// Sorted.
    groups: &'a [GroupId],
    /// Whether the anonymous group's grants count. Every user is a member but the built-in administrator, and some
    /// whom an import brought.
    is_public: bool,
    token: Option<&'a Token>,
}

/// The rank of a holder; lower wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tier {
    User,
    /// Seen only in listings: for a decision, membership of this group is enough.
    Administrators,
    Group,
    Public,
}

const NO_PERMISSION: Decision = Decision::without_grant(Access::Deny, Reason::NoPermission);

impl<'a> Principal<'a> {
    pub(crate) fn of_account(policy: &'a Policy, account: &'a Account) -> Self {
        let is_public = policy
            .roles()
            .anonymous_group
            .is_some_and(|group| account.groups.binary_search(&group).is_ok());
        Self {
            user: Some(&account.user),
            groups: &account.groups,
            is_public,
            ..Self::of_nobody(policy)
        }
    }

    pub(crate) fn of_group(policy: &'a Policy, group: &'a Group) -> Self {
        Self {
            groups: std::slice::from_ref(&group.id),
            ..Self::of_nobody(policy)
        }
    }

    pub(crate) fn of_nobody(policy: &'a Policy) -> Self {
        Self {
            policy,
            user: None,
            groups: &[],
            is_public: true,
            token: None,
        }
    }

    /// The same caller, held to the limits of a token.
    ///
    /// ```
    /// # use magpie_core::*;
    /// # let (mut policy, ann, staff) = (Policy::new(), UserId::new(1), GroupId::new(1));
    /// # let [tds, climate, secret] = [1, 2, 3].map(ResourceId::new);
    /// # for change in [
    /// #     Change::CreateUser(User::new(ann, "ann", "ann@example.org")),
    /// #     Change::CreateGroup(Group::new(staff, "staff")),
    /// #     Change::AddMember(ann, staff),
    /// #     Change::create_service(tds, "tds", Service::new("thredds", "http://localhost:8080")),
    /// #     Change::create_resource(climate, tds, "climate", ResourceType::Directory),
    /// #     Change::create_resource(secret, climate, "secret.nc", ResourceType::File),
    /// # ] { policy.apply(&change)?; }
    /// policy.apply(&Change::Grant(Grant::new(Holder::User(ann), tds, "write".parse()?)))?;
    /// let mut token = Token::new(TokenId::new(1), ann, "laptop", 0);
    /// token.permissions = Some(vec![Permission::READ]);
    ///
    /// let caller = policy.principal(ann).ok_or("no such user")?.limited_by(&token);
    /// assert_eq!(caller.decide(Question::exact(Permission::WRITE, tds)).reason, Reason::TokenLimit);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn limited_by(self, token: &'a Token) -> Self {
        Self {
            token: Some(token),
            ..self
        }
    }

    /// The policy that it belongs to.
    pub fn policy(self) -> &'a Policy {
        self.policy
    }

    /// The user, which for a caller without credentials is the anonymous one.
    pub fn user(self) -> Option<&'a User> {
        self.user
    }

    /// Whether it stands for a caller without credentials.
    pub fn is_anonymous(self) -> bool {
        self.user
            .is_none_or(|user| Some(user.id) == self.policy.roles().anonymous_user)
    }

    /// Whether it may do everything: it is in the administrators' group, and no token limits it.
    pub fn is_administrator(self) -> bool {
        self.is_in_administrators() && !self.token.is_some_and(Token::is_limited)
    }

    /// Answers a question. The cost follows the resource's depth and the caller's groups, not the size of the site.
    pub fn decide(self, question: Question) -> Decision {
        let Some(resource) = self.policy.resource(question.resource) else {
            return NO_PERMISSION;
        };
        if self
            .token
            .is_some_and(|token| !token.covers(resource.node.root, question.permission))
        {
            return Decision::without_grant(Access::Deny, Reason::TokenLimit);
        }
        if self.is_in_administrators() {
            return Decision::without_grant(Access::Allow, Reason::Administrator);
        }
        match self.climb(
            resource,
            question.permission,
            question.extent == Extent::Exact,
        ) {
            Some((tier, allowed)) if question.extent == Extent::Whole && allowed.is_allowed() => {
                self.denial_under(resource, question.permission, tier)
                    .unwrap_or(allowed)
            }
            Some((_, decision)) => decision,
            None => NO_PERMISSION,
        }
    }

    /// What is in effect on the resource itself.
    pub fn effective(self, resource: Resource<'_>, permission: Permission) -> Decision {
        self.decide(Question::exact(permission, resource.id()))
    }

    /// Whether the permission is allowed on the resource, or on anything under it.
    pub fn reaches_within(self, resource: Resource<'_>, permission: Permission) -> bool {
        let allows = |id| {
            [Extent::Exact, Extent::Below]
                .iter()
                .any(|it| self.decide(Question::new(permission, id, *it)).is_allowed())
        };
        let granted = |holder| {
            self.policy
                .grant_index
                .under(resource, holder, Access::Allow, permission)
                .any(allows)
        };
        allows(resource.id()) || self.holders().any(granted)
    }

    /// The user's own grants on this very resource, in order.
    pub fn direct(self, resource: Resource<'_>) -> Vec<Grant> {
        let mut grants = self.inherited(resource);
        grants.retain(|grant| matches!(grant.holder, Holder::User(_)));
        grants
    }

    /// The grants of the user and of their groups on this very resource, in order.
    pub fn inherited(self, resource: Resource<'_>) -> Vec<Grant> {
        let mut grants: Vec<_> = resource
            .grants()
            .filter(|grant| self.tier(grant.holder).is_some())
            .collect();
        grants.sort_by_key(|grant| grant.permission);
        grants
    }

    /// For each name granted on this very resource, in order, the grant that wins there.
    pub fn resolved(self, resource: Resource<'_>) -> Vec<Decision> {
        let mut names: Vec<_> = self
            .inherited(resource)
            .iter()
            .map(|grant| grant.permission.name)
            .collect();
        names.dedup();
        names
            .into_iter()
            .filter_map(|name| Some(self.winner_on(resource, name, true)?.1))
            .collect()
    }

    /// Everyone whose grants count: the user, their groups, and the anonymous group.
    pub fn holders(self) -> impl Iterator<Item = Holder> {
        let public = self
            .policy
            .roles()
            .anonymous_group
            .filter(|group| self.is_public && self.groups.binary_search(group).is_err());
        let groups = self.groups.iter().copied().chain(public).map(Holder::Group);
        self.user
            .map(|user| Holder::User(user.id))
            .into_iter()
            .chain(groups)
    }

    fn is_in_administrators(self) -> bool {
        self.policy
            .roles()
            .administrators
            .is_some_and(|group| self.groups.binary_search(&group).is_ok())
    }

    fn tier(self, holder: Holder) -> Option<Tier> {
        let roles = self.policy.roles();
        match holder {
            Holder::User(id) => self
                .user
                .is_some_and(|user| user.id == id)
                .then_some(Tier::User),
            Holder::Group(id) if Some(id) == roles.anonymous_group => {
                self.is_public.then_some(Tier::Public)
            }
            Holder::Group(id) if self.groups.binary_search(&id).is_err() => None,
            Holder::Group(id) if Some(id) == roles.administrators => Some(Tier::Administrators),
            Holder::Group(_) => Some(Tier::Group),
        }
    }

    /// The nearest winner of the best tier. `match` grants count only on `start`, and only if `exact`.
    fn climb(self, start: Resource<'_>, name: Permission, exact: bool) -> Option<(Tier, Decision)> {
        let mut best: Option<(Tier, Decision)> = None;
        let own_bits = self.holders().fold(0, |bits, holder| bits | holder.bit());
        for resource in start
            .ancestors()
            .filter(|resource| resource.node.holder_bits & own_bits != 0)
        {
            let found = self.winner_on(resource, name, exact && resource.id() == start.id());
            if found.is_some_and(|(tier, _)| best.is_none_or(|(best, _)| tier < best)) {
                best = found;
            }
        }
        best
    }

    fn winner_on(
        self,
        resource: Resource<'_>,
        name: Permission,
        with_match: bool,
    ) -> Option<(Tier, Decision)> {
        let mut best: Option<(Tier, Grant, Reason)> = None;
        let rank = |tier: Tier, grant: Grant| {
            (
                Reverse(tier),
                grant.permission.access,
                grant.permission.scope,
            )
        };
        let consider = |grant: Grant| {
            let counts = grant.permission.name == name
                && (with_match || grant.permission.scope == Scope::Recursive);
            let Some(tier) = counts.then(|| self.tier(grant.holder)).flatten() else {
                return;
            };
            match &mut best {
                Some((top, held, _)) if rank(tier, grant) < rank(*top, *held) => {}
                Some((top, held, reason)) if rank(tier, grant) == rank(*top, *held) => {
                    *reason = Reason::Multiple
                }
                _ => best = Some((tier, grant, Reason::Holder(grant.holder))),
            }
        };
        // Go through whichever is shorter: the grants here, or the caller's holders.
        if resource.node.grants.len() <= 2 * self.groups.len() + 4 {
            resource.grants().for_each(consider);
        } else {
            self.holders()
                .filter_map(|holder| resource.grant(holder, name))
                .for_each(consider);
        }
        best.map(|(tier, grant, reason)| {
            (
                tier,
                Decision {
                    access: grant.permission.access,
                    reason,
                    grant: Some(grant),
                },
            )
        })
    }

    /// A refusal of something under `top`, given that a recursive allow of tier `allowed_by` covers it.
    ///
    /// Only a deny of that tier or a better one can override the allow, and if it wins anywhere it also wins on its own
    /// resource. So those resources are the only ones to ask about.
    fn denial_under(
        self,
        top: Resource<'_>,
        name: Permission,
        allowed_by: Tier,
    ) -> Option<Decision> {
        self.holders()
            .filter(|holder| self.tier(*holder).is_some_and(|tier| tier <= allowed_by))
            .flat_map(|holder| {
                self.policy
                    .grant_index
                    .under(top, holder, Access::Deny, name)
            })
            .filter_map(|id| self.policy.resource(id))
            .filter_map(|resource| self.climb(resource, name, resource.resource_type().is_leaf()))
            .map(|(_, decision)| decision)
            .find(|decision| !decision.is_allowed())
    }
}
