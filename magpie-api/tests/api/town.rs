//! Services in front of a `MapBackend`, whose layer `roads` is public and `secret` private.
//!
//! The anonymous caller is narrow: it has grants on `roads` alone. `ada` is wide: she may do
//! everything on each service, but is denied `secret`.
//!
//! A service of the type `ows` has the project `region`. There the narrow caller also has
//! `Land Owners` and the coverage `relief`, and the wide one is also denied `depths`.

use magpie_testkit::{MapBackend, Server, ServerBuilder};

use crate::with_site;

const WMS_PERMISSIONS: &[&str] = &[
    "getmap",
    "getfeatureinfo",
    "getlegendgraphic",
    "describelayer",
];
const WFS_PERMISSIONS: &[&str] = &[
    "getfeature",
    "describefeaturetype",
    "lockfeature",
    "transaction",
];
/// A layer takes these too on the type `geoserver`. On `wfs` only the service takes them, where they
/// would cover `secret`, so no one has them there.
const GEOSERVER_PERMISSIONS: &[&str] = &[
    "getfeaturewithlock",
    "getgmlobject",
    "getpropertyvalue",
    "createstoredquery",
    "dropstoredquery",
    "liststoredqueries",
    "describestoredqueries",
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ServiceType {
    Wfs,
    GeoServer,
    GeoServerWms,
    Ows,
}

/// One way to put a service in front of the backend.
pub(crate) struct Service {
    pub(crate) name: &'static str,
    pub(crate) service_type: ServiceType,
    /// The path of its URL.
    pub(crate) path: &'static str,
    /// The `MAP` in its URL.
    pub(crate) project: Option<String>,
    /// Whether the backend calls its layers `w:roads` and `w:secret`.
    pub(crate) is_prefixed: bool,
}

impl Service {
    /// A service whose backend has flat names, and whose URL names no project.
    pub(crate) fn new(name: &'static str, service_type: ServiceType) -> Self {
        Self {
            name,
            service_type,
            path: "/ows",
            project: None,
            is_prefixed: false,
        }
    }

    /// The same service, with this file as the `MAP` in its URL.
    pub(crate) fn pinned_to(self, project: String) -> Self {
        Self {
            project: Some(project),
            ..self
        }
    }

    fn provider(&self, backend: &MapBackend) -> String {
        let mut url = backend.url() + self.path;
        if let Some(project) = &self.project {
            url += &format!("?MAP={project}");
        }
        let type_name = match self.service_type {
            ServiceType::Wfs => "wfs",
            ServiceType::GeoServer => "geoserver",
            ServiceType::GeoServerWms => "geoserverwms",
            ServiceType::Ows => "ows, sync_type: ows, gateway: {token_in_url: true}",
        };
        format!("  {}: {{url: '{url}', type: {type_name}}}\n", self.name)
    }

    fn layer_permissions(&self) -> Vec<&'static str> {
        match self.service_type {
            ServiceType::Wfs => WFS_PERMISSIONS.to_vec(),
            ServiceType::GeoServerWms => WMS_PERMISSIONS.to_vec(),
            ServiceType::GeoServer => {
                [WMS_PERMISSIONS, WFS_PERMISSIONS, GEOSERVER_PERMISSIONS].concat()
            }
            ServiceType::Ows => {
                let of_coverages = &["describecoverage", "getcoverage"];
                [
                    WMS_PERMISSIONS,
                    WFS_PERMISSIONS,
                    GEOSERVER_PERMISSIONS,
                    of_coverages,
                ]
                .concat()
            }
        }
    }

    /// Its lines under `permissions`. No one has `read` or `write`, which would open every path.
    fn grants(&self) -> String {
        let on_service = |permission: &str, group: &str| {
            format!(
                "- {{service: {}, permission: {permission}, group: {group}}}\n",
                self.name
            )
        };
        let on_layer = |layer: &str, permission: &str, group: &str| {
            let resource = match self.service_type {
                ServiceType::Wfs | ServiceType::Ows => format!("resource: '{layer}', type: layer"),
                _ => format!("resource: w/{layer}, type: workspace/layer"),
            };
            format!(
                "- {{service: {}, {resource}, permission: {permission}, group: {group}}}\n",
                self.name
            )
        };
        let mut lines = on_service("getcapabilities", "anonymous");
        for permission in self.layer_permissions() {
            lines += &on_layer("roads", permission, "anonymous");
            lines += &on_service(permission, "lab");
            lines += &on_layer("secret", &format!("{permission}-deny"), "lab");
            if self.service_type == ServiceType::Ows {
                lines += &on_layer("Land Owners", permission, "anonymous");
                lines += &on_layer("relief", permission, "anonymous");
                lines += &on_layer("depths", &format!("{permission}-deny"), "lab");
            }
        }
        if self.service_type == ServiceType::Wfs {
            // MapServer lists its layers with a prefix.
            for permission in WFS_PERMISSIONS {
                lines += &on_layer("w:roads", permission, "anonymous");
            }
        }
        lines
    }
}

/// A gateway with these services in front of the backend.
pub(crate) fn with_town(backend: &MapBackend, services: &[Service]) -> ServerBuilder {
    let providers: String = services
        .iter()
        .map(|service| service.provider(backend))
        .collect();
    let grants: String = services.iter().map(Service::grants).collect();
    with_site(&format!("providers:\n{providers}permissions:\n{grants}"))
}

/// Has the gateway take the inventory of each of these services.
pub(crate) fn take_inventories(server: &Server, services: &[Service]) {
    for service in services {
        let target = format!("/services/{}/sync", service.name);
        let reply = server.admin().send("POST", &target, b"");
        // The type `wfs` keeps none.
        let status = if service.service_type == ServiceType::Wfs {
            400
        } else {
            200
        };
        reply.expect(status);
    }
}

/// The service `region`, of the type `ows`, before a backend that opens this project.
pub(crate) fn region(project: &str) -> Service {
    Service::new("region", ServiceType::Ows).pinned_to(project.to_owned())
}

/// The same before MapProxy.
pub(crate) fn region_of_tiles() -> Service {
    Service {
        path: "/region",
        ..Service::new("region", ServiceType::Ows)
    }
}
