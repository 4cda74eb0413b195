//! What the entries of a catalog stand for.

use magpie_core::ResourceType;

use super::configuration::Layout;
use crate::listing::{Address, Entry, EntryKind, resolve, under};
use crate::path::for_each_servlet_reading;

/// One catalog of a service.
pub(super) struct Catalog<'a> {
    layout: &'a Layout,
    /// Its path under the service.
    path: &'a str,
    /// The directory that it lists.
    directory: Vec<String>,
    service: Address,
    /// Where callers reach the service, if the catalog is for one of them.
    public: Option<Address>,
}

/// A thing that a catalog names.
pub(super) struct Listed {
    /// Its place under the service, as requests name it.
    pub(super) names: Vec<String>,
    pub(super) resource_type: ResourceType,
    /// For a reference to another catalog, that catalog's path under the service.
    pub(super) catalog: Option<String>,
}

impl<'a> Catalog<'a> {
    pub(super) fn new(
        layout: &'a Layout,
        path: &'a str,
        service_url: &str,
        public_url: Option<&str>,
    ) -> Self {
        let mut directory = names_in(layout, path).unwrap_or_default();
        directory.pop_if(|last| last.ends_with(".xml") || last.ends_with(".html"));
        let service = Address::parse(service_url).unwrap_or_default();
        let public = public_url.map(|url| Address::parse(url).unwrap_or_default());
        Self {
            layout,
            path,
            directory,
            service,
            public,
        }
    }

    /// What an entry stands for. A reference to another server stands for nothing here.
    pub(super) fn listed(&self, entry: &Entry) -> Vec<Listed> {
        let names = entry.names.iter();
        if entry.kind == EntryKind::CatalogRef {
            names.filter_map(|href| self.reference(href)).collect()
        } else {
            names.map(|url_path| self.dataset(url_path)).collect()
        }
    }

    pub(super) fn dataset(&self, url_path: &str) -> Listed {
        // THREDDS gives the whole path. pydap gives the file's name, and has the directory in the
        // base of its service.
        let mut names = if url_path.contains('/') {
            Vec::new()
        } else {
            self.directory.clone()
        };
        for name in url_path.split('/').filter(|name| !name.is_empty()) {
            names.push(name.to_owned());
        }
        Listed {
            names,
            resource_type: ResourceType::File,
            catalog: None,
        }
    }

    pub(super) fn reference(&self, href: &str) -> Option<Listed> {
        let path = self.path_under_service(href)?;
        // A path that the service's prefixes do not know counts as something unregistered here.
        let unregistered = || [self.directory.as_slice(), &[href.to_owned()]].concat();
        let mut names = names_in(self.layout, &path).unwrap_or_else(unregistered);
        let resource_type = match names.pop_if(|last| self.layout.is_catalog(last)) {
            Some(_) => ResourceType::Directory,
            None => ResourceType::File,
        };
        Some(Listed {
            names,
            resource_type,
            catalog: Some(path),
        })
    }

    /// The path under the service that a reference leads to, unless it leads elsewhere.
    pub(super) fn path_under_service(&self, href: &str) -> Option<String> {
        let href = href.split(['?', '#']).next()?;
        let path = match Address::parse(href) {
            Some(address) if self.may_be_the_backend(&address) => address.path,
            Some(_) => return None,
            None if href.starts_with('/') => href.to_owned(),
            None => return Some(resolve(self.path, href)),
        };
        // One base may be the start of the other, so the longer is tried first.
        let bases = [Some(&self.service), self.public.as_ref()];
        let rests = bases
            .into_iter()
            .flatten()
            .filter_map(|base| under(&base.path, &path));
        let rest = rests.min_by_key(|rest| rest.len()).unwrap_or(&path);
        Some(resolve("/", rest))
    }

    /// For filtering, an internal host may be the backend under another name. Discovery would fetch
    /// from it, and so is strict.
    fn may_be_the_backend(&self, address: &Address) -> bool {
        let is_for_caller = |public: &Address| {
            address.shares_origin(public) || (address.is_internal() && *public != self.service)
        };
        address.shares_origin(&self.service) || self.public.as_ref().is_some_and(is_for_caller)
    }
}

/// The names that follow the prefix in a path, if it has a known one.
fn names_in(layout: &Layout, path: &str) -> Option<Vec<String>> {
    let mut found = None;
    let outcome = for_each_servlet_reading(path, |names| {
        found = layout.split(names).map(|split| {
            // The top catalog's own name is its prefix.
            let is_top_catalog = split.rest.is_empty() && layout.is_catalog(split.service_word());
            let names = if is_top_catalog {
                split.prefix
            } else {
                split.rest
            };
            names.iter().copied().map(str::to_owned).collect()
        });
        Ok(())
    });
    outcome.ok().and(found)
}
