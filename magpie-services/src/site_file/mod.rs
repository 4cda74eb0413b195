//! Site files: the YAML that declares a site's services, accounts, permissions and webhooks.

pub(crate) mod accounts;
mod apply;
mod fields;
pub(crate) mod identity_providers;
mod permissions;
pub(crate) mod problem;
pub(crate) mod providers;
pub(crate) mod webhooks;
pub(crate) mod yaml;

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value};

pub use self::apply::Applied;
use self::permissions::{PermissionEntry, ResourceEntry};
pub use self::problem::Problem;
use crate::program::{
    GroupEntry, IdentityProviderEntry, Place, ProviderEntry, UserEntry, WebhookEntry,
    misspelling_of, read_yaml,
};

const METHODS: [&str; 6] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"];
const KEYS: [&str; 8] = [
    "providers",
    "identity_providers",
    "resources",
    "permissions",
    "users",
    "groups",
    "webhooks",
    "variables",
];

/// The contents of one or more site files. Apply it with [`Site::from_file`](crate::Site::from_file) or
/// [`Draft::apply_file`](crate::Draft::apply_file).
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

/// The sections that a file is read for. Sites mount one file in several folders, each read for its own.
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
        file.add(name, bytes, Sections::All, &|_| None)
            .map(|()| file)
    }

    /// Reads a further file. Its services, users and groups replace earlier ones of the same name, and its lists
    /// follow the earlier ones. `variable` gives the value of each `$NAME`.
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
    /// assert_eq!(site.policy().service_named("stac").and_then(|it| it.service()).unwrap().url, "http://backend");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn add(
        &mut self,
        name: &str,
        bytes: &[u8],
        sections: Sections,
        variable: &dyn Fn(&str) -> Option<String>,
    ) -> Result<(), Problem> {
        let file = Place::file(name);
        let mut top = match read_yaml(bytes, variable).map_err(|cause| file.problem(cause))? {
            Value::Object(top) => top,
            Value::Null => return Err(file.problem("the file is empty")),
            _ => {
                return Err(
                    file.problem("expected a map of sections, such as providers and permissions")
                );
            }
        };
        self.check_keys(&top, sections, &file)?;
        let unset = top
            .values()
            .flat_map(unset_secrets)
            .collect::<BTreeSet<_>>();
        self.warnings.extend(unset.iter().map(|name| {
            file.problem(format!(
                "{name} is not set, so its own name serves as a secret"
            ))
        }));
        let reads = |wanted| sections == Sections::All || sections == wanted;
        if reads(Sections::Providers) {
            self.providers.extend(named_entries(
                &mut top,
                "providers",
                &file,
                ProviderEntry::read,
            )?);
            let read = |name: &str, entry, _: &Place| IdentityProviderEntry::read(name, entry);
            self.identity_providers.extend(named_entries(
                &mut top,
                "identity_providers",
                &file,
                read,
            )?);
        }
        if reads(Sections::Permissions) {
            let users = entries(&mut top, "users", &file, UserEntry::read)?;
            self.users
                .extend(users.into_iter().map(|user| (user.name.clone(), user)));
            let groups = entries(&mut top, "groups", &file, GroupEntry::read)?;
            self.groups
                .extend(groups.into_iter().map(|group| (group.name.clone(), group)));
            self.resources
                .extend(entries(&mut top, "resources", &file, ResourceEntry::read)?);
            self.permissions
                .extend(entries(&mut top, "permissions", &file, |entry, at| {
                    Ok(PermissionEntry::read(entry, at))
                })?);
        }
        if reads(Sections::Webhooks) {
            self.webhooks
                .extend(entries(&mut top, "webhooks", &file, WebhookEntry::read)?);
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

    fn check_keys(
        &mut self,
        top: &Map<String, Value>,
        sections: Sections,
        file: &Place,
    ) -> Result<(), Problem> {
        for key in top.keys().filter(|key| !KEYS.contains(&key.as_str())) {
            if let Some(meant) = misspelling_of(key, &KEYS) {
                return Err(file.problem(format!("unknown section {key:?}; did you mean {meant}?")));
            }
            // Such a key may only hold anchors, or belong to another program that shares the file.
            if !key.starts_with("x-") {
                self.warnings
                    .push(file.problem(format!("the unknown section {key:?} is ignored")));
            }
        }
        match sections {
            Sections::Providers
                if !top.contains_key("providers") && !top.contains_key("identity_providers") =>
            {
                Err(file.problem("it has no providers section"))
            }
            Sections::Permissions
                if !["permissions", "users", "groups", "resources"]
                    .iter()
                    .any(|it| top.contains_key(*it)) =>
            {
                Err(file.problem("it has no permissions section"))
            }
            _ => Ok(()),
        }
    }
}

/// The variables that stand for a secret in a section's entries, and that were not replaced.
fn unset_secrets(section: &Value) -> impl Iterator<Item = &str> {
    let entries = section
        .as_array()
        .into_iter()
        .flatten()
        .chain(section.as_object().into_iter().flat_map(Map::values));
    let secrets = entries.flat_map(|entry| {
        ["password", "secret", "client_secret"].map(|key| entry.get(key)?.as_str())
    });
    let is_name = |name: &&str| {
        name.bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    secrets
        .flatten()
        .filter_map(|text| text.strip_prefix("${")?.strip_suffix('}'))
        .filter(is_name)
}

fn named_entries<T>(
    top: &mut Map<String, Value>,
    section: &'static str,
    file: &Place,
    read: impl Fn(&str, Value, &Place) -> Result<T, String>,
) -> Result<Vec<(String, T)>, Problem> {
    let map = match top.swap_remove(section).unwrap_or_default() {
        Value::Null => Map::new(),
        Value::Object(map) => map,
        _ => return Err(file.problem(format!("{section} must be a map by name"))),
    };
    let read_one = |(index, (name, entry)): (usize, (String, Value))| {
        let place = file.entry(section, index);
        read(&name, entry, &place)
            .map_err(|cause| place.problem(format!("{name:?}: {cause}")))
            .map(|entry| (name, entry))
    };
    map.into_iter().enumerate().map(read_one).collect()
}

fn entries<T>(
    top: &mut Map<String, Value>,
    section: &'static str,
    file: &Place,
    read: impl Fn(Value, &Place) -> Result<T, String>,
) -> Result<Vec<T>, Problem> {
    let items = match top.swap_remove(section).unwrap_or_default() {
        Value::Null => Vec::new(),
        Value::Array(items) => items,
        _ => return Err(file.problem(format!("{section} must be a list"))),
    };
    let read_one = |(index, item)| {
        let place = file.entry(section, index);
        read(item, &place).map_err(|cause| place.problem(cause))
    };
    items.into_iter().enumerate().map(read_one).collect()
}
