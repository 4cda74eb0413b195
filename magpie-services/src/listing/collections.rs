//! The listings of an OGC API: its collections, and the description of its paths.

use magpie_core::Principal;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::context::ListingContext;
use super::error::ListingError;
use crate::escape::percent_encode;
use crate::json::JsonShape;
use crate::ows::api::stem;

/// Each takes some 70 bytes once it is parsed.
const MOST_VALUES: usize = 4_000_000;

/// The path of the API's root, if this is the path of one of its listings.
pub(super) fn api_root(path: &str) -> Option<&str> {
    let (root, last) = path.trim_end_matches('/').rsplit_once('/')?;
    let decoded = percent_decode_str(last.split(';').next()?)
        .decode_utf8()
        .ok()?;
    matches!(stem(&decoded), "collections" | "api" | "openapi").then_some(root)
}

pub(super) fn rewrite(
    context: &ListingContext<'_>,
    caller: Principal<'_>,
    root: &str,
    document: &[u8],
) -> Result<Vec<u8>, ListingError> {
    let shows = |id: &str| {
        let target = format!("{root}/collections/{}", percent_encode(id));
        !id.is_empty() && context.allows(caller, &target)
    };
    // A name with a wildcard stands for every layer.
    if !context.is_filtered() || shows("*") {
        return Ok(context.with_public_links(document));
    }
    if JsonShape::of(document).values > MOST_VALUES {
        return Err(ListingError::new(format!(
            "it has more than the limit of {MOST_VALUES} values"
        )));
    }
    let mut listing: Value = serde_json::from_slice(document)
        .map_err(|_| ListingError::new("only its form in JSON can be filtered"))?;
    if !listing.is_object() {
        return Err(ListingError::new("it is no listing"));
    }
    filter_collections(&mut listing, &shows);
    filter_description(&mut listing, &shows);
    Ok(context.with_public_links(listing.to_string().as_bytes()))
}

fn filter_collections(listing: &mut Value, shows: &impl Fn(&str) -> bool) {
    if let Some(Value::Array(links)) = listing.get_mut("links") {
        links.retain(|link| {
            let href = link.get("href").and_then(Value::as_str);
            href.and_then(collection_in).is_none_or(|id| shows(&id))
        });
    }
    let Some(Value::Array(collections)) = listing.get_mut("collections") else {
        return;
    };
    collections.retain(|collection| {
        // Drafts of the standard had `name`.
        let id = collection.get("id").or_else(|| collection.get("name"));
        id.and_then(Value::as_str).is_some_and(shows)
    });
    let count = collections.len();
    for key in ["numberMatched", "numberReturned"] {
        if let Some(number) = listing.get_mut(key) {
            *number = count.into();
        }
    }
}

/// QGIS Server and MapServer have paths for each collection, and GeoServer has a list of their names.
fn filter_description(description: &mut Value, shows: &impl Fn(&str) -> bool) {
    let mut hidden = Vec::new();
    if let Some(Value::Object(paths)) = description.get_mut("paths") {
        paths.retain(|path, _| match collection_in(path) {
            Some(id) if !id.starts_with('{') && !shows(&id) => {
                hidden.push(id);
                false
            }
            _ => true,
        });
    }
    if let Some(Value::Array(tags)) = description.get_mut("tags") {
        tags.retain(|tag| {
            let name = tag.get("name").and_then(Value::as_str);
            !hidden.iter().any(|id| name == Some(id))
        });
    }
    let Some(Value::Object(parameters)) = description.pointer_mut("/components/parameters") else {
        return;
    };
    for (key, parameter) in parameters {
        if key.to_ascii_lowercase().contains("collection")
            && let Some(Value::Array(names)) = parameter.pointer_mut("/schema/enum")
        {
            names.retain(|name| name.as_str().is_some_and(shows));
        }
    }
}

/// The collection that an address or a path is about.
fn collection_in(address: &str) -> Option<String> {
    let (_, rest) = address.split('?').next()?.split_once("/collections/")?;
    let id = rest.split('/').next().filter(|id| !id.is_empty())?;
    Some(percent_decode_str(id).decode_utf8_lossy().into_owned())
}
