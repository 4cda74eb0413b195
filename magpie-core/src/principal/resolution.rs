//! Resolution: which grant wins for one caller. Every request that is judged runs through here.

use std::cmp::{Ordering, Reverse};

use super::Principal;
use crate::{Access, Decision, Grant, Holder, Permission, Reason, Resource, Scope};

/// The rank of a holder; lower wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tier {
    User,
    /// Seen only in listings: for a decision, membership of this group is enough.
    Administrators,
    Group,
    Public,
}

/// The best grant that has been found for a caller.
#[derive(Clone, Copy)]
pub(super) struct Winner {
    pub(super) tier: Tier,
    grant: Grant,
    /// Whether another holder has a grant of the same rank on the same resource.
    is_tied: bool,
}

impl Winner {
    pub(super) fn is_allowed(&self) -> bool {
        self.grant.permission.access == Access::Allow
    }

    pub(super) fn decision(self) -> Decision {
        Decision {
            access: self.grant.permission.access,
            reason: if self.is_tied {
                Reason::Multiple
            } else {
                Reason::Holder(self.grant.holder)
            },
            grant: Some(self.grant),
        }
    }

    /// The better of two grants on one resource. Of equal ones, the first stays.
    fn against(self, rival: Self) -> Self {
        match rival.rank().cmp(&self.rank()) {
            Ordering::Less => self,
            Ordering::Equal => Self {
                is_tied: true,
                ..self
            },
            Ordering::Greater => rival,
        }
    }

    /// The better tier ranks higher, then a deny, then a recursive grant.
    fn rank(&self) -> impl Ord + use<> {
        let permission = self.grant.permission;
        (Reverse(self.tier), permission.access, permission.scope)
    }
}

impl Principal<'_> {
    /// The nearest winner of the best tier. `match` grants count only on `start`, and only if
    /// `exact`.
    pub(super) fn climb(
        self,
        start: Resource<'_>,
        name: Permission,
        exact: bool,
    ) -> Option<Winner> {
        let own_bits = self.holders().fold(0, |bits, holder| bits | holder.bit());
        let mut best: Option<Winner> = None;
        for resource in start.ancestors() {
            if resource.node.holder_bits & own_bits == 0 {
                continue;
            }
            let with_match = exact && resource.id() == start.id();
            if let Some(found) = self.winner_on(resource, name, with_match)
                && best.is_none_or(|best| found.tier < best.tier)
            {
                best = Some(found);
            }
        }
        best
    }

    /// The winner among the grants on this very resource. `match` grants count only `with_match`.
    pub(super) fn winner_on(
        self,
        resource: Resource<'_>,
        name: Permission,
        with_match: bool,
    ) -> Option<Winner> {
        let contender = |grant: Grant| {
            let reaches = with_match || grant.permission.scope == Scope::Recursive;
            if grant.permission.name != name || !reaches {
                return None;
            }
            Some(Winner {
                tier: self.tier(grant.holder)?,
                grant,
                is_tied: false,
            })
        };
        // Go through whichever is shorter: the grants here, or the caller's holders.
        if resource.node.grants.len() <= 2 * self.groups.len() + 4 {
            resource
                .grants()
                .filter_map(contender)
                .reduce(Winner::against)
        } else {
            self.holders()
                .filter_map(|holder| resource.grant(holder, name))
                .filter_map(contender)
                .reduce(Winner::against)
        }
    }

    /// A refusal of something under `top`, given that a recursive allow of tier `allowed_by` covers
    /// it.
    ///
    /// Only a deny of that tier or a better one can override the allow, and if it wins anywhere it
    /// also wins on its own resource. So those resources are the only ones to ask about.
    pub(super) fn denial_under(
        self,
        top: Resource<'_>,
        name: Permission,
        allowed_by: Tier,
    ) -> Option<Winner> {
        let index = &self.policy.grant_index;
        self.holders()
            .filter(|holder| self.tier(*holder).is_some_and(|tier| tier <= allowed_by))
            .flat_map(|holder| index.under(top, holder, Access::Deny, name))
            .filter_map(|id| self.policy.resource(id))
            .filter_map(|resource| self.climb(resource, name, resource.resource_type().is_leaf()))
            .find(|winner| !winner.is_allowed())
    }

    /// An allow that wins on `top`, or on anything under it.
    pub(super) fn allow_within(self, top: Resource<'_>, name: Permission) -> Option<Winner> {
        let allow_at = |resource| {
            let mut winners = [true, false]
                .into_iter()
                .filter_map(|exact| self.climb(resource, name, exact));
            winners.find(Winner::is_allowed)
        };
        // Whatever is allowed lower down is allowed on the resource of the grant that allows it.
        let index = &self.policy.grant_index;
        allow_at(top).or_else(|| {
            self.holders()
                .flat_map(|holder| index.under(top, holder, Access::Allow, name))
                .filter_map(|id| self.policy.resource(id))
                .find_map(allow_at)
        })
    }

    /// The rank of a holder's grants for this caller, or `None` if they do not count.
    pub(super) fn tier(self, holder: Holder) -> Option<Tier> {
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
}
