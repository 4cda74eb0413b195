//! An endpoint whose path fixes a workspace, or a layer in one.

use super::GeoServer;
use super::path::OwsPath;
use crate::escape::percent_encode;
use crate::{Request, Site};

pub(crate) struct VirtualService {
    pub(crate) workspace: String,
    pub(crate) layer: Option<String>,
}

impl VirtualService {
    /// `/WORKSPACE[/LAYER]`, escaped for a URL.
    pub(crate) fn path(&self) -> String {
        [&self.workspace]
            .into_iter()
            .chain(&self.layer)
            .map(|name| format!("/{}", percent_encode(name)))
            .collect()
    }
}

pub(crate) fn is_geoserver(site: &Site, request: &Request<'_>) -> bool {
    site.reader(request)
        .is_ok_and(|(_, interface)| (interface as &dyn std::any::Any).is::<GeoServer>())
}

pub(crate) fn virtual_service(site: &Site, request: &Request<'_>) -> Option<VirtualService> {
    let mut found = None;
    let outcome = request.for_each_servlet_reading(|names| {
        if let Some(OwsPath {
            workspace: Some(workspace),
            layer,
            ..
        }) = OwsPath::parse(names)?
        {
            found = Some(VirtualService {
                workspace: workspace.to_owned(),
                layer: layer.map(str::to_owned),
            });
        }
        Ok(())
    });
    found.filter(|_| outcome.is_ok() && is_geoserver(site, request))
}
