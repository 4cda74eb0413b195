//! Turning the starts and ends of dated grants and memberships into changes.

use magpie_services::program::calendar::changes_due;

use crate::{Actor, Store, StoreError, now};

/// Whom the log names for those changes.
pub(crate) const CALENDAR: &str = "the calendar";

/// Writes only if a date has come. Of several processes that find so at once, the first has the work.
pub fn announce_dates(store: &Store) -> Result<(), StoreError> {
    if changes_due(store.snapshot().policy(), now()).is_empty() {
        return Ok(());
    }
    store.edit(&Actor::new(CALENDAR), |draft| {
        let changes = changes_due(draft.policy(), now());
        changes
            .into_iter()
            .try_for_each(|change| draft.record(change))
    })
}
