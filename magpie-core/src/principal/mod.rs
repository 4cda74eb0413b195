//! One who asks for access, and what can be asked about them.

mod dates;
mod resolution;

use self::resolution::Tier;
use crate::policy::Account;
use crate::{
    Access, Decision, Extent, Grant, Group, GroupId, Holder, Period, Permission, Policy, Question,
    Reason, Resource, Token, TokenId, User, UserId,
};

/// One who asks for access, borrowed from a [`Policy`].
///
/// The user's own grants outrank those of their groups, which outrank those of the anonymous group,
/// however far up the tree each is. Within one rank the nearest resource wins, and on one resource
/// the strongest grant. Give it a time with [`Principal::at`], or dated allows do not count.
///
/// ```
/// # use magpie_core::*;
/// # let mut policy = Policy::new();
/// # let ann = UserId::new(1);
/// # let staff = GroupId::new(1);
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
    /// The groups are sorted, so that a decision can search them.
    groups: &'a [GroupId],
    /// Those of the memberships that do not always count.
    periods: &'a [(GroupId, Period)],
    /// The Unix time at which it asks, if that is known.
    now: Option<u64>,
    /// Whether the anonymous group's grants count. Every user is a member but the built-in
    /// administrator, and some whom an import brought.
    is_public: bool,
    token: Option<&'a Token>,
    /// The bits of all holders whose grants may count, by which most resources are passed over.
    holder_bits: u32,
}

const NO_PERMISSION: Decision = Decision::without_grant(Access::Deny, Reason::NoPermission);

impl Policy {
    /// A user as one who asks for access.
    pub fn principal(&self, user: UserId) -> Option<Principal<'_>> {
        self.account(user)
            .map(|account| Principal::of_account(self, account))
    }

    /// A caller without credentials.
    pub fn anonymous(&self) -> Principal<'_> {
        self.roles()
            .anonymous_user
            .and_then(|id| self.principal(id))
            .unwrap_or_else(|| Principal::of_nobody(self))
    }

    /// A user as one who asks for access, or a member of this group and no other.
    pub fn principal_of(&self, holder: Holder) -> Option<Principal<'_>> {
        match holder {
            Holder::User(id) => self.principal(id),
            Holder::Group(id) => self.group(id).map(|group| Principal::of_group(self, group)),
        }
    }

    /// A token's owner, held to its limits, unless it is revoked or expired at the Unix time `now`,
    /// or they are disabled.
    pub fn token_principal(&self, id: TokenId, now: u64) -> Option<Principal<'_>> {
        let token = self.token(id).filter(|token| !token.is_expired(now))?;
        let owner = self
            .principal(token.owner)
            .filter(|owner| owner.user().is_some_and(|user| !user.disabled))?;
        Some(owner.limited_by(token).at(now))
    }
}

impl<'a> Principal<'a> {
    fn of_account(policy: &'a Policy, account: &'a Account) -> Self {
        let is_public = policy
            .roles()
            .anonymous_group
            .is_some_and(|group| account.groups.binary_search(&group).is_ok());
        Self {
            user: Some(&account.user),
            groups: &account.groups,
            periods: &account.periods,
            is_public,
            ..Self::of_nobody(policy)
        }
        .with_holder_bits()
    }

    fn of_group(policy: &'a Policy, group: &'a Group) -> Self {
        Self {
            groups: std::slice::from_ref(&group.id),
            ..Self::of_nobody(policy)
        }
        .with_holder_bits()
    }

    fn of_nobody(policy: &'a Policy) -> Self {
        Self {
            policy,
            user: None,
            groups: &[],
            periods: &[],
            now: None,
            is_public: true,
            token: None,
            holder_bits: policy
                .roles()
                .anonymous_group
                .map_or(0, |group| Holder::Group(group).bit()),
        }
    }

    fn with_holder_bits(self) -> Self {
        Self {
            holder_bits: self.holders().fold(0, |bits, holder| bits | holder.bit()),
            ..self
        }
    }

    /// The same caller, held to the limits of a token.
    ///
    /// ```
    /// # use magpie_core::*;
    /// # let mut policy = Policy::new();
    /// # let ann = UserId::new(1);
    /// # let staff = GroupId::new(1);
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

    /// Answers a question. The cost follows the resource's depth and the caller's groups, not the
    /// size of the site.
    pub fn decide(self, question: Question) -> Decision {
        let Some(resource) = self.policy.resource(question.resource) else {
            return NO_PERMISSION;
        };
        if let Some(token) = self.token
            && !token.covers(resource.node.root, question.permission)
        {
            return Decision::without_grant(Access::Deny, Reason::TokenLimit);
        }
        if self.is_in_administrators() {
            return Decision::without_grant(Access::Allow, Reason::Administrator);
        }
        if matches!(question.extent, Extent::Somewhere | Extent::Inside) {
            let allow = self.allow_within(resource, question);
            return allow.map_or(NO_PERMISSION, |allow| allow.decision(question.permission));
        }
        let exact = question.extent == Extent::Exact;
        let Some(winner) = self.climb(resource, question.permission, exact) else {
            return NO_PERMISSION;
        };
        if matches!(question.extent, Extent::Whole | Extent::Throughout)
            && winner.is_allowed()
            && let Some(denial) = self.denial_under(resource, question, winner.tier)
        {
            return denial.decision(question.permission);
        }
        winner.decision(question.permission)
    }

    /// The deny that wins on what the question is about, or on any part of it. The mere lack of a
    /// grant is none, and the limits of a token hide none.
    pub fn denial(self, question: Question) -> Option<Decision> {
        if self.is_in_administrators()
            || matches!(question.extent, Extent::Somewhere | Extent::Inside)
        {
            return None;
        }
        let resource = self.policy.resource(question.resource)?;
        let exact = question.extent == Extent::Exact;
        let denial = match self.climb(resource, question.permission, exact) {
            Some(winner) if !winner.is_allowed() => Some(winner),
            winner if matches!(question.extent, Extent::Whole | Extent::Throughout) => {
                let weakest = winner.map_or(Tier::Public, |winner| winner.tier);
                self.denial_under(resource, question, weakest)
            }
            _ => None,
        };
        denial.map(|denial| denial.decision(question.permission))
    }

    /// What is in effect on the resource itself.
    pub fn effective(self, resource: Resource<'_>, permission: Permission) -> Decision {
        self.decide(Question::exact(permission, resource.id()))
    }

    /// Whether the permission is allowed on the resource, or on anything under it.
    pub fn reaches_within(self, resource: Resource<'_>, permission: Permission) -> bool {
        self.decide(Question::new(permission, resource.id(), Extent::Somewhere))
            .is_allowed()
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
            .filter_map(|name| Some(self.winner_on(resource, name, true)?.decision(name)))
            .collect()
    }

    /// Everyone whose grants may count: the user, their groups whatever the dates, and the anonymous group.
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
            .is_some_and(|group| self.is_in(group, Access::Allow))
    }
}
