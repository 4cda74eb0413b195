//! What each endpoint needs.

use magpie_core::Extent::{Exact, Throughout};
use magpie_core::{Permission, fold_name};

use super::endpoint::Endpoint;
use crate::json_api::{
    Inquiry, NamedCollections, Object, by_id, checked_json, named_collections, without_format,
};
use crate::query::Query;
use crate::routes::{Place, permission_for};
use crate::{Questions, Refusal};

pub(super) fn ask_about(
    inquiry: &Inquiry<'_>,
    names: &[&str],
    asked: &mut Questions,
) -> Result<(), Refusal> {
    let request = inquiry.request;
    let top = &inquiry.tree.top;
    // A coverage is all numbers, and may be large.
    if names.last() != Some(&"coverage") {
        asked.expect_links();
    }
    match Endpoint::of(request, names) {
        Endpoint::Description(_) => {
            inquiry.ask_for_entry(asked);
            inquiry.ask_for_names(&inquiry.tree.collections, asked);
            inquiry.ask_for_names(&top.child("processes"), asked);
        }
        Endpoint::OpenPage => inquiry.ask_for_open_page(asked)?,
        Endpoint::Collections | Endpoint::Processes => {
            match names {
                [_] => inquiry.ask_for_entry(asked),
                _ => inquiry.ask_about(names, Permission::READ, Exact, asked),
            }
            inquiry.ask_for_names(&top.down(names), asked);
        }
        Endpoint::Data => ask_to_read_data(inquiry, names, asked)?,
        Endpoint::PostedItems => ask_about_posted_items(inquiry, names, asked)?,
        Endpoint::DataChange => {
            let is_one_feature =
                matches!(names, [_, _, .., "items", _]) && request.method() != "POST";
            let is_description = names.len() == 2 && matches!(request.method(), "PUT" | "PATCH");
            let extent = if is_one_feature || is_description {
                Exact
            } else {
                Throughout
            };
            inquiry.ask_about(names, Permission::WRITE, extent, asked);
        }
        Endpoint::Combination => {
            if !ask_about_named_collections(inquiry, asked)?.is_exhaustive {
                inquiry
                    .tree
                    .collections
                    .ask(Permission::READ, Throughout, asked);
            }
        }
        Endpoint::Process(process) => {
            inquiry.ask_about(names, permission_for(request), Exact, asked);
            ask_about_unversioned(inquiry, process, permission_for(request), asked);
        }
        Endpoint::Execute(process) => {
            inquiry.ask_about(process, Permission::EXECUTE, Exact, asked);
            ask_about_unversioned(inquiry, process, Permission::EXECUTE, asked);
        }
        Endpoint::Deploy => inquiry.ask_about(names, Permission::WRITE, Throughout, asked),
        Endpoint::ExecuteAny => ask_to_execute_any(inquiry, asked),
        Endpoint::Jobs => {
            inquiry.ask_for_entry(asked);
            if !inquiry.can_filter {
                top.child("jobs").ask(Permission::STATUS, Throughout, asked);
            }
        }
        Endpoint::Job(job, rest) => {
            asked.may_be_recent |= !top.child("jobs").child(job).is_registered();
            inquiry.ask_about(
                &[&["jobs", job], rest].concat(),
                job_permission(inquiry),
                Exact,
                asked,
            );
        }
        Endpoint::Unknown => ask_about_unknown(inquiry, names, asked),
    }
    Ok(())
}

fn ask_to_read_data(
    inquiry: &Inquiry<'_>,
    names: &[&str],
    asked: &mut Questions,
) -> Result<(), Refusal> {
    // Features are never filtered.
    let lists_features = names.len() > 2
        && names
            .last()
            .is_some_and(|last| fold_name(without_format(last)) == "items");
    let extent = if lists_features { Throughout } else { Exact };
    inquiry.ask_about(names, Permission::READ, extent, asked);
    ask_about_named_collections(inquiry, asked)?;
    Ok(())
}

fn ask_about_named_collections(
    inquiry: &Inquiry<'_>,
    asked: &mut Questions,
) -> Result<NamedCollections, Refusal> {
    let named = named_collections(&Query::parse(inquiry.request.query())?);
    for id in &named.ids {
        by_id(&inquiry.tree.collections, id)?.ask(Permission::READ, Throughout, asked);
    }
    Ok(named)
}

/// OWSLib sends a query as plain JSON, so the body must tell. Where it could be either, both are asked.
fn ask_about_posted_items(
    inquiry: &Inquiry<'_>,
    names: &[&str],
    asked: &mut Questions,
) -> Result<(), Refusal> {
    let request = inquiry.request;
    let mut body = Object::default();
    if !request.body_is_unseen() {
        body = Object::parse(checked_json(request)?, "its body")?;
    }
    let has_operator = body.get("op")?.is_some();
    let has_features = body.get("type")?.is_some() || body.get("features")?.is_some();
    // pygeoapi goes by the content type alone, and runs a query for any but this one.
    if has_operator || !has_features || request.content_type() != "application/geo+json" {
        ask_to_read_data(inquiry, names, asked)?;
    }
    if has_features
        || !has_operator
        || request
            .content_type()
            .to_ascii_lowercase()
            .contains("geo+json")
    {
        inquiry.ask_about(names, Permission::WRITE, Throughout, asked);
    }
    Ok(())
}

/// To Weaver, `P:VERSION` is a revision of `P`. This is `P`, if that is registered.
pub(super) fn unversioned<'a>(processes: &Place<'a>, id: &str) -> Option<Place<'a>> {
    let (process, _version) = id.rsplit_once(':')?;
    Some(processes.child(process)).filter(Place::is_registered)
}

fn ask_about_unversioned(
    inquiry: &Inquiry<'_>,
    process: &[&str],
    permission: Permission,
    asked: &mut Questions,
) {
    if let Some((id, above)) = process.split_last()
        && let Some(place) = unversioned(&inquiry.tree.top.down(above), id)
    {
        place.ask(permission, Exact, asked);
    }
}

fn ask_to_execute_any(inquiry: &Inquiry<'_>, asked: &mut Questions) {
    let needed = inquiry
        .tree
        .top
        .child("processes")
        .questions(Permission::EXECUTE, Throughout);
    // The body may also name a process of one of Weaver's providers.
    let providers = inquiry.tree.top.child("providers");
    let mut undenied = Questions::default();
    if providers.is_registered() {
        providers.ask(Permission::EXECUTE, Throughout, &mut undenied);
    }
    asked.ask_unless_denied(needed, undenied);
}

fn job_permission(inquiry: &Inquiry<'_>) -> Permission {
    if inquiry.request.is_read() {
        Permission::STATUS
    } else {
        Permission::DISMISS
    }
}

/// A backend may take another spelling, such as `Jobs` or `jobs.json`, for the endpoint.
fn ask_about_unknown(inquiry: &Inquiry<'_>, names: &[&str], asked: &mut Questions) {
    inquiry.ask_about_unknown(names, asked);
    let has = |word: &str| {
        names
            .iter()
            .any(|name| fold_name(without_format(name)) == word)
    };
    if has("jobs") {
        inquiry
            .tree
            .top
            .child("jobs")
            .ask(job_permission(inquiry), Throughout, asked);
    }
    if has("processes") && inquiry.request.is_read() {
        inquiry
            .tree
            .top
            .child("processes")
            .ask(Permission::READ, Throughout, asked);
    }
    if !inquiry.request.is_read() && (has("processes") || has("execution") || has("jobs")) {
        ask_to_execute_any(inquiry, asked);
    }
}
