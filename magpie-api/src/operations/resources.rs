//! Creating, renaming and deleting resources.

use magpie_core::{Resource, ResourceId, ResourceName, ResourceType};
use magpie_services::{Draft, RuleError};
use magpie_store::program::shared_discovery;

use super::context::Context;
use super::error::{OperationError, OperationResult};
use crate::routing::Admin;
use crate::views::ResourceView;

pub(crate) struct NewResource {
    pub(crate) name: ResourceName,
    pub(crate) resource_type: ResourceType,
    pub(crate) display_name: Option<String>,
}

/// A place in a service's tree, which discovery may know of without its being registered.
pub(crate) struct Place {
    pub(crate) service: ResourceId,
    /// The names from under the service down to the place.
    pub(crate) names: Vec<String>,
}

/// The last registered resource on the way down these names, and the names that are left.
pub(crate) fn nearest<'r, 'n, Name: AsRef<str>>(
    from: Resource<'r>,
    names: &'n [Name],
) -> (Resource<'r>, &'n [Name]) {
    let mut reached = from;
    let mut rest = names;
    while let [name, later @ ..] = rest
        && let Some(child) = reached.child(name.as_ref())
    {
        reached = child;
        rest = later;
    }
    (reached, rest)
}

pub(crate) fn create(
    _: &Admin,
    context: Context<'_>,
    parent: ResourceId,
    new: &NewResource,
) -> OperationResult<ResourceView> {
    context.edit(|draft| {
        let id = new.create(draft, parent)?;
        Ok(ResourceView::new(draft.resource(id)?, None))
    })
}

/// As [`create`], but first registers the parent if it is only discovered.
pub(crate) fn create_at(
    _: &Admin,
    context: Context<'_>,
    parent: &Place,
    new: &NewResource,
) -> OperationResult<ResourceId> {
    let discovered = shared_discovery(context.store(), parent.service)?.tree;
    context.edit(|draft| {
        let parent = discovered.create(draft, parent.service, &parent.names)?;
        new.create(draft, parent)
    })
}

impl NewResource {
    fn create(&self, draft: &mut Draft, parent: ResourceId) -> Result<ResourceId, RuleError> {
        draft.create_resource(
            parent,
            &self.name,
            self.resource_type,
            self.display_name.as_deref(),
        )
    }
}

/// The name is plain text, since its rules differ for a service and for what is under one.
pub(crate) fn rename(
    _: &Admin,
    context: Context<'_>,
    id: ResourceId,
    name: &str,
) -> OperationResult<()> {
    context.write(|transaction| match transaction.rename_resource(id, name) {
        Err(cause @ (RuleError::Name(_) | RuleError::Taken(..) | RuleError::Reserved(..))) => {
            Err(OperationError::ResourceName {
                name: name.to_owned(),
                cause,
            })
        }
        outcome => Ok(outcome?),
    })
}

/// Deletes a service or a resource, with everything under it and every grant there.
pub(crate) fn delete(_: &Admin, context: Context<'_>, id: ResourceId) -> OperationResult<()> {
    context.edit(|draft| draft.delete_resource(id))
}
