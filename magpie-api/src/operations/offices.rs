//! Naming stewards and managers.

use magpie_core::stewardship::Office;
use magpie_services::program::offices;

use super::context::Context;
use super::error::OperationResult;
use crate::routing::Admin;

pub(crate) fn appoint(_: &Admin, context: Context<'_>, office: Office) -> OperationResult<()> {
    context.edit(|draft| offices::appoint(draft, office))
}

pub(crate) fn dismiss(_: &Admin, context: Context<'_>, office: Office) -> OperationResult<()> {
    context.edit(|draft| offices::dismiss(draft, office))
}
