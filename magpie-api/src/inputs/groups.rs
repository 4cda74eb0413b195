//! Groups.

use magpie_core::Group;

use super::reader::Reader;
use crate::http::{ApiResult, Fields};
use crate::operations::Context;
use crate::operations::groups::{GroupChange, NewGroup};

pub(crate) fn new_group(fields: &Fields) -> ApiResult<NewGroup> {
    let name = Reader::unprocessable(fields).parsed("group_name")?;
    let reader = Reader::bad_request(fields);
    let description = match fields.given("description") {
        Some(_) => Some(reader.words("description")?.to_owned()),
        None => None,
    };
    Ok(NewGroup {
        name,
        description,
        terms: reader.optional_text("terms")?.map(str::to_owned),
        discoverable: fields.flag("discoverable").unwrap_or(false),
    })
}

pub(crate) fn group_change(
    context: Context<'_>,
    group: &Group,
    fields: &Fields,
) -> ApiResult<GroupChange> {
    context.scratch_draft().editable_group(group.id)?;
    let reader = Reader::bad_request(fields);
    let name = match fields.get("group_name") {
        Some(name) if *name != group.name => Some(reader.words("group_name")?),
        _ => None,
    };
    if name.is_some_and(|name| name.len() > 64) {
        return Err(reader.error(
            "group_name",
            "A group's new name may have at most 64 characters",
        ));
    }
    Ok(GroupChange {
        description: reader.optional_text("description")?.map(str::to_owned),
        name: name.map(str::parse).transpose()?,
        discoverable: fields.flag("discoverable"),
    })
}
