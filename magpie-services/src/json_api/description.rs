//! The landing page and the OpenAPI document, which name collections and processes.

use std::collections::BTreeSet;

use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::root::Root;
use crate::json::JsonShape;
use crate::mediation::{BackendRequest, Errand, MediationError, Reply};
use crate::query::Query;

/// Each takes some 70 bytes once it is parsed.
const MOST_VALUES: usize = 4_000_000;
const ACCEPT: &str = "application/json, application/vnd.oai.openapi+json;version=3.0, */*;q=0.1";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Description {
    LandingPage,
    OpenApi,
}

impl Description {
    /// The one at these names under the root.
    pub(crate) fn at(names: &[&str]) -> Option<Self> {
        match names {
            [] => Some(Self::LandingPage),
            ["api" | "openapi"] => Some(Self::OpenApi),
            _ => None,
        }
    }
}

/// The document, without what the caller could not `GET`.
pub(crate) async fn compose_description(
    errand: Errand<'_>,
    root: &Root,
    description: Description,
) -> Result<Reply, MediationError> {
    let request = errand.context.request;
    let mut query = Query::parse(request.query())?;
    query.retain(|key| !key.eq_ignore_ascii_case("f"));
    let target = format!("{}{query}", request.path());
    let reply = errand
        .proxy
        .fetch(BackendRequest::new(target, ACCEPT))
        .await?;
    if !reply.is_success() {
        return Ok(reply);
    }
    let is_small = JsonShape::of(&reply.body).values <= MOST_VALUES;
    let mut document = match is_small.then(|| serde_json::from_slice(&reply.body)) {
        Some(Ok(document @ Value::Object(_))) => document,
        _ => {
            return Err(MediationError::backend(
                "its reply is not a JSON object that can be filtered",
            ));
        }
    };
    let root_path = root.path_of(&[]);
    // The service's own name may be `processes`.
    let shows = |address: &str| match named_part(
        address
            .strip_prefix(errand.context.public_url)
            .unwrap_or(address),
    ) {
        Some(part) => errand
            .context
            .allows(errand.caller, &format!("{root_path}{part}")),
        None => true,
    };
    match description {
        Description::LandingPage => filter_links(&mut document, shows),
        Description::OpenApi => filter_paths(&mut document, shows),
    }
    Ok(Reply::new(
        reply.status,
        &reply.content_type,
        document.to_string(),
    ))
}

/// An address from its `/collections/` or `/processes/` on, if it names one.
fn named_part(address: &str) -> Option<&str> {
    let path = address.split(['?', '#']).next()?;
    let start = ["/collections/", "/processes/"]
        .iter()
        .filter_map(|word| path.find(word))
        .min()?;
    let part = path.get(start..)?;
    let id = part.split('/').nth(2)?;
    (!id.is_empty() && !id.starts_with('{')).then_some(part)
}

fn filter_links(page: &mut Value, shows: impl Fn(&str) -> bool) {
    if let Some(Value::Array(links)) = page.get_mut("links") {
        links.retain(|link| link.get("href").and_then(Value::as_str).is_some_and(&shows));
    }
}

fn filter_paths(document: &mut Value, shows: impl Fn(&str) -> bool) {
    let mut hidden = BTreeSet::new();
    let mut shown = BTreeSet::new();
    if let Some(Value::Object(paths)) = document.get_mut("paths") {
        paths.retain(|path, item| {
            let is_shown = shows(path);
            let names = if is_shown { &mut shown } else { &mut hidden };
            names.extend(ids_in(path));
            names.extend(tags_of(item));
            is_shown
        });
    }
    let is_hidden = |name: &Value| {
        name.as_str()
            .is_some_and(|name| hidden.contains(name) && !shown.contains(name))
    };
    if let Some(Value::Array(tags)) = document.get_mut("tags") {
        tags.retain(|tag| !tag.get("name").is_some_and(is_hidden));
    }
    drop_choices(document, &is_hidden);
}

/// What a path may call its collection or process, whose id may have slashes.
fn ids_in(path: &str) -> Vec<String> {
    let Some(id_onwards) = named_part(path).and_then(|part| part.splitn(3, '/').nth(2)) else {
        return Vec::new();
    };
    let decoded = percent_decode_str(id_onwards).decode_utf8_lossy();
    let ends = decoded
        .match_indices('/')
        .map(|(at, _)| at)
        .chain([decoded.len()]);
    ends.filter_map(|end| decoded.get(..end))
        .map(str::to_owned)
        .collect()
}

fn tags_of(path_item: &Value) -> impl Iterator<Item = String> {
    let operations = path_item
        .as_object()
        .into_iter()
        .flat_map(|item| item.values());
    let tags = operations
        .filter_map(|operation| operation.get("tags")?.as_array())
        .flatten();
    tags.filter_map(Value::as_str).map(str::to_owned)
}

/// A parameter's schema may offer every collection, and have one of them for its default.
fn drop_choices(value: &mut Value, is_hidden: &impl Fn(&Value) -> bool) {
    match value {
        Value::Array(items) => {
            for item in items {
                drop_choices(item, is_hidden);
            }
        }
        Value::Object(members) => {
            members.retain(|key, member| {
                !(matches!(key.as_str(), "default" | "example") && is_hidden(member))
            });
            for (key, member) in members {
                match member {
                    Value::Array(choices) if key == "enum" => {
                        choices.retain(|choice| !is_hidden(choice))
                    }
                    other => drop_choices(other, is_hidden),
                }
            }
        }
        _ => {}
    }
}
