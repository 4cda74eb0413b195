//! Listing what a backend has, to spare typing its tree.

mod capabilities;
mod fetch;
mod json_lists;
mod thredds;

use std::time::Duration;

use magpie_core::{Resource, ResourceId};
use magpie_runtime::{Client, Settings, Trust};
use magpie_services::{Draft, RuleError};
use magpie_store::program::Discovered;
use magpie_store::{Actor, SettingError, Store, StoreError, now};

use self::fetch::Fetch;

/// One way to list a backend.
trait Source {
    fn discover(&self, fetch: &mut Fetch<'_>) -> Result<(), String>;
}

fn source(sync_type: &str) -> Option<&'static dyn Source> {
    Some(match sync_type {
        "thredds" => &thredds::Catalogs,
        "geoserver-api" => &json_lists::Workspaces,
        "project-api" => &json_lists::Projects,
        "geoserver" | "geoserverwms" | "geoserverwfs" | "geoserverwps" | "ncwms" | "wfs"
        | "wps" => &capabilities::Capabilities,
        _ => return None,
    })
}

/// Whether the service has a `sync_type` that lists something.
pub fn is_discoverable(service: Resource<'_>) -> bool {
    service
        .service()
        .and_then(|service| source(service.sync_type.as_deref()?))
        .is_some()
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
        Ok(Self(Client::new(
            Trust::for_backends(settings)?,
            Duration::from_secs(30),
            64 << 20,
        )))
    }

    /// Lists one service's backend and stores the result. `progress` is told how many nodes have been found so far.
    pub fn sync(
        &self,
        store: &Store,
        id: ResourceId,
        actor: &Actor,
        progress: &dyn Fn(usize),
    ) -> Result<Report, DiscoveryError> {
        let snapshot = store.snapshot();
        let (resource, service) = snapshot
            .policy()
            .resource(id)
            .and_then(|it| Some((it, it.service()?)))
            .ok_or(DiscoveryError::NoSource)?;
        let source = service
            .sync_type
            .as_deref()
            .and_then(source)
            .ok_or(DiscoveryError::NoSource)?;
        let mut fetch = Fetch::new(
            &self.0,
            resource,
            service,
            store.discovery(id)?.tree,
            progress,
        );
        if let Err(cause) = source.discover(&mut fetch) {
            store.note_discovery(id, None, Some(&cause))?;
            return Err(DiscoveryError::Backend(cause));
        }
        let Fetch { tree, failures, .. } = fetch;
        store.note_discovery(id, Some(&tree), failures.first().map(String::as_str))?;
        let create =
            |draft: &mut Draft| create_all(draft, id, &tree).map(|()| draft.changes().len());
        let created = if service.discovery.create_all {
            store.edit(actor, create)?
        } else {
            0
        };
        Ok(Report {
            found: tree.count(),
            created,
            vanished: tree
                .vanished(resource)
                .into_iter()
                .map(Resource::path)
                .collect(),
            failures,
        })
    }

    /// Syncs each service that no node has tried for `interval` seconds. One that fails stops no other.
    pub fn sync_due(&self, store: &Store, interval: u64) -> Result<(), StoreError> {
        for service in store
            .snapshot()
            .policy()
            .services()
            .filter(|service| is_discoverable(*service))
        {
            if store.lease(
                &format!("discovery {}", service.id()),
                magpie_runtime::fresh_name()?.as_str(),
                interval.saturating_sub(1),
            )? {
                match self.sync(store, service.id(), &Actor::new("discovery"), &|_| {}) {
                    Ok(report) => tracing::info!(
                        service = service.name(),
                        found = report.found,
                        vanished = report.vanished.len(),
                        "discovered"
                    ),
                    Err(error) => {
                        tracing::warn!(service = service.name(), cause = ?error.to_string(), "discovery failed")
                    }
                }
            }
        }
        Ok(())
    }
}

/// Deletes the resources that the backend no longer has, with their grants, and returns their paths. Only a listing of
/// the last three hours, with no failure since, is trusted with that.
pub fn clean(
    store: &Store,
    service: ResourceId,
    actor: &Actor,
) -> Result<Vec<String>, DiscoveryError> {
    let discovery = store.discovery(service)?;
    if discovery.error.is_some() || discovery.fetched.is_none_or(|time| time + 3 * 3600 < now()) {
        return Err(DiscoveryError::Backend(
            "the last listing failed or is old, so nothing is removed; sync first".to_owned(),
        ));
    }
    Ok(store.edit(actor, |draft| {
        let vanished: Vec<_> = discovery
            .tree
            .vanished(draft.resource(service)?)
            .into_iter()
            .map(|it| (it.id(), it.path()))
            .collect();
        vanished
            .into_iter()
            .map(|(id, path)| draft.delete_resource(id).map(|()| path))
            .collect()
    })?)
}

fn create_all(draft: &mut Draft, parent: ResourceId, node: &Discovered) -> Result<(), RuleError> {
    node.children.iter().try_for_each(|(name, child)| {
        node.create(draft, parent, &[name])
            .and_then(|id| create_all(draft, id, child))
    })
}
