//! What the entries of a THREDDS catalog stand for, and which a caller is shown.

use magpie_core::{Principal, Resource, ResourceType};

use super::links::Links;
use super::outline::{Entry, Kind};
use super::{Listed, ListingError};
use crate::types::Thredds;
use crate::{Questions, Request, Site};

pub(super) struct Catalog<'a> {
    thredds: &'a Thredds,
    service: Resource<'a>,
    links: &'a Links,
    path: &'a str,
    /// The directory that the catalog is of.
    directory: Vec<String>,
}

impl<'a> Catalog<'a> {
    pub(super) fn new(
        site: &'a Site,
        request: &Request<'a>,
        links: &'a Links,
    ) -> Result<Self, ListingError> {
        let (service, interface) = site.reader(request)?;
        let thredds = (interface as &dyn std::any::Any).downcast_ref::<Thredds>();
        let thredds = thredds.ok_or_else(|| {
            ListingError("it is a catalog, but the service is not of type thredds".to_owned())
        })?;
        let mut directory = thredds.names_in(request.path()).unwrap_or_default();
        directory.pop_if(|last| last.ends_with(".xml") || last.ends_with(".html"));
        Ok(Self {
            thredds,
            service,
            links,
            path: request.path(),
            directory,
        })
    }

    /// A reference to another server stands for nothing here.
    pub(super) fn listed(&self, entry: &Entry) -> Vec<Listed> {
        let place = |text: &String| {
            if entry.kind == Kind::CatalogRef {
                self.reference(text)
            } else {
                Some(self.dataset(text))
            }
        };
        entry.names.iter().filter_map(place).collect()
    }

    fn dataset(&self, url_path: &str) -> Listed {
        // THREDDS gives the whole path; pydap gives the file's name, and has the directory in its service's base.
        let above = if url_path.contains('/') {
            &[]
        } else {
            self.directory.as_slice()
        };
        let names = above
            .iter()
            .cloned()
            .chain(
                url_path
                    .split('/')
                    .filter(|name| !name.is_empty())
                    .map(str::to_owned),
            )
            .collect();
        Listed {
            names,
            resource_type: ResourceType::File,
            catalog: None,
        }
    }

    fn reference(&self, href: &str) -> Option<Listed> {
        let path = self.links.within_service(self.path, href)?;
        // A path that the service's prefixes do not know counts as something unregistered in this directory.
        let unknown = || {
            self.directory
                .iter()
                .cloned()
                .chain([href.to_owned()])
                .collect()
        };
        let mut names = self.thredds.names_in(&path).unwrap_or_else(unknown);
        let is_directory = names
            .pop_if(|last| matches!(&**last, "catalog.xml" | "catalog.html"))
            .is_some();
        Some(Listed {
            names,
            resource_type: if is_directory {
                ResourceType::Directory
            } else {
                ResourceType::File
            },
            catalog: Some(path),
        })
    }

    pub(super) fn shows(&self, caller: Principal<'_>, entry: &Entry) -> bool {
        let mut questions = Questions::default();
        for listed in self.listed(entry) {
            let names: Vec<_> = listed.names.iter().map(String::as_str).collect();
            self.thredds
                .ask_to_browse(self.service, &names, listed.resource_type, &mut questions);
        }
        questions
            .distinct()
            .all(|question| caller.decide(question).is_allowed())
    }
}
