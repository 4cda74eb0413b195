//! Rules for services.

use std::sync::LazyLock;

use magpie_core::{Change, ResourceId, Service, ServiceName};
use regex::Regex;

use super::{Draft, Kind, RuleError, one_of};

static URL: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let host =
        r"(\[[0-9a-fA-F:.]+\]|[A-Za-z0-9_\x{a1}-\x{10ffff}][A-Za-z0-9_.\x{a1}-\x{10ffff}-]*)";
    Regex::new(&format!(r"^((?i-u:https?|ftps?)://([^/?#@]+@)?{host}|([^/?#@]+@)?(localhost|\[[0-9a-fA-F:.]+\]|{host}\.{host}))(:[0-9]{{1,5}})?([/?#].*)?$")).ok()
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

    /// Site files have always been free to name a service as they like.
    pub(crate) fn create_service_named(
        &mut self,
        name: &str,
        mut service: Service,
    ) -> Result<ResourceId, RuleError> {
        self.check_service(&mut service)?;
        self.check_service_name(name)?;
        let id = self.policy().next_ids().resource;
        self.record(Change::create_service(id, name, service))
            .map(|()| id)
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
        if service != *old {
            self.check_service(&mut service)?;
        }
        if service == *old {
            Ok(false)
        } else {
            self.record(Change::UpdateService(id, service.into()))
                .map(|()| true)
        }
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
        self.policy().service_named(name).map_or(Ok(()), |_| {
            Err(RuleError::Taken(Kind::Service, name.to_owned()))
        })
    }

    fn check_service(&self, service: &mut Service) -> Result<(), RuleError> {
        Self::check_url(&service.url)?;
        self.site.types().instantiate(service)?;

        let sync_types: Vec<_> = self.site.types().sync_types();
        if let Some(word) = service
            .sync_type
            .as_deref()
            .filter(|word| !sync_types.contains(word))
        {
            return Err(RuleError::Invalid(
                Kind::SyncType,
                format!("{word:?}; expected {}", one_of(&sync_types)),
            ));
        }
        match service
            .gateway
            .cors_origins
            .iter()
            .find(|origin| !is_origin(origin))
        {
            Some(origin) => Err(RuleError::Invalid(
                Kind::Gateway,
                format!("{origin:?} is not * or an origin like https://host"),
            )),
            None => Ok(()),
        }
    }
}

fn is_origin(text: &str) -> bool {
    let is_host = |host: &str| {
        !host.is_empty()
            && host
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b"-._:[]".contains(&b))
    };
    text == "*"
        || text
            .strip_prefix("https://")
            .or(text.strip_prefix("http://"))
            .is_some_and(is_host)
}
