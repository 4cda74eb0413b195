//! Running discoveries: fetching for a service's type, on a schedule, and storing what it finds.

mod fetch;
mod inventories;

use std::time::Duration;

use magpie_core::{Resource, ResourceId};
use magpie_runtime::{Client, Settings, Trust, fresh_name};
use magpie_services::discovery::{Discovered, Survey};
use magpie_services::{Draft, RuleError, Site};
use magpie_store::{Actor, SettingError, Store, StoreError, now};

use self::fetch::BackendFetcher;
pub use self::inventories::{Stocktaker, has_inventory};

const FETCH_TIMEOUT: Duration = Duration::from_secs(30);
const LARGEST_DOCUMENT: u64 = 64 << 20;
/// For how many seconds a listing is trusted to say what has vanished.
const TRUSTED_FOR: u64 = 3 * 3600;

/// Whether the service has a `sync_type` that lists something.
pub fn is_discoverable(site: &Site, root: Resource<'_>) -> bool {
    root.service()
        .is_some_and(|service| site.types().can_discover(service))
}

/// Why a discovery stored nothing. What the last one found stays.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DiscoveryError {
    /// The service has no `sync_type` that lists anything.
    #[error("the service has no sync_type that can list its resources")]
    NoSource,
    /// The backend did not give its listing.
    #[error("the backend could not be listed: {0}")]
    Backend(String),
    /// The database failed.
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// What a discovery found.
#[derive(Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct Report {
    /// How many nodes the backend has.
    pub found: usize,
    /// How many became resources, because the service asks for that.
    pub created: usize,
    /// The paths of the resources that the backend no longer has.
    pub vanished: Vec<String>,
    /// The parts that could not be fetched. Nothing under them counts as vanished.
    pub failures: Vec<String>,
}

/// The means to fetch listings.
#[derive(Clone, Debug)]
pub struct Discoverer(Client);

impl Discoverer {
    /// One that trusts the authorities that the gateway does.
    pub fn new(settings: &Settings) -> Result<Self, SettingError> {
        let trust = Trust::for_backends(settings)?;
        Ok(Self(Client::new(trust, FETCH_TIMEOUT, LARGEST_DOCUMENT)))
    }

    /// Takes one service's inventory, lists its backend, and stores both. A service may have only one of
    /// the two. `progress` is told how many nodes have been found so far.
    pub fn sync(
        &self,
        store: &Store,
        id: ResourceId,
        actor: &Actor,
        progress: &dyn Fn(usize),
    ) -> Result<Report, DiscoveryError> {
        match (
            self.take_inventory(store, id),
            self.list(store, id, actor, progress),
        ) {
            (Ok(()), Err(DiscoveryError::NoSource)) => Ok(Report::default()),
            (Err(error), Err(DiscoveryError::NoSource)) => Err(error),
            (Ok(()) | Err(DiscoveryError::NoSource), listed) => listed,
            (Err(error), listed) => {
                let mut report = listed?;
                report.failures.push(format!("the inventory: {error}"));
                Ok(report)
            }
        }
    }

    fn list(
        &self,
        store: &Store,
        id: ResourceId,
        actor: &Actor,
        progress: &dyn Fn(usize),
    ) -> Result<Report, DiscoveryError> {
        let snapshot = store.snapshot();
        let root = snapshot
            .policy()
            .resource(id)
            .ok_or(DiscoveryError::NoSource)?;
        let service = root.service().ok_or(DiscoveryError::NoSource)?;
        if !is_discoverable(snapshot.site(), root) {
            return Err(DiscoveryError::NoSource);
        }

        let fetcher = BackendFetcher::new(&self.0, progress);
        let mut survey = Survey::new(&fetcher, root, service, store.discovery(id)?.tree);
        if let Err(error) = snapshot.site().types().discover(service, &mut survey) {
            let cause = error.to_string();
            store.note_discovery(id, None, Some(&cause))?;
            return Err(DiscoveryError::Backend(cause));
        }
        let findings = survey.finish();
        let tree = findings.tree;
        let failures: Vec<String> = findings.failures.iter().map(ToString::to_string).collect();
        store.note_discovery(id, Some(&tree), failures.first().map(String::as_str))?;

        let mut created = 0;
        if service.discovery.create_all {
            created = store.edit(actor, |draft| {
                create_all(draft, id, &tree)?;
                Ok(draft.changes().len())
            })?;
        }
        Ok(Report {
            found: tree.count(),
            created,
            vanished: tree
                .vanished(root)
                .into_iter()
                .map(Resource::path)
                .collect(),
            failures,
        })
    }

    /// Syncs each service that no node has tried for `interval` seconds. One that fails stops no
    /// other.
    pub fn sync_due(&self, store: &Store, interval: u64) -> Result<(), StoreError> {
        let snapshot = store.snapshot();
        for root in snapshot.policy().services() {
            if !is_discoverable(snapshot.site(), root) {
                continue;
            }
            // The lease is taken under a new name each time, so that not even this node renews it.
            let lease = format!("discovery {}", root.id());
            if !store.lease(&lease, &fresh_name()?, interval.saturating_sub(1))? {
                continue;
            }
            let service = root.name();
            match self.list(store, root.id(), &Actor::new("discovery"), &|_| {}) {
                Ok(report) => {
                    let vanished = report.vanished.len();
                    tracing::info!(service, found = report.found, vanished, "discovered");
                }
                Err(error) => {
                    tracing::warn!(service, cause = ?error.to_string(), "discovery failed");
                }
            }
        }
        Ok(())
    }
}

/// Deletes the resources that the backend no longer has, with their grants, and returns their paths. One
/// with a deny whose loss would open something stays.
///
/// Only a listing of the last three hours, with no failure since, is trusted with that.
pub fn clean(
    store: &Store,
    service: ResourceId,
    actor: &Actor,
) -> Result<Vec<String>, DiscoveryError> {
    let discovery = store.discovery(service)?;
    let is_old = discovery
        .fetched
        .is_none_or(|time| time + TRUSTED_FOR < now());
    if is_old || discovery.error.is_some() {
        let cause = "the last listing failed or is old, so nothing is removed; sync first";
        return Err(DiscoveryError::Backend(cause.to_owned()));
    }
    let paths = store.edit(actor, |draft| {
        let vanished = discovery.tree.removable(draft.resource(service)?);
        let ids: Vec<ResourceId> = vanished.iter().map(|resource| resource.id()).collect();
        let paths = vanished.into_iter().map(Resource::path).collect();
        for id in ids {
            draft.delete_resource(id)?;
        }
        Ok(paths)
    })?;
    Ok(paths)
}

fn create_all(draft: &mut Draft, parent: ResourceId, node: &Discovered) -> Result<(), RuleError> {
    for (name, child) in &node.children {
        let id = node.create(draft, parent, &[name])?;
        create_all(draft, id, child)?;
    }
    Ok(())
}
