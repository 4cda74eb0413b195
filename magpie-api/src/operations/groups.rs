//! Creating, changing and deleting groups.

use magpie_core::{GroupId, GroupName, Policy};
use magpie_services::{Kind, RuleError};

use super::context::Context;
use super::error::OperationResult;
use crate::routing::Admin;
use crate::views::GroupView;

pub(crate) struct NewGroup {
    pub(crate) name: GroupName,
    pub(crate) description: Option<String>,
    pub(crate) terms: Option<String>,
    pub(crate) discoverable: bool,
}

pub(crate) fn create(_: &Admin, context: Context<'_>, new: NewGroup) -> OperationResult<GroupView> {
    context.edit(|draft| {
        let id = draft.create_group(&new.name, |group| {
            group.description = new.description;
            group.terms = new.terms;
            group.discoverable = new.discoverable;
        })?;
        Ok(GroupView::whole(draft.policy(), draft.editable_group(id)?))
    })
}

/// New values for a group. `None` leaves a part as it is.
pub(crate) struct GroupChange {
    pub(crate) name: Option<GroupName>,
    pub(crate) description: Option<String>,
    pub(crate) discoverable: Option<bool>,
}

/// Returns whether anything changed.
pub(crate) fn update(
    _: &Admin,
    context: Context<'_>,
    id: GroupId,
    change: GroupChange,
) -> OperationResult<bool> {
    context.edit(|draft| {
        draft.update_group(id, |group| {
            if let Some(name) = change.name {
                group.name = name.to_string();
            }
            if let Some(description) = change.description {
                group.description = Some(description);
            }
            if let Some(discoverable) = change.discoverable {
                group.discoverable = discoverable;
            }
        })
    })
}

pub(crate) fn delete(_: &Admin, context: Context<'_>, id: GroupId) -> OperationResult<()> {
    context.edit(|draft| draft.delete_group(id))
}

pub(crate) fn named(policy: &Policy, name: &str) -> Result<GroupId, RuleError> {
    policy
        .group_named(name)
        .map(|group| group.id)
        .ok_or_else(|| RuleError::Missing(Kind::Group, name.to_owned()))
}
