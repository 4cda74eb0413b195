//! What makes a service type.

use std::sync::Arc;

use magpie_core::{Permission, Resource, ResourceType};

use crate::discovery::{Discovery, InventorySource};
use crate::escape::percent_encode;
use crate::listing::{ListingFilter, OgcListings};
use crate::mediation::Mediator;
use crate::{Level, Questions, Reading, Refusal, RefusalForm, Request};

/// The settings of a service's type: a JSON object.
pub type Configuration = serde_json::Map<String, serde_json::Value>;

/// A configuration that its service type cannot use.
///
/// ```
/// # use magpie_services::*;
/// let error = ConfigurationError::new("max_zoom must be a number");
/// assert_eq!(error.to_string(), "invalid configuration: max_zoom must be a number");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("invalid configuration: {0}")]
pub struct ConfigurationError(String);

impl ConfigurationError {
    /// An error that names its cause, in one lower-case line.
    pub fn new(cause: impl Into<String>) -> Self {
        Self(cause.into())
    }
}

/// A kind of backend: which permissions and resources it has, and how it reads a request.
///
/// ```
/// use magpie_core::{Extent, Permission, Resource};
/// use magpie_services::{Questions, Refusal, Request, ServiceInterface, ServiceTypes};
///
/// struct ReadOnly;
///
/// impl ServiceInterface for ReadOnly {
///     fn service_type(&self) -> &str {
///         "readonly"
///     }
///
///     fn permissions(&self) -> &[Permission] {
///         &[Permission::READ]
///     }
///
///     fn resource_requested(&self, request: &Request, service: Resource, asked: &mut Questions) -> Result<(), Refusal> {
///         if !request.is_read() {
///             return Err(Refusal::Operation(request.method().to_owned()));
///         }
///         asked.ask(Permission::READ, service, Extent::Exact);
///         Ok(())
///     }
/// }
///
/// let types = ServiceTypes::built_in().with(ReadOnly);
/// assert!(types.get("readonly").is_some());
/// ```
pub trait ServiceInterface: std::any::Any + Send + Sync {
    /// The type's name in site files and in the REST API, in lower case.
    fn service_type(&self) -> &str;

    /// The permissions that the service itself can carry.
    fn permissions(&self) -> &[Permission];

    /// Those of [`ServiceInterface::permissions`] that a request can need, with this configuration. A
    /// caller who holds them all on the whole service is unrestricted.
    fn permissions_in_use(&self) -> &[Permission] {
        self.permissions()
    }

