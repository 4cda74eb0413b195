//! The bodies of writes. pgstac obeys the ids in a body, whatever the path says.

use magpie_core::Extent::{Exact, Throughout};
use magpie_core::Permission;
use serde_json::value::RawValue;

use crate::json_api::{Inquiry, Object, by_id, checked_json};
use crate::{Questions, Refusal};

pub(super) fn ask_to_add_collection(
    inquiry: &Inquiry<'_>,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    let mut covered = inquiry.tree.collections.clone();
    if !inquiry.request.body_is_unseen()
        && let Some(id) = id_of(&Object::parse(checked_json(inquiry.request)?, "its body")?)?
    {
        covered = by_id(&covered, &id)?;
    }
    covered.ask(Permission::WRITE, Throughout, asked);
    Ok(())
}

/// The body is one item, or has several under `features` or `items`.
pub(super) fn ask_to_add_items(
    inquiry: &Inquiry<'_>,
    collection: &str,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    if inquiry.request.body_is_unseen() {
        ask_to_write_anywhere(inquiry, asked);
        return Ok(());
    }
    let items = inquiry.tree.collections.child(collection).child("items");
    let mut ask_about = |id: Option<&str>| {
        match id {
            Some(id) => by_id(&items, id)?.ask(Permission::WRITE, Exact, asked),
            None => items.ask(Permission::WRITE, Throughout, asked),
        }
        Ok::<(), Refusal>(())
    };
    let body = Object::parse(checked_json(inquiry.request)?, "its body")?;
    refuse_other(&body, "collection", collection)?;
    let mut records: Vec<&RawValue> = body.typed("features", "a list")?.unwrap_or_default();
    if let Some(by_key) = body.get("items")? {
        for (key, record) in Object::parse(by_key, "items")?.0 {
            ask_about(Some(&key))?;
            records.push(record);
        }
    }
    let own_id = id_of(&body)?;
    if own_id.is_some() || records.is_empty() {
        ask_about(own_id.as_deref())?;
    }
    for record in records {
        let record = Object::parse(record.get(), "an item")?;
        refuse_other(&record, "collection", collection)?;
        ask_about(id_of(&record)?.as_deref())?;
    }
    Ok(())
}

/// Refuses a `PUT` or a `PATCH` that would change another record than its path's.
pub(super) fn check_change(
    inquiry: &Inquiry<'_>,
    collection: &str,
    item: Option<&str>,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    if inquiry.request.body_is_unseen() {
        ask_to_write_anywhere(inquiry, asked);
        return Ok(());
    }
    let text = checked_json(inquiry.request)?;
    if inquiry.request.method() == "PATCH"
        && let Ok(operations) = serde_json::from_str::<Vec<&RawValue>>(text)
    {
        return operations.into_iter().try_for_each(check_operation);
    }
    let body = Object::parse(text, "its body")?;
    refuse_other(&body, "id", item.unwrap_or(collection))?;
    refuse_other(&body, "collection", collection)
}

/// Checks one operation of a JSON Patch.
fn check_operation(operation: &RawValue) -> Result<(), Refusal> {
    let operation = Object::parse(operation.get(), "an operation of the patch")?;
    let path: Option<String> = operation.typed("path", "a text")?;
    let from: Option<String> = operation.typed("from", "a text")?;
    for pointer in [path.unwrap_or_default()].into_iter().chain(from) {
        let first = pointer
            .split('/')
            .map(str::trim)
            .find(|name| !name.is_empty());
        if matches!(
            first.map(str::to_lowercase).as_deref(),
            None | Some("id" | "collection")
        ) {
            return Err(Refusal::Withheld(
                "a patch of the whole record, its id or its collection".to_owned(),
            ));
        }
    }
    Ok(())
}

fn ask_to_write_anywhere(inquiry: &Inquiry<'_>, asked: &mut Questions) {
    inquiry
        .tree
        .collections
        .ask(Permission::WRITE, Throughout, asked);
}

/// pgstac trims nothing, but another backend may.
fn id_of(record: &Object<'_>) -> Result<Option<String>, Refusal> {
    match record.typed::<String>("id", "a text")? {
        Some(id) if id.trim() != id => {
            Err(Refusal::unreadable("an id starts or ends with a blank"))
        }
        id => Ok(id),
    }
}

fn refuse_other(record: &Object<'_>, key: &str, in_path: &str) -> Result<(), Refusal> {
    match record.typed::<String>(key, "a text")? {
        Some(given) if given != in_path => Err(Refusal::unreadable(format!(
            "the {key} in its body differs from that in its path"
        ))),
        _ => Ok(()),
    }
}
