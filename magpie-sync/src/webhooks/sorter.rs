//! Calls whose webhook has changed: each moves to its webhook's queue, or is set aside.
//!
//! During a rolling change, another node may still send a call that this one would not. So while
//! the server runs, a call is touched only once it has been due for a while, and no node tried.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use magpie_store::program::Parcel;
use magpie_store::{Actor, Store, StoreError};

use super::delivery::Delivery;
use super::sender::LEASE_SECONDS;
use super::webhook::{ACTOR, QUEUE_PREFIX, Webhook, source_of};

/// How long a call that is due waits for a node that has its webhook.
const PATIENCE: Duration = Duration::from_secs(2);

pub(super) struct Sorter {
    webhooks: Arc<[Webhook]>,
    /// Its name in leases, which differs from that of this node's senders.
    holder: String,
    /// Since when each stray call at the head of a queue has been due, by its id and its attempts.
    strays: BTreeMap<(String, u32), Instant>,
}

impl Sorter {
    pub(super) fn new(webhooks: Arc<[Webhook]>, node: &str) -> Self {
        Self {
            webhooks,
            holder: format!("{node} sorter"),
            strays: BTreeMap::new(),
        }
    }

    /// Moves every call whose receiver has changed. This comes before any sending, so that newer
    /// calls do not overtake them.
    pub(super) fn move_all(&self, store: &Store) -> Result<(), StoreError> {
        let mut parcels = Vec::new();
        for queue in waiting_queues(store)? {
            parcels.extend(store.waiting_parcels(&queue, u64::MAX, u32::MAX)?);
        }
        self.move_home(store, &parcels)
    }

    /// Deals with the queues that are held up by a call which no node sends.
    pub(super) fn step(&mut self, store: &Store) -> Result<(), StoreError> {
        // After a failure the wait starts anew, since the others may have been cut off too.
        let earlier = std::mem::take(&mut self.strays);
        let mut strays = BTreeMap::new();
        for queue in waiting_queues(store)? {
            let Some(head) = store.due_parcel(&queue)? else {
                continue;
            };
            if self.home_of(&head).as_ref() == Some(&queue) {
                continue;
            }
            let key = (head.id.clone(), head.attempts);
            let since = earlier.get(&key).copied().unwrap_or_else(Instant::now);
            // A node that is in the middle of a slow call holds the lease.
            if since.elapsed() >= PATIENCE && store.lease(&queue, &self.holder, LEASE_SECONDS)? {
                self.clear(store, &head)?;
                store.release(&queue, &self.holder)?;
            } else {
                strays.insert(key, since);
            }
        }
        self.strays = strays;
        Ok(())
    }

    /// Takes `head` out of its queue, with the calls that are like it.
    fn clear(&self, store: &Store, head: &Parcel) -> Result<(), StoreError> {
        let first = store.due_parcel(&head.queue)?;
        if first.is_none_or(|first| first.id != head.id || first.attempts != head.attempts) {
            // Another node has tried it after all.
            return Ok(());
        }
        let parcels = store.waiting_parcels(&head.queue, u64::MAX, u32::MAX)?;
        if self.home_of(head).is_some() {
            return self.move_home(store, &parcels);
        }
        // The calls of other webhooks stay, since another node may have those.
        let source = |parcel| Delivery::in_parcel(parcel).map(Delivery::into_source);
        let lost = source(head);
        let mut count = 0;
        for parcel in &parcels {
            if source(parcel) == lost && self.home_of(parcel).is_none() {
                store.parcel_failed(parcel, "the webhook is not in the site files", None)?;
                count += 1;
            }
        }
        tracing::warn!(
            receiver = head.queue,
            count,
            "calls were set aside, since their webhook is not in the site files"
        );
        Ok(())
    }

    /// Moves those of the calls that belong in another queue.
    fn move_home(&self, store: &Store, parcels: &[Parcel]) -> Result<(), StoreError> {
        let mut ids_by_queue = BTreeMap::<String, Vec<String>>::new();
        for parcel in parcels {
            if let Some(home) = self.home_of(parcel)
                && home != parcel.queue
            {
                ids_by_queue
                    .entry(home)
                    .or_default()
                    .push(parcel.id.clone());
            }
        }
        if ids_by_queue.is_empty() {
            return Ok(());
        }
        store.write(&Actor::new(ACTOR), |transaction| {
            for (queue, ids) in &ids_by_queue {
                transaction.move_parcels(ids, queue)?;
            }
            Ok(())
        })
    }

    /// The queue that a call belongs in, if this node has its webhook.
    fn home_of(&self, parcel: &Parcel) -> Option<String> {
        source_of(&self.webhooks, &Delivery::in_parcel(parcel)?).map(Webhook::queue)
    }
}

/// The queues in which calls wait, whether or not this node has their webhooks.
fn waiting_queues(store: &Store) -> Result<Vec<String>, StoreError> {
    let depths = store.queue_depths()?.into_iter();
    Ok(depths
        .filter(|depth| !depth.given_up && depth.queue.starts_with(QUEUE_PREFIX))
        .map(|depth| depth.queue)
        .collect())
}
