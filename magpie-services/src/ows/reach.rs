//! What an XML element that is not a name may lead a backend to read.

use super::document::Document;
use super::tables::is_local_function;
use crate::Refusal;
use crate::xml::Element;

/// How GeoServer knows a process's input that it is to take from its own services.
const INTERNAL: &str = "http://geoserver/";

/// Notes what an element reaches without naming it. `has_type` is whether it names a feature type.
pub(super) fn note_unnamed_data(
    element: &Element<'_>,
    has_type: bool,
    document: &mut Document,
) -> Result<(), Refusal> {
    let is_any = |names: &[&str]| {
        names
            .iter()
            .any(|name| element.local_name().eq_ignore_ascii_case(name))
    };
    let lacks_type = !has_type && is_any(&["Query", "Lock", "Update", "Delete"]);
    if lacks_type || is_any(&["StoredQuery", "Native"]) {
        document.feature_types.names.open();
    } else if is_any(&["UserLayer"]) {
        document.layers.names.open();
    } else if is_any(&["Function"]) && any_value(element, "name", |name| !is_local_function(name))?
    {
        document.reach_other_layers();
    } else if is_any(&["OnlineResource"]) && any_value(element, "href", may_be_fetched)? {
        // The backend would fetch the graphic and draw it, also if it is a map of its own.
        document.layers.names.open();
    }
    Ok(())
}

/// Whether the element is an input that GeoServer takes from its own services.
pub(super) fn is_internal_reference(element: &Element<'_>) -> Result<bool, Refusal> {
    Ok(element.local_name().eq_ignore_ascii_case("Reference")
        && any_value(element, "href", refers_to_geoserver)?)
}

/// Whether such an input's request is in its body. Otherwise it is the query of its address.
pub(super) fn has_request_in_body(reference: &Element<'_>) -> Result<bool, Refusal> {
    let is_other_than_post = any_value(reference, "method", |method| method != "POST")?;
    let has_method = any_value(reference, "method", |_| true)?;
    let has_query = any_value(reference, "href", |href| {
        href.contains('?') && !href.ends_with('?')
    })?;
    Ok(has_method && !is_other_than_post && !has_query)
}

pub(super) fn refers_to_geoserver(text: &str) -> bool {
    text.to_ascii_lowercase().contains(INTERNAL)
}

/// Whether a graphic's address is anything but inline data, or a file beside the backend's styles.
fn may_be_fetched(href: &str) -> bool {
    let is_plain_file =
        !href.contains([':', '$', '\\']) && !href.contains("..") && !href.starts_with('/');
    !is_plain_file && !href.starts_with("data:image/png") && !href.starts_with("data:image/jpeg")
}

/// Whether an attribute of that local name has such a value.
fn any_value(
    element: &Element<'_>,
    name: &str,
    holds: impl Fn(&str) -> bool,
) -> Result<bool, Refusal> {
    for attribute in element.attributes() {
        let attribute = attribute?;
        if attribute.is_named(&[name]) && holds(attribute.value()?.trim()) {
            return Ok(true);
        }
    }
    Ok(false)
}
