//! The webhooks' cursor in the change log, which ends with the last webhook.
//!
//! A node knows only its own site files, and during a rolling change others may differ. So a node
//! without webhooks gives notice in the database, and a node that has some removes every notice.
//! The cursor ends when a notice has been left standing. While the nodes agree, nothing is written.

use std::time::{Duration, Instant};

use magpie_store::{Store, StoreError};

pub(super) const CURSOR: &str = "webhooks";
/// The scope of the memos that give notice. Each is named after its node.
const NOTICES: &str = "webhooks ending";
/// How long a notice must stand.
const NOTICE_PERIOD: Duration = Duration::from_secs(5);

/// Where the cursor is, if there is one.
pub(super) fn position(store: &Store) -> Result<Option<u64>, StoreError> {
    let mut cursors = store.cursors()?.into_iter();
    let cursor = cursors.find(|(name, _)| name == CURSOR);
    Ok(cursor.map(|(_, revision)| revision))
}

pub(super) fn remove_notices(store: &Store) -> Result<(), StoreError> {
    for node in store.memos::<bool>(NOTICES)?.keys() {
        store.set_memo(NOTICES, node, None::<&bool>)?;
    }
    Ok(())
}

/// Ends the cursor, on a node that has no webhook.
pub(super) struct Ender {
    node: String,
    /// When this node gave notice.
    given: Option<Instant>,
}

impl Ender {
    pub(super) fn new(node: &str) -> Self {
        Self {
            node: node.to_owned(),
            given: None,
        }
    }

    pub(super) fn step(&mut self, store: &Store) -> Result<(), StoreError> {
        // After a failure the period starts anew, since the others may have been cut off too.
        let given = self.given.take();
        if position(store)?.is_none() {
            return Ok(());
        }
        let Some(given) = given else {
            store.set_memo(NOTICES, &self.node, Some(&true))?;
            self.given = Some(Instant::now());
            return Ok(());
        };
        if given.elapsed() < NOTICE_PERIOD {
            self.given = Some(given);
        } else if store.memo::<bool>(NOTICES, &self.node)?.is_some() {
            store.drop_cursor(CURSOR)?;
            remove_notices(store)?;
            tracing::info!("no node has a webhook, so their cursor in the change log has ended");
        }
        Ok(())
    }
}
