//! The service types that a program knows.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use magpie_core::{Permission, Service};

use crate::{RuleError, ServiceInterface, types};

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
    /// The ten types that come with Magpie.
    pub fn built_in() -> Self {
        Self(Arc::new(
            types::built_in()
                .map(|it| (it.service_type().to_owned(), it))
                .collect(),
        ))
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
            interface.permissions().contains(&permission)
                || interface
                    .resource_types_permissions()
                    .iter()
                    .any(|(_, names)| names.contains(&permission))
        })
    }

    pub(crate) fn instantiate(
        &self,
        service: &Service,
    ) -> Result<Arc<dyn ServiceInterface>, RuleError> {
        let interface =
            self.0
                .get(&service.service_type)
                .ok_or_else(|| RuleError::UnknownServiceType {
                    name: service.service_type.clone(),
                    known: self.names().map(str::to_owned).collect(),
                })?;
        match &service.configuration {
            Some(configuration) if interface.configurable() => {
                Ok(interface.configure(configuration)?)
            }
            _ => Ok(Arc::clone(interface)),
        }
    }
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
