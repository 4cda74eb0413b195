//! Settling one file's bits for others with its owner's permissions.

use magpie_core::{
    Access, Decision, Extent, Grant, Holder, Permission, PermissionSet, Question, ResourceId,
    Scope, UserId,
};
use magpie_services::{Draft, RuleError};
use serde::{Deserialize, Serialize};

use crate::daemon::folder::{READ, WRITE};

const READABLE: [Permission; 11] = [
    Permission::DESCRIBE_FEATURE_TYPE,
    Permission::DESCRIBE_LAYER,
    Permission::DESCRIBE_STORED_QUERIES,
    Permission::GET_CAPABILITIES,
    Permission::GET_FEATURE,
    Permission::GET_FEATURE_INFO,
    Permission::GET_GML_OBJECT,
    Permission::GET_LEGEND_GRAPHIC,
    Permission::GET_MAP,
    Permission::GET_PROPERTY_VALUE,
    Permission::LIST_STORED_QUERIES,
];
const WRITABLE: [Permission; 5] = [
    Permission::CREATE_STORED_QUERY,
    Permission::DROP_STORED_QUERY,
    Permission::GET_FEATURE_WITH_LOCK,
    Permission::LOCK_FEATURE,
    Permission::TRANSACTION,
];

/// A bit of a mode, and the permissions that it stands for.
struct Meaning {
    bit: u32,
    permissions: &'static [Permission],
}

/// The order of the meanings, and of their permissions, is that of [`Agreed::grants`] in memos.
const MEANINGS: [Meaning; 2] = [
    Meaning {
        bit: READ,
        permissions: &READABLE,
    },
    Meaning {
        bit: WRITE,
        permissions: &WRITABLE,
    },
];

/// The state in which the two sides last agreed. It tells which of them has changed since.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Agreed {
    pub(super) bits: u32,
    /// For reading and for writing, the grant that decided each permission.
    grants: [Vec<Option<Grant>>; 2],
}

/// A user's access to their own workspace, or to one of their layers.
pub(super) struct OwnAccess {
    pub(super) user: UserId,
    pub(super) resource: ResourceId,
    /// The scope of the grants that are made for them.
    pub(super) scope: Scope,
}

impl OwnAccess {
    /// The side that changed wins; if both did, the stricter. The caller gives the file the bits
    /// that are returned.
    pub(super) fn settle(
        &self,
        draft: &mut Draft,
        file_bits: u32,
        last: Option<&Agreed>,
    ) -> Result<Agreed, RuleError> {
        let mut agreed = Agreed::default();
        for (index, &Meaning { bit, permissions }) in MEANINGS.iter().enumerate() {
            let is_set = file_bits & bit != 0;
            let is_allowed = permissions.iter().any(|name| self.allows(draft, *name));
            let deciders = self.deciders(draft, permissions);
            // The first time, the file counts as changed. So do the grants, if the user has one of
            // their own here.
            let file_changed = last.is_none_or(|last| is_set != (last.bits & bit != 0));
            let grants_changed = match last {
                Some(last) => last.grants.get(index) != Some(&deciders),
                None => deciders.iter().flatten().any(|grant| self.is_own(grant)),
            };
            let is_wanted = match (file_changed, grants_changed) {
                (true, true) => is_set && is_allowed,
                (true, false) => is_set,
                (false, _) => is_allowed,
            };
            // Where both sides changed, the file may take permissions away, but adds none.
            if file_changed && (!grants_changed || !is_wanted) {
                for name in permissions {
                    self.set_effective(draft, *name, is_wanted)?;
                }
            }
            if let Some(last) = last
                && let Some(earlier) = last.grants.get(index)
                && is_wanted
                && last.bits & bit == 0
                && !file_changed
            {
                self.fill(draft, permissions, earlier, &deciders)?;
            }
            if is_wanted {
                agreed.bits |= bit;
            }
            if let Some(grants) = agreed.grants.get_mut(index) {
                *grants = self.deciders(draft, permissions);
            }
        }
        Ok(agreed)
    }

    /// A grant of the user's own that has just set a bit brings the other permissions of that bit,
    /// as a `chmod` would. A deny that we cannot have written stays.
    fn fill(
        &self,
        draft: &mut Draft,
        names: &[Permission],
        earlier: &[Option<Grant>],
        present: &[Option<Grant>],
    ) -> Result<(), RuleError> {
        let is_own_allow =
            |grant: &Grant| self.is_own(grant) && grant.permission.access == Access::Allow;
        if !present.iter().flatten().any(is_own_allow) {
            return Ok(());
        }
        for (name, (before, now)) in names.iter().zip(earlier.iter().zip(present)) {
            let may_be_ours = now.is_none_or(|grant| {
                let has_our_scope =
                    grant.resource != self.resource || grant.permission.scope == self.scope;
                grant.holder == Holder::User(self.user) && has_our_scope
            });
            if before == now && may_be_ours {
                self.set_effective(draft, *name, true)?;
            }
        }
        Ok(())
    }

    /// Makes a permission effective or not, with as few grants of the user's own as that takes.
    fn set_effective(
        &self,
        draft: &mut Draft,
        name: Permission,
        is_wanted: bool,
    ) -> Result<(), RuleError> {
        let holder = Holder::User(self.user);
        let own = draft.resource(self.resource)?.grant(holder, name);
        let is_too_narrow = own.is_some_and(|own| own.permission.scope < self.scope);
        if self.allows(draft, name) != is_wanted || is_too_narrow {
            draft.revoke(holder, self.resource, name)?;
        }
        // What the user inherits may be enough, once their own grant is gone.
        if self.allows(draft, name) != is_wanted {
            let access = if is_wanted {
                Access::Allow
            } else {
                Access::Deny
            };
            let permission = PermissionSet::new(name, access, self.scope);
            draft.grant(Grant::new(holder, self.resource, permission))?;
        }
        Ok(())
    }

    fn decide(&self, draft: &Draft, name: Permission) -> Option<Decision> {
        let principal = draft.policy().principal(self.user)?.at(magpie_store::now());
        Some(principal.decide(Question::new(name, self.resource, Extent::Exact)))
    }

    fn allows(&self, draft: &Draft, name: Permission) -> bool {
        self.decide(draft, name)
            .is_some_and(|decision| decision.is_allowed())
    }

    fn deciders(&self, draft: &Draft, names: &[Permission]) -> Vec<Option<Grant>> {
        names
            .iter()
            .map(|name| self.decide(draft, *name)?.grant)
            .collect()
    }

    fn is_own(&self, grant: &Grant) -> bool {
        grant.resource == self.resource && grant.holder == Holder::User(self.user)
    }
}
