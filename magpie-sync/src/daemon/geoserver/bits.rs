//! Settling one file's bits for others with its owner's permissions.

use magpie_core::{
    Access, Decision, Extent, Grant, Holder, Permission as P, PermissionSet, Question, ResourceId,
    Scope, UserId,
};
use magpie_services::{Draft, RuleError};
use serde::{Deserialize, Serialize};

const READABLE: [P; 11] = [
    P::DESCRIBE_FEATURE_TYPE,
    P::DESCRIBE_LAYER,
    P::DESCRIBE_STORED_QUERIES,
    P::GET_CAPABILITIES,
    P::GET_FEATURE,
    P::GET_FEATURE_INFO,
    P::GET_GML_OBJECT,
    P::GET_LEGEND_GRAPHIC,
    P::GET_MAP,
    P::GET_PROPERTY_VALUE,
    P::LIST_STORED_QUERIES,
];
const WRITABLE: [P; 5] = [
    P::CREATE_STORED_QUERY,
    P::DROP_STORED_QUERY,
    P::GET_FEATURE_WITH_LOCK,
    P::LOCK_FEATURE,
    P::TRANSACTION,
];

/// The state in which the two sides last agreed. It tells which of them has changed since.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Agreed {
    pub(super) bits: u32,
    /// For reading and for writing, the grants that decided.
    grants: [Vec<Option<Grant>>; 2],
}

pub(super) struct Place {
    pub(super) user: UserId,
    pub(super) resource: ResourceId,
    pub(super) scope: Scope,
}

impl Place {
    fn decide(&self, draft: &Draft, name: P, extent: Extent) -> Option<Decision> {
        Some(draft.policy().principal(self.user)?.decide(Question::new(
            name,
            self.resource,
            extent,
        )))
    }

    fn allows(&self, draft: &Draft, name: P) -> bool {
        self.decide(draft, name, Extent::Exact)
            .is_some_and(|decision| decision.is_allowed())
    }

    fn deciders(&self, draft: &Draft, names: &[P]) -> Vec<Option<Grant>> {
        names
            .iter()
            .map(|name| self.decide(draft, *name, Extent::Exact)?.grant)
            .collect()
    }

    /// The side that changed wins; if both did, the stricter. The caller gives the file the bits that are returned.
    pub(super) fn settle(
        &self,
        draft: &mut Draft,
        on_file: u32,
        last: Option<&Agreed>,
    ) -> Result<Agreed, RuleError> {
        let mut agreed = Agreed::default();
        for (at, (bit, names)) in [(0o4, &READABLE[..]), (0o2, &WRITABLE)]
            .into_iter()
            .enumerate()
        {
            let (is_set, is_allowed, deciders) = (
                on_file & bit != 0,
                names.iter().any(|name| self.allows(draft, *name)),
                self.deciders(draft, names),
            );
            let has_own = deciders.iter().flatten().any(|grant| {
                grant.resource == self.resource && grant.holder == Holder::User(self.user)
            });
            let (file_changed, grants_changed) = match last {
                Some(last) => (
                    is_set != (last.bits & bit != 0),
                    last.grants.get(at) != Some(&deciders),
                ),
                None => (true, has_own),
            };
            let wanted = match (file_changed, grants_changed) {
                (true, true) => is_set && is_allowed,
                (true, false) => is_set,
                (false, _) => is_allowed,
            };
            if file_changed && (!grants_changed || !wanted) {
                names
                    .iter()
                    .try_for_each(|name| self.make(draft, *name, wanted))?;
            }
            agreed.bits |= if wanted { bit } else { 0 };
            agreed
                .grants
                .get_mut(at)
                .into_iter()
                .for_each(|grants| *grants = self.deciders(draft, names));
        }
        Ok(agreed)
    }

    /// Makes a permission effective or not, with as few grants of the user's own as that takes.
    fn make(&self, draft: &mut Draft, name: P, wanted: bool) -> Result<(), RuleError> {
        let holder = Holder::User(self.user);
        let is_too_narrow = draft
            .resource(self.resource)?
            .grant(holder, name)
            .is_some_and(|own| own.permission.scope < self.scope);
        if self.allows(draft, name) != wanted || is_too_narrow {
            draft.revoke(holder, self.resource, name)?;
        }
        if self.allows(draft, name) != wanted {
            let access = if wanted { Access::Allow } else { Access::Deny };
            draft.grant(Grant::new(
                holder,
                self.resource,
                PermissionSet::new(name, access, self.scope),
            ))?;
        }
        Ok(())
    }
}
