//! Keeping each map service's inventory fresh.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use magpie_core::{Resource, ResourceId, Service};
use magpie_runtime::fresh_name;
use magpie_services::Site;
use magpie_services::discovery::{Discovered, Survey};
use magpie_store::program::{InventoryAttempt, inventory_attempts, note_inventory_attempt};
use magpie_store::{Actor, Store, StoreError, now};
use parking_lot::Mutex;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::fetch::BackendFetcher;
use super::{Discoverer, DiscoveryError};

/// How many backends one node reads at the same time.
const AT_ONCE: usize = 8;
/// After how many seconds a failed attempt is made again. A backend often starts later than the gateway.
const RETRY_SECONDS: u64 = 15;
/// For how many seconds no other node takes over from one that is reading a backend.
const LEASE_SECONDS: u64 = 120;
/// The longest pause between two looks at what is due.
const LOOK_PAUSE: Duration = Duration::from_secs(5);

/// Whether decisions for the service use an inventory.
pub fn has_inventory(site: &Site, root: Resource<'_>) -> bool {
    let interface = site.interface(root);
    interface.is_ok_and(|interface| interface.inventory_source().is_some())
}

impl Discoverer {
    /// Reads one service's inventory, and stores it if it has changed. After an error the last one stays.
    pub(super) fn take_inventory(
        &self,
        store: &Store,
        id: ResourceId,
    ) -> Result<(), DiscoveryError> {
        let snapshot = store.snapshot();
        let destination = snapshot.site().destination_of(id);
        let destination = destination.ok_or(DiscoveryError::NoSource)?;
        let source = destination.interface().inventory_source();
        let source = source.ok_or(DiscoveryError::NoSource)?;
        let service = destination.service();
        let settings = digest_of(service);

        let fetcher = BackendFetcher::new(&self.0, &|_| {});
        let survey = Survey::new(&fetcher, destination.root(), service, Discovered::default());
        let inventory = match source.take_inventory(&survey) {
            Ok(inventory) => inventory,
            Err(error) => {
                let cause = error.to_string();
                note_inventory_attempt(store, id, &settings, Some(&cause))?;
                return Err(DiscoveryError::Backend(cause));
            }
        };
        if destination.root().inventory() != Some(&inventory) {
            store.edit(&Actor::new("inventory").quiet(), |draft| {
                // The service may have been given another backend meanwhile.
                let present = draft.resource(id)?.service().map(digest_of);
                Ok(present.as_ref() == Some(&settings) && draft.set_inventory(id, inventory)?)
            })?;
        }
        Ok(note_inventory_attempt(store, id, &settings, None)?)
    }
}

/// Takes inventories as they fall due: when a service is added or its backend changes, and at intervals.
#[derive(Debug)]
pub struct Stocktaker {
    discoverer: Discoverer,
    store: Store,
    /// Seconds between two inventories of one service.
    interval: u64,
    /// The services that this node is reading. Each has a thread, so that a slow one holds up no other.
    underway: Arc<Mutex<BTreeSet<ResourceId>>>,
    /// The digest of each service's settings at the last look, and when that was.
    last_look: Option<(BTreeMap<ResourceId, String>, Instant)>,
}

impl Stocktaker {
    /// Starts nothing yet.
    pub fn new(discoverer: Discoverer, store: Store, interval: u64) -> Self {
        Self {
            discoverer,
            store,
            interval,
            underway: Arc::default(),
            last_look: None,
        }
    }

    /// Starts what is due, and then waits until the policy changes or something else may be due.
    pub fn run_once(&mut self) -> Result<(), StoreError> {
        let pause = LOOK_PAUSE.min(Duration::from_secs(self.interval));
        let snapshot = self.store.snapshot();
        let revision = snapshot.revision();
        let services = snapshot.policy().services();
        let wanted: BTreeMap<_, _> = services
            .filter(|root| has_inventory(snapshot.site(), *root))
            .filter_map(|root| Some((root.id(), digest_of(root.service()?))))
            .collect();
        drop(snapshot);

        // Most changes of the policy are about something else, and need no query.
        let is_as_seen = |(seen, when): &(_, Instant)| *seen == wanted && when.elapsed() < pause;
        if !wanted.is_empty() && !self.last_look.as_ref().is_some_and(is_as_seen) {
            let attempts = inventory_attempts(&self.store)?;
            let mut is_all_started = true;
            for (id, settings) in &wanted {
                if self.is_due(attempts.get(id), settings) {
                    is_all_started &= self.start(*id, settings)?;
                }
            }
            if !is_all_started {
                std::thread::sleep(Duration::from_millis(200));
                return Ok(());
            }
            self.last_look = Some((wanted, Instant::now()));
        }
        self.store.wait_past(revision, pause);
        Ok(())
    }

    fn is_due(&self, attempt: Option<&InventoryAttempt>, settings: &str) -> bool {
        attempt.is_none_or(|attempt| {
            let wait = match attempt.error {
                Some(_) => self.interval.min(RETRY_SECONDS),
                None => self.interval,
            };
            attempt.settings != settings || attempt.tried.saturating_add(wait) <= now()
        })
    }

    /// Returns false if this node has no room for it just now.
    fn start(&self, id: ResourceId, settings: &str) -> Result<bool, StoreError> {
        let mut underway = self.underway.lock();
        if underway.contains(&id) || underway.len() == AT_ONCE {
            return Ok(underway.contains(&id));
        }
        let lease = format!("inventory {id} {settings}");
        let holder = fresh_name()?;
        if !self.store.lease(&lease, &holder, LEASE_SECONDS)? {
            return Ok(true);
        }
        let discoverer = self.discoverer.clone();
        let store = self.store.clone();
        let others = Arc::clone(&self.underway);
        let work = move || {
            if let Err(error) = discoverer.take_inventory(&store, id) {
                let snapshot = store.snapshot();
                let service = snapshot.policy().resource(id).map(Resource::name);
                tracing::warn!(service, cause = ?error.to_string(), "the inventory could not be taken");
            }
            // Should this fail, the lease runs out by itself.
            _ = store.release(&lease, &holder);
            others.lock().remove(&id);
        };
        let thread = std::thread::Builder::new().name("inventory".to_owned());
        thread
            .spawn(work)
            .map_err(|error| StoreError::System(error.to_string()))?;
        underway.insert(id);
        Ok(true)
    }
}

/// Stands for the settings that decide what the inventory is. It does not give the URL's password away.
fn digest_of(service: &Service) -> String {
    let settings = json!([service.service_type, service.url, service.configuration]);
    let digest = Sha256::digest(settings.to_string());
    hex::encode(digest.get(..8).unwrap_or_default())
}
