//! Resolution: which grant wins for one caller. Every request that is judged runs through here.

use std::cmp::{Ordering, Reverse};

use super::Principal;
use crate::policy::Terms;
use crate::{
    Access, Decision, Extent, Grant, Holder, Period, Permission, PermissionSet, Question, Reason,
    Resource, ResourceId, Scope,
};

/// The rank of a holder; lower wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tier {
    User,
    /// Seen only in listings: for a decision, membership of this group is enough.
    Administrators,
    Group,
    Public,
}

/// The best grant that has been found for a caller. It lacks the permission's name, which is slow to copy.
#[derive(Clone, Copy)]
pub(super) struct Winner {
    pub(super) tier: Tier,
    holder: Holder,
    resource: ResourceId,
    access: Access,
    scope: Scope,
    period: Period,
    /// Whether another holder has a grant of the same rank on the same resource.
    is_tied: bool,
}

impl Winner {
    pub(super) fn is_allowed(&self) -> bool {
        self.access == Access::Allow
    }

    pub(super) fn decision(self, name: Permission) -> Decision {
        let permission = PermissionSet::new(name, self.access, self.scope);
        Decision {
            access: self.access,
            reason: if self.is_tied {
                Reason::Multiple
            } else {
                Reason::Holder(self.holder)
            },
            grant: Some(Grant::new(self.holder, self.resource, permission).during(self.period)),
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
        (Reverse(self.tier), self.access, self.scope)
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
        let mut best: Option<Winner> = None;
        for resource in start.ancestors() {
            if resource.node.holder_bits & self.holder_bits == 0 {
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
        let mut best: Option<Winner> = None;
        let mut consider = |holder: Holder, terms: &Terms| {
            let Terms { access, scope, .. } = *terms;
            if (with_match || scope == Scope::Recursive)
                && let Some(tier) = self.tier(holder)
                && let period = resource.period_of(holder, name, *terms)
                && self.counts(period, access)
                && self.is_in_time(holder, access)
            {
                let rival = Winner {
                    tier,
                    holder,
                    resource: resource.id(),
                    access,
                    scope,
                    period,
                    is_tied: false,
                };
                best = Some(best.map_or(rival, |best| best.against(rival)));
            }
        };
        // Go through whichever is shorter: the grants here, or the caller's holders.
        let grants = &resource.node.grants;
        if let Some(few) = grants.as_slice()
            && few.len() <= 2 * self.groups.len() + 4
        {
            for ((holder, _), terms) in few.iter().filter(|((_, own), _)| *own == name) {
                consider(*holder, terms);
            }
        } else {
            for holder in self.holders() {
                if let Some(terms) = grants.get(&(holder, name)) {
                    consider(holder, terms);
                }
            }
        }
        best
    }

    /// A refusal of something under `top`, given that a recursive allow of tier `allowed_by` covers
    /// it.
    ///
    /// Only a deny of that tier or a better one can override the allow, and if it wins anywhere it
    /// also wins on its own resource. So those resources are the only ones to ask about.
    pub(super) fn denial_under(
        self,
        top: Resource<'_>,
        question: Question,
        allowed_by: Tier,
    ) -> Option<Winner> {
        let name = question.permission;
        let denial_at = |resource: Resource<'_>| {
            let is_leaf = resource.resource_type().is_leaf();
            let denial = |exact| {
                self.climb(resource, name, exact)
                    .filter(|it| !it.is_allowed())
            };
            match denial(is_leaf) {
                None if question.extent == Extent::Throughout => denial(true),
                found => found,
            }
        };
        let index = &self.policy.grant_index;
        let mut denied = self
            .holders()
            .filter(|holder| self.tier(*holder).is_some_and(|tier| tier <= allowed_by))
            .flat_map(|holder| index.under(top, holder, Access::Deny, name))
            .filter_map(|id| self.policy.resource(id));
        let on_top = (question.extent == Extent::Throughout).then_some(top);
        on_top
            .and_then(denial_at)
            .or_else(|| denied.find_map(denial_at))
    }

    /// An allow that wins on anything under `top`, or on `top` itself if the question takes that in.
    pub(super) fn allow_within(self, top: Resource<'_>, question: Question) -> Option<Winner> {
        let name = question.permission;
        let allow_at = |resource: Resource<'_>| {
            let counts_itself = question.extent == Extent::Somewhere || resource.id() != top.id();
            let mut winners = [counts_itself, false]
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
            Holder::Group(id) if !self.is_in(id, Access::Deny) => None,
            Holder::Group(id) if Some(id) == roles.administrators => Some(Tier::Administrators),
            Holder::Group(_) => Some(Tier::Group),
        }
    }
}
