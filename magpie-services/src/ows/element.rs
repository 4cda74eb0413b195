//! What the name and the attributes of one XML element say about a request.

use super::document::{Document, QualifiedName, RootAttribute};
use super::names::{Names, of_bounded_length};
use super::protocol::Protocol;
use crate::xml::{Element, split_name};
use crate::{MAX_NAMES, Refusal};

pub(super) fn read_root(
    root: &Element<'_>,
    namespace: &str,
    document: &mut Document,
) -> Result<(), Refusal> {
    // GeoServer chooses the parser, and so the protocol, by the namespace.
    if let Some(protocol) = Protocol::of_namespace(namespace) {
        document.services.push(protocol.as_str().to_owned());
    }
    for attribute in root.attributes() {
        let attribute = attribute?;
        if attribute.declared_prefix().is_some() {
            continue;
        }
        let value = attribute.value()?.into_owned();
        if attribute.name == "version" {
            document.version = value.trim().to_owned();
        } else if attribute.is_named(&["service"]) {
            document.services.push(value.trim().to_owned());
        }
        let (_, name) = split_name(attribute.name);
        document.attributes.push(RootAttribute {
            name: name.to_owned(),
            value,
        });
    }
    Ok(())
}

/// Adds the feature types that the element's attributes name. Returns whether a backend takes the
/// element's own type from one of them.
pub(super) fn read_type_attributes(
    element: &Element<'_>,
    namespace: &str,
    document: &mut Document,
) -> Result<bool, Refusal> {
    let mut has_type = false;
    for attribute in element.attributes() {
        let attribute = attribute?;
        if attribute.is_named(&["typeName", "typeNames"]) {
            let names_one = add_type_names(&mut document.feature_types.names, &attribute.value()?)?;
            has_type |= names_one
                && gives_type(
                    attribute.name,
                    element.local_name(),
                    namespace,
                    &document.version,
                );
        }
    }
    document.feature_types.is_standard |= has_type;
    Ok(has_type)
}

pub(super) fn add_written_type(
    namespace: &str,
    local: &str,
    document: &mut Document,
) -> Result<(), Refusal> {
    document.written_types.insert(QualifiedName {
        namespace: namespace.to_owned(),
        local: of_bounded_length(local)?.to_owned(),
    });
    if document.written_types.len() > MAX_NAMES {
        return Err(Refusal::TooManyNames);
    }
    document.feature_types.is_standard = true;
    // GeoServer unpacks a collection, whose members may be of any type.
    if is_any(local, &["FeatureCollection", "SimpleFeatureCollection"]) {
        document.feature_types.names.open();
    }
    Ok(())
}

/// Whether a backend takes the element's feature type from that attribute. It ignores the one of the other version, and
/// then goes by the ids in the filter.
fn gives_type(attribute: &str, element: &str, namespace: &str, version: &str) -> bool {
    let may_be_new = namespace.ends_with("/wfs/2.0") || version.starts_with('2');
    let may_be_old = namespace.ends_with("/wfs") || version.starts_with('1');
    match (element, attribute) {
        ("Query", "typeName") => !may_be_new,
        ("Query", "typeNames") => !may_be_old,
        ("Lock" | "Update" | "Delete", "typeName") => true,
        _ => false,
    }
}

/// Whether it has any that does not declare a namespace.
pub(super) fn has_attributes(element: &Element<'_>) -> Result<bool, Refusal> {
    for attribute in element.attributes() {
        if attribute?.declared_prefix().is_none() {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(super) fn is_any(name: &str, candidates: &[&str]) -> bool {
    candidates
        .iter()
        .any(|candidate| name.eq_ignore_ascii_case(candidate))
}

/// Returns whether the list has any name.
pub(super) fn add_type_names(names: &mut Names, list: &str) -> Result<bool, Refusal> {
    let is_separator =
        |character: char| matches!(character, ',' | '(' | ')') || character.is_whitespace();
    let mut has_name = false;
    for name in list.split(is_separator).filter(|name| !name.is_empty()) {
        names.add(name)?;
        has_name = true;
    }
    // MapServer lets the name of a type have blanks.
    for name in list.split(',').filter(|name| name.trim().contains(' ')) {
        names.add_possible(name)?;
    }
    Ok(has_name)
}
