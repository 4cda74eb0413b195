//! GeoServer's capabilities, and those of its virtual services: endpoints whose path fixes a
//! workspace, or a layer in one.

use magpie_core::{Principal, fold_name};

use super::known::is_global_group;
use super::path::OwsPath;
use crate::escape::percent_encode;
use crate::listing::{
    Address, BackendRoot, EndpointPaths, Expect, Links, ListingContext, ListingError,
    ListingFilter, expect_xml, rewrite_ogc, under,
};
use crate::{Reading, Request};

const ENDPOINTS: [&str; 5] = ["ows", "wcs", "wfs", "wms", "wps"];

pub(super) struct GeoServerListings;

impl ListingFilter for GeoServerListings {
    fn expects(&self, reading: &Reading<'_>) -> Option<Expect> {
        let options = &reading.destination()?.service().gateway;
        // A virtual service is narrowed to its workspace even where nothing is hidden.
        let must_be_filtered = reading.asks_for_listing()
            && (options.filter_listings || VirtualService::of(reading.request()).is_some());
        expect_xml(reading, must_be_filtered)
    }

    fn rewrite(
        &self,
        context: &ListingContext<'_>,
        caller: Principal<'_>,
        document: Vec<u8>,
    ) -> Result<Vec<u8>, ListingError> {
        rewrite_ogc(context, caller, document, &Endpoint::of(context))
    }

    fn rewrite_location(&self, context: &ListingContext<'_>, location: &str) -> Option<String> {
        Links::new(context, &Endpoint::of(context), &[]).location(location)
    }
}

/// The endpoint that a request was sent to.
struct Endpoint {
    /// Whether the caller's path starts with `/geoserver`, as it must if the service's URL does not
    /// end so.
    has_context: bool,
    virtual_service: Option<VirtualService>,
    /// Whether that is a global group's, whose members may be in any workspace.
    is_of_group: bool,
}

impl Endpoint {
    fn of(context: &ListingContext<'_>) -> Self {
        let request = &context.request;
        let virtual_service = VirtualService::of(request);
        let is_of_group = virtual_service
            .as_ref()
            .is_some_and(|it| is_global_group(context.destination.root(), &it.workspace));
        let first = request
            .path()
            .trim_start_matches('/')
            .split(['/', ';'])
            .next();
        Self {
            has_context: first.is_some_and(|name| name.eq_ignore_ascii_case("geoserver")),
            virtual_service,
            is_of_group,
        }
    }
}

impl EndpointPaths for Endpoint {
    fn root_of(&self, mut endpoint: Address) -> BackendRoot {
        let mut segments: Vec<_> = endpoint.path.trim_end_matches('/').split('/').collect();
        let tile_services = segments.iter().rposition(|name| *name == "gwc");
        segments.truncate(tile_services.unwrap_or(segments.len()));
        let had_endpoint =
            tile_services.is_some() || segments.pop_if(|last| ENDPOINTS.contains(last)).is_some();
        if had_endpoint && let Some(fixed) = &self.virtual_service {
            for name in fixed.layer.iter().chain([&fixed.workspace]) {
                segments.pop_if(|last| last.eq_ignore_ascii_case(name));
            }
        }
        if let Some(context) = segments.iter().rposition(|name| *name == "geoserver") {
            segments.truncate(context + 1);
        }
        endpoint.path = segments.join("/");
        let public_path = if self.has_context { "/geoserver" } else { "" };
        BackendRoot {
            address: endpoint,
            public_path: public_path.to_owned(),
        }
    }

    /// A client that came by a virtual service stays in it, since its grants may hold only there.
    fn link_path(&self, path: String) -> String {
        let Some(fixed) = &self.virtual_service else {
            return path;
        };
        let rest = under("/geoserver", &path).unwrap_or(&path);
        let context = path.strip_suffix(rest).unwrap_or_default();
        match rest.trim_end_matches('/').rsplit_once('/') {
            Some((scope, endpoint)) if ENDPOINTS.contains(&endpoint) && !scope.contains("/gwc") => {
                format!("{context}{}/{endpoint}", fixed.path())
            }
            _ => path,
        }
    }

    fn serves(&self, layer: &str) -> bool {
        self.virtual_service
            .as_ref()
            .is_none_or(|fixed| self.is_of_group || fixed.holds(layer))
    }
}

struct VirtualService {
    workspace: String,
    layer: Option<String>,
}

impl VirtualService {
    fn of(request: &Request<'_>) -> Option<Self> {
        let mut found = None;
        let outcome = request.for_each_servlet_reading(|names| {
            if let Some(path) = OwsPath::parse(names)
                && let Some(workspace) = path.workspace
            {
                found = Some(Self {
                    workspace: workspace.to_owned(),
                    layer: path.layer.map(str::to_owned),
                });
            }
            Ok(())
        });
        outcome.ok().and(found)
    }

    /// `/WORKSPACE[/LAYER]`, escaped for a URL.
    fn path(&self) -> String {
        let workspace = percent_encode(&self.workspace);
        match &self.layer {
            Some(layer) => format!("/{workspace}/{}", percent_encode(layer)),
            None => format!("/{workspace}"),
        }
    }

    fn holds(&self, name: &str) -> bool {
        // WCS 2 writes `__` for the colon.
        let as_coverage = name
            .strip_prefix(&self.workspace)
            .and_then(|it| it.strip_prefix("__"));
        let bare = (self.workspace.as_str(), as_coverage.unwrap_or(name));
        let (prefix, layer) = name.split_once(':').unwrap_or(bare);
        let is_the_layer = |only: &String| fold_name(only) == fold_name(layer);
        fold_name(prefix) == fold_name(&self.workspace)
            && self.layer.as_ref().is_none_or(is_the_layer)
    }
}
