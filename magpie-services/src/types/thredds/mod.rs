//! `thredds`: directories and files, under prefixes that mean metadata or data.

mod configuration;
mod path;

use std::sync::Arc;

use magpie_core::ResourceType::{self, Directory, File};
use magpie_core::{Permission, Resource};

use self::configuration::Layout;
use crate::ows::{Key, Parameters};
use crate::refusal::excerpt;
use crate::{Configuration, ConfigurationError, Questions, Refusal, Request, ServiceInterface};

const PERMISSIONS: &[Permission] = &[Permission::BROWSE, Permission::READ, Permission::WRITE];

pub(crate) struct Thredds(Layout);

impl Thredds {
    pub(super) fn with_defaults() -> Option<Arc<dyn ServiceInterface>> {
        Some(Arc::new(Self(Layout::new(&Configuration::new()).ok()?)))
    }

    /// The names that follow the prefix in a path, if it has a known one.
    pub(crate) fn names_in(&self, path: &str) -> Option<Vec<String>> {
        let (target, mut found) = (format!("/-{path}"), None);
        let outcome = Request::new("GET", &target).for_each_servlet_reading(|names| {
            found = self.0.split(names).map(|(_, prefix, rest)| {
                let is_top_catalog =
                    rest.is_empty() && prefix.last().is_some_and(|name| is_catalog(name));
                if is_top_catalog { prefix } else { rest }
                    .iter()
                    .map(|name| (*name).to_owned())
                    .collect()
            });
            Ok(())
        });
        outcome.ok().and(found)
    }

    /// Asks whether an entry of a catalog may be browsed.
    pub(crate) fn ask_to_browse(
        &self,
        service: Resource,
        names: &[&str],
        kind: ResourceType,
        asked: &mut Questions,
    ) {
        match names.split_last() {
            Some((name, above)) if kind == File => {
                self.ask_about_path(Permission::BROWSE, service, (above, name), false, asked)
            }
            _ => asked.walk(Permission::BROWSE, service, names),
        }
    }
}

/// THREDDS's WMS and WCS can be made to fetch data that the path does not name.
fn refuse_remote_data(request: &Request, names: &[&str]) -> Result<(), Refusal> {
    if !request.is_read() {
        // A form could bring the same parameters.
        return Err(Refusal::Operation(excerpt(request.method())));
    }
    let parameters = Parameters::parse(request.query().as_bytes());
    if names.is_empty() && parameters.has(Key::Dataset) {
        return Err(Refusal::Path("names no dataset"));
    }
    parameters.check()?.refuse_url()
}

fn is_catalog(name: &str) -> bool {
    matches!(name, "catalog.html" | "catalog.xml")
}

impl ServiceInterface for Thredds {
    fn service_type(&self) -> &str {
        "thredds"
    }

    fn permissions(&self) -> &[Permission] {
        PERMISSIONS
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        &[(Directory, PERMISSIONS), (File, PERMISSIONS)]
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        super::FILE_TREE
    }

    fn configuration(&self) -> Option<&Configuration> {
        Some(&self.0.shown)
    }

    fn configure(
        &self,
        configuration: &Configuration,
    ) -> Result<Arc<dyn ServiceInterface>, ConfigurationError> {
        Ok(Arc::new(Self(Layout::new(configuration)?)))
    }

    fn resource_requested(
        &self,
        request: &Request,
        service: Resource,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        request.for_each_servlet_reading(|names| {
            let (permission, prefix, rest) = self
                .0
                .split(names)
                .ok_or(Refusal::Path("has no known THREDDS prefix"))?;
            if matches!(prefix.last(), Some(&("wms" | "wcs"))) {
                refuse_remote_data(request, rest)?;
            }
            let mut ask =
                |rest: &[&str]| self.ask_about(request, (permission, prefix, rest), service, asked);
            // THREDDS 5 takes these words for a part of the prefix.
            let after_kind = rest
                .split_first()
                .filter(|it| prefix.last() == Some(&"ncss") && matches!(*it.0, "grid" | "point"));
            for rest in [rest].into_iter().chain(after_kind.map(|(_, rest)| rest)) {
                ask(rest)?;
                self.for_each_root_reading(service, rest, &mut ask)?;
            }
            Ok(())
        })
    }
}
