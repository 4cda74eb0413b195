//! The service types that a program knows.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, LazyLock};

use magpie_core::{Permission, Service};

use crate::discovery::{Discovery, Survey, SurveyError};
use crate::{ConfigurationError, RuleError, ServiceInterface, types};

static BUILT_IN: LazyLock<ServiceTypes> = LazyLock::new(|| {
    let mut by_name = BTreeMap::new();
    for interface in types::built_in() {
        by_name.insert(interface.service_type().to_owned(), interface);
    }
    ServiceTypes(Arc::new(by_name))
});

/// The service types that a program knows, by name.
///
/// ```
/// use magpie_core::Permission;
///
/// let types = magpie_services::ServiceTypes::built_in();
/// assert!(types.get("thredds").is_some_and(|it| it.permissions().contains(&Permission::BROWSE)));
/// ```
#[derive(Clone)]
pub struct ServiceTypes(Arc<BTreeMap<String, Arc<dyn ServiceInterface>>>);

impl ServiceTypes {
    /// The types that come with Magpie.
    pub fn built_in() -> Self {
        BUILT_IN.clone()
    }

    /// Adds a type, or replaces the one of that name.
    #[must_use]
    pub fn with(mut self, interface: impl ServiceInterface) -> Self {
        Arc::make_mut(&mut self.0).insert(interface.service_type().to_owned(), Arc::new(interface));
        self
    }

    /// The type of that name, with its default configuration.
    pub fn get(&self, name: &str) -> Option<&dyn ServiceInterface> {
        self.0.get(name).map(|interface| &**interface)
    }

    /// The names, sorted.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// Whether any type has this permission.
    pub fn knows(&self, permission: Permission) -> bool {
        self.0.values().any(|interface| {
            let under = interface.resource_types_permissions();
            interface.permissions().contains(&permission)
                || under.iter().any(|(_, names)| names.contains(&permission))
        })
    }

    /// Whether the service has a `sync_type` that lists something.
    pub fn can_discover(&self, service: &Service) -> bool {
        let sync_type = service.sync_type.as_deref().unwrap_or_default();
        self.discoverer_of(sync_type).is_some()
    }

    /// Lists the service's backend in the way that its `sync_type` names.
    ///
    /// That way may belong to another type than the service's, which then takes the service's
    /// configuration for its own.
    pub fn discover(&self, service: &Service, survey: &mut Survey<'_>) -> Result<(), SurveyError> {
        let sync_type = service.sync_type.as_deref().unwrap_or_default();
        let unknown = || SurveyError::new(format!("the sync type {sync_type:?} lists nothing"));
        let interface = self.discoverer_of(sync_type).ok_or_else(unknown)?;
        let interface = configured(interface, service).map_err(SurveyError::new)?;
        let discovery = discovery_named(&*interface, sync_type).ok_or_else(unknown)?;
        discovery.discover(survey)
    }

    /// The type that offers a sync type. One that replaces a built-in type, and has no discovery of
    /// its own, leaves the built-in one in use.
    fn discoverer_of(&self, sync_type: &str) -> Option<&Arc<dyn ServiceInterface>> {
        let mut interfaces = self.0.values().chain(BUILT_IN.0.values());
        interfaces.find(|interface| discovery_named(&***interface, sync_type).is_some())
    }

    /// What a service's `sync_type` may be: the name of any type, or of any other discovery.
    pub(crate) fn sync_types(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.names().collect();
        for interface in self.0.values().chain(BUILT_IN.0.values()) {
            for discovery in interface.discoveries() {
                if !names.contains(&discovery.sync_type()) {
                    names.push(discovery.sync_type());
                }
            }
        }
        names
    }

    /// The service's type, with the service's configuration.
    pub(crate) fn instantiate(
        &self,
        service: &Service,
    ) -> Result<Arc<dyn ServiceInterface>, RuleError> {
        let Some(interface) = self.0.get(&service.service_type) else {
            return Err(RuleError::UnknownServiceType {
                name: service.service_type.clone(),
                known: self.names().map(str::to_owned).collect(),
            });
        };
        Ok(configured(interface, service)?)
    }
}

fn configured(
    interface: &Arc<dyn ServiceInterface>,
    service: &Service,
) -> Result<Arc<dyn ServiceInterface>, ConfigurationError> {
    match &service.configuration {
        Some(configuration) if interface.configurable() => interface.configure(configuration),
        _ => Ok(Arc::clone(interface)),
    }
}

fn discovery_named<'a>(
    interface: &'a dyn ServiceInterface,
    sync_type: &str,
) -> Option<&'a dyn Discovery> {
    let mut discoveries = interface.discoveries().into_iter();
    discoveries.find(|discovery| discovery.sync_type() == sync_type)
}

impl Default for ServiceTypes {
    fn default() -> Self {
        Self::built_in()
    }
}

impl fmt::Debug for ServiceTypes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.names()).finish()
    }
}
