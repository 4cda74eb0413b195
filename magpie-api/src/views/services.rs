//! Services, alone and in lists.

use std::collections::BTreeMap;

use magpie_core::{Resource, ResourceType, Service};
use magpie_services::program::without_credentials;
use magpie_services::{ServiceInterface, Site};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::permissions::PermissionList;
use super::resources::Tree;
use crate::config::Urls;

#[derive(Serialize, JsonSchema)]
pub(crate) struct ServiceView {
    pub(crate) service_name: String,
    pub(crate) service_type: String,
    service_sync_type: Option<String>,
    service_configurable: bool,
    resource_id: u32,
    public_url: String,
    /// Only under `/services`.
    #[serde(skip_serializing_if = "Option::is_none")]
    service_url: Option<String>,
    #[serde(flatten)]
    settings: Option<ServiceSettings>,
    #[serde(flatten)]
    nesting: Option<Nesting>,
    #[serde(flatten)]
    permissions: PermissionList,
    #[serde(skip_serializing_if = "Option::is_none")]
    resources: Option<Tree>,
}

#[derive(Serialize, JsonSchema)]
struct ServiceSettings {
    /// With its defaults filled in; null for a type that has none.
    configuration: Value,
    /// `filter_listings`, `forward_session`, `identity_headers`, `cors_origins` and `timeout`.
    gateway: Value,
    /// `max_depth`, `include_files` and `create_all`.
    discovery: Value,
}

#[derive(Serialize, JsonSchema)]
struct Nesting {
    resource_child_allowed: bool,
    resource_types_allowed: Vec<&'static str>,
    resource_structure_allowed: BTreeMap<&'static str, Vec<&'static str>>,
}

impl ServiceView {
    pub(crate) fn new(
        urls: &Urls,
        site: &Site,
        service: Resource<'_>,
        permissions: PermissionList,
    ) -> Self {
        Self {
            service_name: service.name().to_owned(),
            service_type: service
                .service()
                .map(|it| it.service_type.clone())
                .unwrap_or_default(),
            service_sync_type: service.service().and_then(|it| it.sync_type.clone()),
            service_configurable: site
                .interface(service)
                .is_ok_and(|interface| interface.configurable()),
            resource_id: service.id().get(),
            public_url: urls.public_url(service.name()),
            service_url: None,
            settings: None,
            nesting: None,
            permissions,
            resources: None,
        }
    }

    /// With its private URL, and the permissions that it can carry.
    pub(crate) fn private(urls: &Urls, site: &Site, service: Resource<'_>) -> Self {
        let view = Self::new(
            urls,
            site,
            service,
            PermissionList::allowed(site.permissions_on(service)),
        );
        Self {
            service_url: service.service().map(|it| it.url.clone()),
            ..view
        }
    }

    /// With all that there is to say of it but its tree.
    pub(crate) fn whole(urls: &Urls, site: &Site, service: Resource<'_>) -> Self {
        let interface = site.interface(service).ok();
        let settings = service.service().map(|record| {
            let mut gateway = record.gateway.clone();
            gateway.forward_session = gateway
                .forward_session
                .or(interface.map(|it| it.forwards_session()));
            let configuration =
                interface.map_or(record.configuration.as_ref(), |it| it.configuration());
            ServiceSettings {
                configuration: json!(configuration),
                gateway: json!(gateway),
                discovery: json!(record.discovery),
            }
        });
        Self {
            settings,
            nesting: interface.map(Nesting::of),
            ..Self::private(urls, site, service)
        }
    }

    pub(crate) fn with_tree(self, tree: Tree) -> Self {
        Self {
            resources: Some(tree),
            ..self
        }
    }
}

impl Nesting {
    fn of(interface: &dyn ServiceInterface) -> Self {
        let children = |parent| {
            interface
                .children_of(parent)
                .iter()
                .map(|child| child.as_str())
                .collect()
        };
        let mut parents: Vec<_> = [ResourceType::Service]
            .into_iter()
            .chain(interface.resource_types())
            .collect();
        // Python Magpie shows these four otherwise than it enforces them, and the contract is
        // what it shows.
        match interface.service_type() {
            "access" | "ncwms" | "wfs" | "wps" => parents.clear(),
            "geoserverwps" => {
                parents = vec![
                    ResourceType::Service,
                    ResourceType::Workspace,
                    ResourceType::Layer,
                ]
            }
            _ => {}
        }
        Self {
            resource_child_allowed: interface.resource_types().next().is_some(),
            resource_types_allowed: interface
                .resource_types()
                .map(ResourceType::as_str)
                .collect(),
            resource_structure_allowed: parents
                .into_iter()
                .map(|parent| (parent.as_str(), children(parent)))
                .collect(),
        }
    }
}

/// A service as it is stored, for output that may be kept or shared. Unlike a `ServiceView`, it
/// needs no server's address, fills in no defaults and masks the credentials in the URL.
#[derive(Serialize)]
pub struct StoredService {
    resource_id: u32,
    service_name: String,
    service_type: String,
    /// The URL, with `***` for any credentials.
    pub service_url: String,
    service_sync_type: Option<String>,
    #[serde(flatten)]
    settings: ServiceSettings,
}

impl StoredService {
    /// The view of `service`, which is the record of `root`.
    pub fn new(root: Resource<'_>, service: &Service) -> Self {
        Self {
            resource_id: root.id().get(),
            service_name: root.name().to_owned(),
            service_type: service.service_type.clone(),
            service_url: without_credentials(&service.url, "***@"),
            service_sync_type: service.sync_type.clone(),
            settings: ServiceSettings {
                configuration: json!(service.configuration),
                gateway: json!(service.gateway),
                discovery: json!(service.discovery),
            },
        }
    }
}

/// Services by type, then by name.
#[derive(Default, Serialize, JsonSchema)]
pub(crate) struct ByType(BTreeMap<String, BTreeMap<String, ServiceView>>);

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Listing {
    ByType(ByType),
    Flat(Vec<ServiceView>),
}

impl ByType {
    /// The `types` appear even if they are empty.
    pub(crate) fn new(types: &[String], views: impl IntoIterator<Item = ServiceView>) -> Self {
        let mut all = Self::default();
        for name in types {
            all.0.insert(name.clone(), BTreeMap::new());
        }
        for view in views {
            all.0
                .entry(view.service_type.clone())
                .or_default()
                .insert(view.service_name.clone(), view);
        }
        all
    }
}
