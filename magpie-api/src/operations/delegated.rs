//! Writing as a steward or a manager.
//!
//! Whatever the work does, each of its changes is held to what the caller was in charge of when it began. So no
//! handler needs to be trusted with that.

use magpie_core::stewardship::Authority;
use magpie_core::{Change, Policy};
use magpie_store::{StoreError, Transaction};

use super::{Context, OperationError};

impl Context<'_> {
    /// Writes as the caller, all or nothing, and nothing if a change is not theirs to make.
    pub(super) fn write_in_charge<T, E>(
        self,
        work: impl FnOnce(&mut Transaction<'_>, &Authority) -> Result<T, E>,
    ) -> Result<T, E>
    where
        E: From<StoreError> + From<OperationError>,
    {
        self.write_guarded(|transaction| {
            let authority = self.authority_in(transaction.policy());
            let value = work(transaction, &authority)?;
            let mut changes = transaction.changes().iter();
            if !changes.all(|change| allows(&authority, transaction.policy(), change)) {
                return Err(OperationError::NotAllowed.into());
            }
            Ok(value)
        })
    }
}

fn allows(authority: &Authority, policy: &Policy, change: &Change) -> bool {
    let covers = |id| policy.resource(id).is_some_and(|it| authority.covers(it));
    match change {
        _ if authority.is_total() => true,
        Change::Grant(grant) | Change::Revoke(grant) => covers(grant.resource),
        // A grant needs its resource to be registered.
        Change::CreateResource { parent, .. } => covers(*parent),
        Change::AddMember(_, group)
        | Change::RemoveMember(_, group)
        | Change::DateMember(_, group, _) => authority.manages(*group),
        _ => false,
    }
}
