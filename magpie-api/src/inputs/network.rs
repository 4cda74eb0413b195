//! Other nodes.

use magpie_core::network::{Node, NodeUrls};
use magpie_services::program::network::node_named;
use serde_json::Value;

use super::reader::Reader;
use crate::http::{ApiResult, Fields};
use crate::operations::network::nodes::NodeChange;
use crate::routing::Call;

/// The node in the path, unless the mode is off.
pub(crate) fn node_in_path(call: &Call) -> ApiResult<&Node> {
    call.context().own_node()?;
    Ok(node_named(
        call.policy(),
        call.parameter("node_name").unwrap_or_default(),
    )?)
}

pub(crate) fn node_urls(fields: &Fields) -> ApiResult<NodeUrls> {
    let reader = Reader::bad_request(fields);
    Ok(NodeUrls {
        base_url: reader.text("base_url")?.to_owned(),
        jwks_url: reader.text("jwks_url")?.to_owned(),
        token_url: reader.text("token_url")?.to_owned(),
        authorization_url: reader.text("authorization_url")?.to_owned(),
        redirect_uris: redirect_uris(fields)?.unwrap_or_default(),
    })
}

pub(crate) fn node_change(fields: &Fields) -> ApiResult<NodeChange> {
    let text = |name| {
        ApiResult::Ok(
            Reader::bad_request(fields)
                .optional_text(name)?
                .map(|text| text.trim().to_owned()),
        )
    };
    Ok(NodeChange {
        name: text("name")?,
        base_url: text("base_url")?,
        jwks_url: text("jwks_url")?,
        token_url: text("token_url")?,
        authorization_url: text("authorization_url")?,
        redirect_uris: redirect_uris(fields)?,
    })
}

/// A list, its JSON text, or URLs between blanks.
fn redirect_uris(fields: &Fields) -> ApiResult<Option<Vec<String>>> {
    let reader = Reader::bad_request(fields);
    match fields.get("redirect_uris") {
        Some(Value::String(text)) if text.trim_start().starts_with('[') => {
            serde_json::from_str(text).map_err(|_| {
                reader.error(
                    "redirect_uris",
                    "The field redirect_uris is not a list of URLs",
                )
            })
        }
        Some(Value::String(text)) => Ok(Some(text.split_whitespace().map(str::to_owned).collect())),
        _ => reader.typed("redirect_uris"),
    }
}
