//! Searches, and the items of one collection: what they need, and what of them is shown.

use std::sync::Arc;

use magpie_core::Extent::{Exact, Inside, Throughout};
use magpie_core::{Extent, Permission};
use serde_json::Value;

use crate::escape::percent_encode;
use crate::json_api::{
    Call, Inquiry, List, Listing, NamedCollections, Object, Root, Tree, all_ids, by_id,
    checked_json, named_collections,
};
use crate::mediation::{Errand, MediationError, Reply};
use crate::query::Query;
use crate::{MAX_NAMES, Questions, Refusal, Request};

/// How much of a URL the collections of a narrowed search may take.
const LONGEST_NARROWING: usize = 8 << 10;
/// What an item is judged by.
const IDENTITY: [&str; 2] = ["id", "collection"];

pub(super) fn ask_about(inquiry: &Inquiry<'_>, asked: &mut Questions) -> Result<(), Refusal> {
    let request = inquiry.request;
    inquiry.ask_for_entry(asked);
    let named = collections_of(request)?;
    let extent = if inquiry.can_filter {
        Inside
    } else {
        Throughout
    };
    for id in &named.ids {
        by_id(&inquiry.tree.collections, id)?
            .child("items")
            .ask(Permission::READ, extent, asked);
    }
    // Only a filtered search is sure to lose the query of a `POST`, and the body of a `GET`.
    let has_second_source = if request.is_read() {
        request.body_is_unseen() || !request.body().is_empty()
    } else {
        !request.query().is_empty()
    };
    if !inquiry.can_filter && (!named.is_exhaustive || has_second_source) {
        inquiry
            .tree
            .collections
            .ask(Permission::READ, Throughout, asked);
    }
    Ok(())
}

/// What the query of a `GET` names, or the body of a `POST`.
fn collections_of(request: &Request<'_>) -> Result<NamedCollections, Refusal> {
    if request.is_read() {
        let query = Query::parse(request.query())?;
        if query.values("collections").count() > 1 {
            return Err(Refusal::unreadable(
                "collections is given twice; separate the ids by commas",
            ));
        }
        return Ok(named_collections(&query));
    }
    let mut body = Object::default();
    if !request.body_is_unseen() {
        body = Object::parse(checked_json(request)?, "its body")?;
    }
    let ids: Vec<String> = body
        .typed("collections", "a list of texts")?
        .unwrap_or_default();
    if ids.len() > MAX_NAMES {
        return Err(Refusal::TooManyNames);
    }
    Ok(NamedCollections::new(
        ids.iter().map(String::as_str),
        body.keys(),
    ))
}

/// A page of a search, or of the items of one collection.
pub(super) async fn compose(
    errand: Errand<'_>,
    root: &Root,
    path: String,
    collection: Option<&str>,
) -> Result<Reply, MediationError> {
    let tree = root.tree(errand.context.destination.root());
    let has_items = |id: &str, extent: Extent| {
        by_id(&tree.collections, id).is_ok_and(|it| {
            it.child("items")
                .allows(errand.caller, Permission::READ, extent)
        })
    };
    let mut listing = Listing::new(errand, List::Items, path)?;
    keep_identity(&mut listing.first);
    if let Some(collection) = collection {
        listing.is_whole =
            has_items(collection, Throughout) && !listing.first.query.has("collections");
    } else {
        let mut named = collections_of(&errand.context.request)?;
        if named.ids.is_empty() {
            let all = backend_collections(errand, root).await?;
            let visible: Vec<&str> = all
                .iter()
                .map(String::as_str)
                .filter(|id| has_items(id, Inside))
                .collect();
            // rustac takes an empty list for all.
            if visible.is_empty() {
                return listing.empty();
            }
            if listing.first.is_post() || fits_in_url(&visible) {
                named = NamedCollections::new(visible.iter().copied(), listing.first.keys());
                listing.first.set("collections", visible);
            }
        }
        listing.is_whole =
            named.is_exhaustive && named.ids.iter().all(|id| has_items(id, Throughout));
    }
    listing
        .compose(|item| {
            let collection = item.collection.as_deref().or(collection);
            collection.is_some_and(|collection| shows_item(errand, &tree, collection, &item.id))
        })
        .await
}

fn shows_item(errand: Errand<'_>, tree: &Tree<'_>, collection: &str, item: &str) -> bool {
    let place = by_id(&tree.collections, collection).and_then(|it| by_id(&it.child("items"), item));
    place.is_ok_and(|place| place.allows(errand.caller, Permission::READ, Exact))
}

async fn backend_collections(
    errand: Errand<'_>,
    root: &Root,
) -> Result<Arc<[String]>, MediationError> {
    if let Some(ids) = errand.proxy.recall() {
        return Ok(ids);
    }
    let ids: Arc<[String]> = all_ids(errand, List::Collections, root.path_of(&["collections"]))
        .await?
        .into();
    errand.proxy.remember(Arc::clone(&ids));
    Ok(ids)
}

fn fits_in_url(ids: &[&str]) -> bool {
    !ids.iter().any(|id| id.contains(','))
        && percent_encode(&ids.join(",")).len() <= LONGEST_NARROWING
}

/// Keeps the extension `fields` from taking away what an item is judged by.
fn keep_identity(call: &mut Call) {
    match call.take("fields") {
        Some(Value::String(list)) => {
            let mut fields: Vec<&str> = list
                .split(',')
                .filter(|field| !field.trim().is_empty())
                .collect();
            // A list that only excludes leaves all else in, and would not if it named these.
            let includes_some = fields.iter().any(|field| !field.starts_with('-'));
            fields.retain(|field| !IDENTITY.contains(&field.trim().trim_start_matches(['-', '+'])));
            if includes_some {
                fields.extend(IDENTITY);
            }
            if !fields.is_empty() {
                call.set("fields", fields.join(","));
            }
        }
        Some(mut fields) => {
            if let Some(Value::Array(excluded)) = fields.get_mut("exclude") {
                excluded.retain(|field| !IDENTITY.iter().any(|own| field == own));
            }
            if let Some(Value::Array(included)) = fields.get_mut("include")
                && !included.is_empty()
            {
                included.extend(IDENTITY.map(Value::from));
            }
            call.set("fields", fields);
        }
        None => {}
    }
}