    /// The types of resource under the service, and the permissions that each can carry.
    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        &[]
    }

    /// For the service and each type of resource that takes children, the types that may be directly under it.
    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        &[]
    }

    /// The steps of access that people choose from, on the service or on a resource of that type.
    /// Each includes those before it. The default groups the permissions that Magpie knows.
    fn levels(&self, resource_type: ResourceType) -> Vec<Level> {
        Level::usual(match resource_type {
            ResourceType::Service => self.permissions(),
            _ => lookup(self.resource_types_permissions(), resource_type),
        })
    }

    /// What to put after the service's public address to get one that a client can open the resource
    /// with. The default is the path of a route, and nothing for any other type.
    fn entry_point(&self, resource: Resource<'_>) -> String {
        match resource.resource_type() {
            ResourceType::Route => path_under_service(resource),
            _ => String::new(),
        }
    }

    /// Whether a service of this type has a configuration.
    fn configurable(&self) -> bool {
        self.configuration().is_some()
    }

    /// The configuration in force, with its defaults filled in.
    fn configuration(&self) -> Option<&Configuration> {
        None
    }

    /// The interface for one service with its own configuration. It is asked only of a configurable type.
    fn configure(
        &self,
        _configuration: &Configuration,
    ) -> Result<Arc<dyn ServiceInterface>, ConfigurationError> {
        Err(ConfigurationError::new("this service type takes none"))
    }

    /// The configuration under which the resources carry every permission that they ever can, if
    /// the default one leaves some out.
    fn fullest_configuration(&self) -> Option<Configuration> {
        None
    }

    /// Whether the body of this request, if it has one, can change what it means.
    fn needs_body(&self, _request: &Request<'_>) -> bool {
        false
    }

    /// Asks about every resource that the backend could take the request to mean, with the permission needed on it.
    fn resource_requested(
        &self,
        request: &Request<'_>,
        service: Resource<'_>,
        questions: &mut Questions,
    ) -> Result<(), Refusal>;

    /// The permissions that the request needs, wherever it needs them.
    fn permission_requested(
        &self,
        request: &Request<'_>,
        service: Resource<'_>,
    ) -> Result<Vec<Permission>, Refusal> {
        let mut questions = Questions::default();
        self.resource_requested(request, service, &mut questions)?;
        if let Some(refusal) = questions.not_understood() {
            return Err(refusal.clone());
        }
        let mut permissions: Vec<_> = questions
            .distinct()
            .map(|question| question.permission)
            .collect();
        permissions.dedup();
        Ok(permissions)
    }

    /// Whether backends of this type call other services as the user, and so get the session cookie by default.
    fn forwards_session(&self) -> bool {
        false
    }

    /// Whether the proxy joins WebSockets to backends of this type. Their messages are not read, so a caller must
    /// be allowed both a `GET` and a `POST` of the address.
    fn carries_websockets(&self) -> bool {
        false
    }

    /// Whether the reply to a request may be something that a user wrote, and not a page of the backend's
    /// own. If it is a page, the gateway then keeps it from acting under its origin.
    fn returns_content_of_users(&self, reading: &Reading<'_>) -> bool {
        let with_data = [
            Permission::EXECUTE,
            Permission::GET_FEATURE,
            Permission::GET_FEATURE_INFO,
            Permission::GET_PROPERTY_VALUE,
        ];
        with_data
            .into_iter()
            .any(|permission| reading.needs(permission))
    }

    /// How the backend's listings are filtered, and its links led through the gateway. The default
    /// is for the capabilities of WMS, WFS and WPS.
    fn listing_filter(&self) -> &dyn ListingFilter {
        &OgcListings
    }

    /// What a proxy must do for this type, beyond passing requests on and filtering one reply.
    fn mediator(&self) -> Option<&dyn Mediator> {
        None
    }

    /// Whether the backend is told the address at which callers reach it, by `X-Forwarded-Host` and the like.
    fn is_told_its_public_address(&self) -> bool {
        true
    }

    /// The backend's region, if callers and the backend both use AWS Signature Version 4.
    fn signing_region(&self) -> Option<&str> {
        None
    }

    /// The ways in which a backend of this type can be listed. A service chooses one by its
    /// `sync_type`.
    fn discoveries(&self) -> Vec<&dyn Discovery> {
        Vec::new()
    }

    /// How to learn the backend's layers and groups, if decisions of this type use them.
    fn inventory_source(&self) -> Option<&dyn InventorySource> {
        None
    }

    /// The form in which the sender of this request expects to be told of a failure. The default goes
    /// by the OGC service and version in the query.
    fn refusal_form(&self, request: &Request<'_>) -> RefusalForm {
        RefusalForm::of_query(request, None)
    }

    /// Whether the REST API names the type even while no service has it.
    fn is_always_listed(&self) -> bool {
        true
    }
}

impl dyn ServiceInterface {
    /// The permissions that the service, or a resource of that type, can carry.
    pub fn permissions_on(&self, resource_type: ResourceType) -> &[Permission] {
        if resource_type == ResourceType::Service {
            return self.permissions();
        }
        lookup(self.resource_types_permissions(), resource_type)
    }

    /// The types that may be directly under the service, or under a resource of that type.
    pub fn children_of(&self, resource_type: ResourceType) -> &[ResourceType] {
        lookup(self.child_structure_allowed(), resource_type)
    }

    /// The types of resource under the service.
    pub fn resource_types(&self) -> impl Iterator<Item = ResourceType> {
        self.resource_types_permissions()
            .iter()
            .map(|(resource_type, _)| *resource_type)
    }
}

/// The names from under the service down to the resource, each escaped and after a slash.
pub(crate) fn path_under_service(resource: Resource<'_>) -> String {
    let steps = resource.lineage().into_iter().skip(1);
    steps
        .map(|step| format!("/{}", percent_encode(step.name())))
        .collect()
}

fn lookup<'a, T>(table: &[(ResourceType, &'a [T])], wanted: ResourceType) -> &'a [T] {
    table
        .iter()
        .find(|(resource_type, _)| *resource_type == wanted)
        .map_or(&[], |(_, items)| items)
}
