//! Site files: the YAML that declares a site's services, accounts, permissions and webhooks.

pub(crate) mod accounts;
mod apply;
mod configuration;
mod document;
pub(crate) mod export;
mod fields;
pub(crate) mod identity_providers;
mod lists;
mod permissions;
pub(crate) mod problem;
pub(crate) mod providers;
mod resemblance;
mod secrets;
mod terms;
pub(crate) mod webhooks;
pub(crate) mod yaml;

use std::collections::BTreeMap;

use self::accounts::{GroupEntry, UserEntry};
pub use self::apply::Applied;
use self::document::Document;
use self::identity_providers::IdentityProviderEntry;
use self::permissions::{PermissionEntry, ResourceEntry};
pub use self::problem::Problem;
use self::providers::ProviderEntry;
use self::webhooks::WebhookEntry;

/// The contents of one or more site files. Apply it with
/// [`Site::from_file`](crate::Site::from_file) or [`Draft::apply_file`](crate::Draft::apply_file).
#[derive(Clone, Debug, Default)]
pub struct SiteFile {
    providers: BTreeMap<String, ProviderEntry>,
    users: BTreeMap<String, UserEntry>,
    identity_providers: BTreeMap<String, IdentityProviderEntry>,
    groups: BTreeMap<String, GroupEntry>,
    resources: Vec<ResourceEntry>,
    permissions: Vec<PermissionEntry>,
    webhooks: Vec<WebhookEntry>,
    warnings: Vec<Problem>,
}

/// The sections that a file is read for. Sites mount one file in several folders, each read for its
/// own.
///
/// [`SiteFile::add`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sections {
    /// All of them, none being required.
    All,
    /// `providers`, which the file must have, and `identity_providers`.
    Providers,
    /// `permissions`, which the file must have, and `users`, `groups` and `resources`.
    Permissions,
    /// `webhooks`.
    Webhooks,
}

impl SiteFile {
    /// Reads one file whole, leaving `$VARIABLES` as they are. `name` is for messages.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, Problem> {
        let mut file = Self::default();
        file.add(name, bytes, Sections::All, &|_| None)?;
        Ok(file)
    }

    /// Reads a further file. Its services, users and groups replace earlier ones of the same name,
    /// and its lists follow the earlier ones. `variable` gives the value of each `$NAME`.
    ///
    /// ```
    /// use magpie_services::site_file::Sections;
    /// use magpie_services::{ServiceTypes, Site, SiteFile};
    ///
    /// let mut file = SiteFile::default();
    /// let variable = |name: &str| (name == "HOST").then(|| "backend".to_owned());
    /// file.add("a.yml", b"providers: {stac: {url: 'http://${HOST}', type: api}}", Sections::All, &variable)?;
    /// let problem = file.add("b.yml", b"permisions: []", Sections::All, &variable).unwrap_err();
    /// assert_eq!(problem.to_string(), r#"b.yml: unknown section "permisions"; did you mean permissions?"#);
    ///
    /// let (site, _warnings) = Site::from_file(&file, ServiceTypes::built_in())?;
    /// let stac = site.policy().service_named("stac").unwrap();
    /// assert_eq!(stac.service().unwrap().url, "http://backend");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn add(
        &mut self,
        name: &str,
        bytes: &[u8],
        sections: Sections,
        variable: &dyn Fn(&str) -> Option<String>,
    ) -> Result<(), Problem> {
        let mut document = Document::read(name, bytes, variable)?;
        self.warnings.extend(document.slips());
        document.check_section_names(&mut self.warnings)?;
        match sections {
            Sections::Providers => document.require("providers", &["identity_providers"])?,
            Sections::Permissions => {
                document.require("permissions", &["users", "groups", "resources"])?
            }
            Sections::All | Sections::Webhooks => {}
        }
        self.warnings.extend(document.unset_secrets());
        if matches!(sections, Sections::All | Sections::Providers) {
            self.add_providers(&mut document)?;
        }
        if matches!(sections, Sections::All | Sections::Permissions) {
            self.add_permissions(&mut document)?;
        }
        if matches!(sections, Sections::All | Sections::Webhooks) {
            self.webhooks
                .extend(document.take_list("webhooks", WebhookEntry::read)?);
        }
        Ok(())
    }

    /// The services, by name.
    #[doc(hidden)]
    pub fn providers(&self) -> impl Iterator<Item = (&str, &ProviderEntry)> {
        self.providers
            .iter()
            .map(|(name, entry)| (name.as_str(), entry))
    }

    /// The providers through which users may sign in, by name.
    #[doc(hidden)]
    pub fn identity_providers(&self) -> impl Iterator<Item = (&str, &IdentityProviderEntry)> {
        self.identity_providers
            .iter()
            .map(|(name, entry)| (name.as_str(), entry))
    }

    /// The users, by name.
    #[doc(hidden)]
    pub fn users(&self) -> impl Iterator<Item = &UserEntry> {
        self.users.values()
    }

    /// The groups, by name.
    #[doc(hidden)]
    pub fn groups(&self) -> impl Iterator<Item = &GroupEntry> {
        self.groups.values()
    }

    /// The webhooks, in order.
    #[doc(hidden)]
    pub fn webhooks(&self) -> &[WebhookEntry] {
        &self.webhooks
    }

    fn add_providers(&mut self, document: &mut Document) -> Result<(), Problem> {
        let providers = document.take_map("providers", ProviderEntry::read)?;
        self.providers.extend(providers);
        let identity_providers = document.take_map("identity_providers", |name, entry, _| {
            IdentityProviderEntry::read(name, entry)
        })?;
        self.identity_providers.extend(identity_providers);
        Ok(())
    }

    fn add_permissions(&mut self, document: &mut Document) -> Result<(), Problem> {
        let lists = document.take_lists()?;
        self.warnings.extend(lists.warnings);
        for user in lists.users {
            self.users.insert(user.name.clone(), user);
        }
        for group in lists.groups {
            self.groups.insert(group.name.clone(), group);
        }
        append(&mut self.resources, lists.resources);
        append(&mut self.permissions, lists.permissions);
        Ok(())
    }
}

/// Takes over the memory of the first file's entries, which would otherwise be held twice.
fn append<T>(entries: &mut Vec<T>, more: Vec<T>) {
    if entries.is_empty() {
        *entries = more;
    } else {
        entries.extend(more);
    }
}
