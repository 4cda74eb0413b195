//! Which services have had a name that the site files give hooks to.
//!
//! A renamed service keeps its grants, so it must keep its filters, on every node and after every
//! restart. The database holds the record, and requests read a copy in memory.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use magpie_core::{Change, ResourceId};
use magpie_runtime::repeat;
use magpie_store::{Actor, Event, LogEntry, Store, StoreError};
use parking_lot::RwLock;
use serde::{Deserialize, Serialize};

/// The scope of the memos, each of which is named as its service is in the site files.
const SCOPE: &str = "hooked services";
/// How many entries of the log may pass before the memos are brought forward, which bounds what a
/// start must read.
const MOST_UNSAVED: u64 = 1000;
const LONGEST_WAIT: Duration = Duration::from_secs(1);

/// The hooked names that each service has, or has had.
#[derive(Clone, Default)]
pub(super) struct FormerNames(Arc<RwLock<HashMap<ResourceId, BTreeSet<String>>>>);

/// The memo about one name.
#[derive(Serialize, Deserialize)]
struct Bearers {
    services: BTreeSet<ResourceId>,
    /// Every rename up to this revision is accounted for.
    revision: u64,
}

/// Follows the log, and keeps the memos and their copy up to date.
struct Tracker {
    store: Store,
    names: FormerNames,
    bearers: BTreeMap<String, BTreeSet<ResourceId>>,
    /// The last entry of the log that was read.
    revision: u64,
    saved_revision: u64,
    has_unsaved: bool,
}

impl FormerNames {
    pub(super) fn of(&self, service: ResourceId) -> BTreeSet<String> {
        self.0.read().get(&service).cloned().unwrap_or_default()
    }

    /// Reads the record of the `hooked` names, and starts a thread that adds to it.
    pub(super) fn track<'a>(
        &self,
        store: &Store,
        hooked: impl Iterator<Item = &'a String>,
    ) -> Result<(), Box<dyn Error>> {
        let present = store.snapshot().revision();
        let mut tracker = Tracker {
            store: store.clone(),
            names: self.clone(),
            bearers: hooked.map(|name| (name.clone(), BTreeSet::new())).collect(),
            revision: present,
            saved_revision: present,
            has_unsaved: true,
        };
        for (name, memo) in store.memos::<Bearers>(SCOPE)? {
            if tracker.bearers.contains_key(&name) {
                tracker.revision = tracker.revision.min(memo.revision);
            }
            for service in memo.services {
                tracker.note(&name, service);
            }
        }
        tracker.catch_up()?;
        repeat("hooks", Duration::ZERO, move || {
            tracker.store.wait_past(tracker.revision, LONGEST_WAIT);
            tracker.catch_up()
        })?;
        Ok(())
    }
}

impl Tracker {
    fn catch_up(&mut self) -> Result<(), StoreError> {
        let snapshot = self.store.snapshot();
        for service in snapshot.policy().services() {
            self.note(service.name(), service.id());
        }
        // A name may come and go between two snapshots, or while no server runs.
        while self.revision < snapshot.revision() {
            let entries = self.store.log_after(self.revision)?;
            for entry in &entries {
                self.note_rename(entry);
            }
            self.revision = entries
                .last()
                .map_or(snapshot.revision(), |last| last.revision);
        }
        // The revision goes back if the database is restored from a backup.
        self.revision = snapshot.revision();
        if self.has_unsaved || self.revision.abs_diff(self.saved_revision) > MOST_UNSAVED {
            self.save()?;
        }
        Ok(())
    }

    fn note_rename(&mut self, entry: &LogEntry) {
        if let Event::Change(Change::RenameResource(..)) = entry.event
            && let [service] = entry.subject.path.as_slice()
        {
            self.note(&service.name, service.id);
        }
    }

    fn note(&mut self, name: &str, service: ResourceId) {
        if let Some(bearers) = self.bearers.get_mut(name)
            && bearers.insert(service)
        {
            let mut names = self.names.0.write();
            names.entry(service).or_default().insert(name.to_owned());
            self.has_unsaved = true;
        }
    }

    /// Adds to the memos under the writers' lock, since other nodes add to them too.
    fn save(&mut self) -> Result<(), StoreError> {
        self.store.write(&Actor::new("hooks"), |transaction| {
            let mut stored = transaction.memos::<Bearers>(SCOPE)?;
            for (name, bearers) in &self.bearers {
                let mut services = stored
                    .remove(name)
                    .map(|memo| memo.services)
                    .unwrap_or_default();
                services.extend(bearers);
                let memo = Bearers {
                    services,
                    revision: self.revision,
                };
                transaction.set_memo(SCOPE, name, Some(&memo))?;
            }
            Ok::<_, StoreError>(())
        })?;
        self.saved_revision = self.revision;
        self.has_unsaved = false;
        Ok(())
    }
}
