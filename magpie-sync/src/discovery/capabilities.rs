//! Workspaces, layers, files and processes, from WMS, WFS and WPS capabilities.

use magpie_core::ResourceType::{Directory, File, Layer, Process, Workspace};

use super::{Fetch, Source};

pub(super) struct Capabilities;

impl Source for Capabilities {
    fn discover(&self, fetch: &mut Fetch<'_>) -> Result<(), String> {
        let (reader, getter, sync_type) =
            (fetch.reader()?, fetch.getter.clone(), fetch.sync_type());
        let names = |path: &str, protocol: &str| {
            let version = [("WMS", "&version=1.3.0"), ("WFS", "&version=1.1.0")]
                .iter()
                .find(|it| it.0 == protocol)
                .map_or("", |it| it.1);
            let listed = getter.listed(
                &reader,
                &format!("{path}?service={protocol}&request=GetCapabilities{version}"),
            )?;
            Ok::<Vec<_>, String>(listed.into_iter().flat_map(|it| it.names).collect())
        };
        // The service's URL may be the endpoint itself, or the application above it.
        let endpoint = |word: &str| {
            if ["/ows", word]
                .iter()
                .any(|end| getter.base.trim_end_matches('/').ends_with(end))
            {
                String::new()
            } else {
                word.to_owned()
            }
        };
        match sync_type {
            "wps" | "wfs" => {
                let kind = if sync_type == "wps" { Process } else { Layer };
                names("", &sync_type.to_uppercase())?
                    .iter()
                    .try_for_each(|name| fetch.add(&[name], kind, kind).map(drop))?;
                fetch.tree.complete_for = vec![kind];
            }
            // Files that ncWMS serves on demand are not listed, so none can be said to have vanished.
            "ncwms" => {
                for (file, _variable) in names(&endpoint("/wms"), "WMS")?
                    .iter()
                    .filter_map(|name| name.rsplit_once('/'))
                {
                    fetch.add(&file.split('/').collect::<Vec<_>>(), Directory, File)?;
                }
            }
            _ => {
                let is_on = |word: &str| {
                    sync_type.ends_with(word)
                        || (sync_type == "geoserver"
                            && fetch
                                .service
                                .configuration
                                .as_ref()
                                .and_then(|it| it.get(word))
                                != Some(&false.into()))
                };
                let (for_layers, has_processes) = (
                    ["wms", "wfs"]
                        .into_iter()
                        .filter(|word| is_on(word))
                        .collect::<Vec<_>>(),
                    is_on("wps"),
                );
                let mut is_complete = !for_layers.is_empty();
                for word in &for_layers {
                    for name in names(&endpoint(&format!("/{word}")), &word.to_uppercase())? {
                        // A layer that names no workspace could be in any, so none can be said to have vanished.
                        let Some((workspace, layer)) =
                            name.split_once(':').filter(|it| !it.0.is_empty())
                        else {
                            is_complete = false;
                            continue;
                        };
                        fetch.add(&[workspace], Workspace, Workspace)?;
                        fetch.add(&[workspace, layer], Workspace, Layer)?;
                    }
                }
                if is_complete {
                    let complete = if fetch.depth(2) >= 2 {
                        vec![Layer]
                    } else {
                        Vec::new()
                    };
                    fetch
                        .tree
                        .children
                        .values_mut()
                        .for_each(|workspace| workspace.complete_for.clone_from(&complete));
                    fetch.tree.complete_for = vec![Workspace];
                }
                // GeoServer's processes are in no workspace, and are granted under the one in the request's path. WPS is
                // an extension, so a `geoserver` may well lack it.
                let processes = match has_processes.then(|| names(&endpoint("/wps"), "WPS")) {
                    Some(Err(cause)) if for_layers.is_empty() => return Err(cause),
                    other => other.and_then(Result::ok).unwrap_or_default(),
                };
                let workspaces = fetch
                    .resource
                    .children()
                    .filter(|it| it.resource_type() == Workspace);
                for workspace in workspaces.filter(|it| {
                    for_layers.is_empty() || it.children().any(|it| it.resource_type() == Process)
                }) {
                    processes.iter().try_for_each(|name| {
                        fetch
                            .add(&[workspace.name(), name], Workspace, Process)
                            .map(drop)
                    })?;
                }
            }
        }
        Ok(())
    }
}
