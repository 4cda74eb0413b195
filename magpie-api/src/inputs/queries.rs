//! Questions that change nothing: a request to explain, and a search of the audit trail.

use std::fmt::Display;

use actix_http::StatusCode;
use magpie_core::{Policy, Resource, ResourceId, User};
use magpie_services::program::network::node_named;
use magpie_store::LogFilter;

use super::reader::Reader;
use crate::http::{ApiError, ApiResult, Fields};
use crate::operations::audit::AuditQuery;
use crate::routing::Call;
use crate::time;
use crate::views::Trial;

pub(crate) fn trial<'a>(policy: &'a Policy, fields: &'a Fields) -> ApiResult<Trial<'a>> {
    let reader = Reader::unprocessable(fields);
    let name = reader.filled_text("user_name")?;
    let node = reader
        .filled_text("node_name")?
        .map(|node| node_named(policy, node))
        .transpose()?;
    let user = match (node, name) {
        (Some(node), _) => Trial::user_vouched_for(policy, node, name.unwrap_or_default()),
        (None, Some(name)) => Some(user_named(policy, fields, "user_name", name)?),
        (None, None) => None,
    };
    Ok(Trial {
        user,
        remote: node.zip(name),
        method: reader.optional_text("method")?.unwrap_or("GET"),
        target: reader.text("target")?,
        content_type: reader.optional_text("content_type")?.unwrap_or_default(),
        body: reader.optional_text("body")?.unwrap_or_default().as_bytes(),
    })
}

/// The user of that name, or an error about the field that gave it.
pub(crate) fn user_named<'a>(
    policy: &'a Policy,
    fields: &Fields,
    field: &'static str,
    name: &str,
) -> ApiResult<&'a User> {
    policy.user_named(name).ok_or_else(|| {
        fields.error(
            field,
            StatusCode::NOT_FOUND,
            format!("There is no user {name:?}"),
        )
    })
}

pub(crate) fn audit_query(call: &Call) -> ApiResult<AuditQuery> {
    let mut filter = LogFilter::default();
    filter.actor = parameter(call, "actor", str::parse)?;
    let by_path = parameter(call, "resource", |path| {
        let resource = call.policy().resource_at(path);
        resource
            .map(Resource::id)
            .ok_or("there is none at that path")
    })?;
    let by_id = parameter(call, "resource_id", str::parse)?.map(ResourceId::new);
    filter.resource = by_id.or(by_path);
    filter.since = parameter(call, "since", time::parse)?;
    filter.until = parameter(call, "until", time::parse_last)?;
    filter.before = parameter(call, "before", str::parse)?;
    let limit = parameter(call, "limit", str::parse)?;
    Ok(AuditQuery { filter, limit })
}

/// A parameter of the query. An empty one counts as absent, as a form sends it so.
fn parameter<T, E: Display>(
    call: &Call,
    name: &'static str,
    parse: impl Fn(&str) -> Result<T, E>,
) -> ApiResult<Option<T>> {
    let Some(text) = call.query(name).filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    parse(text).map(Some).map_err(|error| {
        ApiError::new(StatusCode::BAD_REQUEST, format!("The {name}: {error}")).about(name, text)
    })
}
