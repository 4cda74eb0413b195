//! Rules for services.

use std::sync::LazyLock;

use magpie_core::{Change, Inventory, ResourceId, Service, ServiceName};
use regex::Regex;

use super::{Draft, Kind, RuleError, one_of};

/// An HTTP or FTP URL. The scheme may be left out if the host cannot be taken for a plain word: it
/// is `localhost` or an IPv6 address, or it has a dot.
static URL: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let credentials = "([^/?#@]+@)?";
    let ipv6 = r"\[[0-9a-fA-F:.]+\]";
    let name = r"[A-Za-z0-9_\x{a1}-\x{10ffff}][A-Za-z0-9_.\x{a1}-\x{10ffff}-]*";
    let host = format!("({ipv6}|{name})");
    let with_scheme = format!("(?i-u:https?|ftps?)://{credentials}{host}");
    let without_scheme = format!(r"{credentials}(localhost|{ipv6}|{host}\.{host})");
    let port_and_path = "(:[0-9]{1,5})?([/?#].*)?";
    Regex::new(&format!(
        "^({with_scheme}|{without_scheme}){port_and_path}$"
    ))
    .ok()
});

impl Draft {
    /// Creates a service.
    pub fn create_service(
        &mut self,
        name: &ServiceName,
        service: Service,
    ) -> Result<ResourceId, RuleError> {
        self.create_service_named(name.as_str(), service)
    }

    /// Creates a service whose name need not be a [`ServiceName`], as a site file may.
    pub(crate) fn create_service_named(
        &mut self,
        name: &str,
        service: Service,
    ) -> Result<ResourceId, RuleError> {
        self.check_service(&service)?;
        self.check_service_name(name)?;
        let id = self.policy().next_ids().resource;
        self.record(Change::create_service(id, name, service))?;
        Ok(id)
    }

    /// Edits everything about a service but its name. Returns whether anything changed.
    pub fn update_service(
        &mut self,
        id: ResourceId,
        edit: impl FnOnce(&mut Service),
    ) -> Result<bool, RuleError> {
        let old = self
            .resource(id)?
            .service()
            .ok_or_else(|| RuleError::Missing(Kind::Service, id.to_string()))?;
        let mut service = old.clone();
        edit(&mut service);
        // An imported service may break the rules, which matters only once it is changed.
        if service == *old {
            return Ok(false);
        }
        self.check_service(&service)?;
        self.record(Change::UpdateService(id, service.into()))?;
        Ok(true)
    }

    /// Replaces what is known of a service's backend. Returns whether that changes anything.
    pub fn set_inventory(
        &mut self,
        id: ResourceId,
        inventory: Inventory,
    ) -> Result<bool, RuleError> {
        if self.resource(id)?.inventory() == Some(&inventory) {
            return Ok(false);
        }
        self.record(Change::SetInventory(id, Some(inventory.into())))?;
        Ok(true)
    }

    /// Checks the form of a service's URL.
    #[doc(hidden)]
    pub fn check_url(url: &str) -> Result<(), RuleError> {
        let is_clean = !url.chars().any(|c| c.is_whitespace() || c.is_control());
        if is_clean && URL.as_ref().is_some_and(|regex| regex.is_match(url)) {
            return Ok(());
        }
        // The URL is not quoted, since it may hold a password.
        Err(RuleError::Invalid(
            Kind::Url,
            "expected one like http://host:8080/path".to_owned(),
        ))
    }

    pub(super) fn check_service_name(&self, name: &str) -> Result<(), RuleError> {
        // `/services/types` is a route of its own.
        if name == "types" {
            return Err(RuleError::Reserved(Kind::Service, name.to_owned()));
        }
        if self.policy().service_named(name).is_some() {
            return Err(RuleError::Taken(Kind::Service, name.to_owned()));
        }
        Ok(())
    }

    fn check_service(&self, service: &Service) -> Result<(), RuleError> {
        Self::check_url(&service.url)?;
        self.site.types().instantiate(service)?;
        if let Some(sync_type) = &service.sync_type {
            self.check_sync_type(sync_type)?;
        }
        for origin in &service.gateway.cors_origins {
            if origin != "*" && !is_origin(origin) {
                return Err(RuleError::Invalid(
                    Kind::Gateway,
                    format!("{origin:?} is not * or an origin like https://host"),
                ));
            }
        }
        for key in &service.gateway.extra_parameters {
            if key.is_empty() || key.contains(['=', '&']) || key.contains(char::is_whitespace) {
                return Err(RuleError::Invalid(
                    Kind::Gateway,
                    format!("{key:?} is not the key of one parameter"),
                ));
            }
        }
        Ok(())
    }

    fn check_sync_type(&self, sync_type: &str) -> Result<(), RuleError> {
        let known = self.site.types().sync_types();
        if known.contains(&sync_type) {
            return Ok(());
        }
        Err(RuleError::Invalid(
            Kind::SyncType,
            format!("{sync_type:?}; expected {}", one_of(&known)),
        ))
    }
}

/// A service's URL with `mask` in place of any `user:password@`, for output that others may see.
pub fn without_credentials(url: &str, mask: &str) -> String {
    let scheme_end = url.find("://").map_or(0, |start| start + "://".len());
    let (scheme, rest) = url.split_at(scheme_end);
    let (authority, path) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
    match authority.rsplit_once('@') {
        Some((_credentials, host)) => format!("{scheme}{mask}{host}{path}"),
        None => url.to_owned(),
    }
}

fn is_origin(text: &str) -> bool {
    let Some(host) = text
        .strip_prefix("https://")
        .or(text.strip_prefix("http://"))
    else {
        return false;
    };
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-._:[]".contains(&byte);
    !host.is_empty() && host.bytes().all(is_allowed)
}
