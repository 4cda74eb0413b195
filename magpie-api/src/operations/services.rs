//! Creating and changing services. One is deleted like any other resource.

use magpie_core::{DiscoveryOptions, GatewayOptions, ResourceId, Service, ServiceName};
use magpie_services::{Configuration, RuleError};

use super::context::Context;
use super::error::{OperationError, OperationResult};
use crate::routing::Admin;

pub(crate) struct NewService {
    pub(crate) name: ServiceName,
    pub(crate) service_type: String,
    pub(crate) url: String,
    pub(crate) options: ServiceOptions,
}

/// New values for a service. `None` leaves a part as it is.
#[derive(Default)]
pub(crate) struct ServiceChange {
    /// Plain text, since an imported service may keep a name that could not be given to a new one.
    pub(crate) name: Option<String>,
    pub(crate) url: Option<String>,
    pub(crate) options: ServiceOptions,
}

/// Options to replace. `None` leaves one as it is, and `Some(None)` clears it.
#[derive(Default)]
pub(crate) struct ServiceOptions {
    /// It is ignored for a type that has no settings.
    pub(crate) configuration: Option<Option<Configuration>>,
    pub(crate) sync_type: Option<Option<String>>,
    pub(crate) gateway: Option<GatewayOptions>,
    pub(crate) discovery: Option<DiscoveryOptions>,
}

pub(crate) fn create(
    _: &Admin,
    context: Context<'_>,
    new: NewService,
) -> OperationResult<ResourceId> {
    let interface = context.site.types().get(&new.service_type);
    let is_configurable = interface.is_some_and(|interface| interface.configurable());
    let mut service = Service::new(new.service_type, new.url);
    new.options.apply(&mut service, is_configurable);
    context.edit(|draft| draft.create_service(&new.name, service))
}

/// Returns whether anything changed.
pub(crate) fn update(
    _: &Admin,
    context: Context<'_>,
    id: ResourceId,
    mut change: ServiceChange,
) -> OperationResult<bool> {
    context.write(|transaction| -> OperationResult<_> {
        let current = transaction.resource(id)?;
        let mut service = current
            .service()
            .cloned()
            .ok_or(OperationError::UnknownService)?;
        // A service that cannot be read as it stands may need a new configuration to be mended.
        let interface = transaction.site().interface(current).ok();
        let is_configurable = interface.is_none_or(|interface| interface.configurable());
        // What is shown has the defaults filled in, and sending that back is no change.
        if let Some(shown) = interface.and_then(|interface| interface.configuration()) {
            let configuration = &mut change.options.configuration;
            configuration.take_if(|new| new.as_ref() == Some(shown));
        }
        change.options.apply(&mut service, is_configurable);
        if let Some(url) = change.url {
            service.url = url;
        }
        if let Some(name) = change.name {
            match transaction.rename_resource(id, &name) {
                Err(RuleError::Name(cause)) => {
                    return Err(OperationError::ServiceName { name, cause });
                }
                outcome => outcome?,
            }
        }
        transaction.update_service(id, |old| *old = service)?;
        Ok(!transaction.changes().is_empty())
    })
}

impl ServiceOptions {
    fn apply(self, service: &mut Service, is_configurable: bool) {
        if is_configurable && let Some(configuration) = self.configuration {
            service.configuration = configuration;
        }
        if let Some(sync_type) = self.sync_type {
            service.sync_type = sync_type;
        }
        if let Some(gateway) = self.gateway {
            service.gateway = gateway;
        }
        if let Some(discovery) = self.discovery {
            service.discovery = discovery;
        }
    }
}
