//! From a webhook's payload and an event's parameters to a body.

use std::convert::identity;

use serde_json::{Map, Value};

/// The media type and the body of a call. `{{name}}` in any string of the payload, keys included,
/// stands for that parameter. Alone it keeps the parameter's type; what is filled in is never read
/// again as a template.
///
/// ```
/// use serde_json::json;
///
/// let parameters = json!({"user.id": 4}).as_object().cloned().unwrap_or_default();
/// let payload = json!({"id": "{{user.id}}", "text": "user #{{user.id}}"});
/// let (media_type, body) = magpie_sync::webhooks::render(Some(&payload), None, &parameters);
/// assert_eq!(media_type, "application/json");
/// assert_eq!(body, r#"{"id":4,"text":"user #4"}"#);
/// ```
pub fn render(
    payload: Option<&Value>,
    format: Option<&str>,
    parameters: &Map<String, Value>,
) -> (&'static str, String) {
    let media_type = match format.map(str::to_lowercase).as_deref() {
        Some("text" | "plain" | "text/plain") => "text/plain",
        Some("xml" | "text/xml") => "text/xml",
        Some("application/xml") => "application/xml",
        Some("html" | "text/html") => "text/html",
        _ => "application/json",
    };
    // In a body that is markup, a name such as `<b>` must stay text.
    let is_markup = media_type.ends_with("ml");
    let filled = match payload {
        None => return (media_type, String::new()),
        Some(Value::String(text)) if is_markup => fill_text(text, parameters, escape_markup),
        Some(payload) => fill(payload, parameters),
    };
    let body = match filled {
        _ if media_type == "application/json" => filled.to_string(),
        Value::Object(members) => form(&members),
        other => as_text(&other),
    };
    (media_type, body)
}

fn fill(template: &Value, parameters: &Map<String, Value>) -> Value {
    match template {
        Value::Array(items) => items.iter().map(|item| fill(item, parameters)).collect(),
        Value::Object(members) => {
            let mut filled = Map::new();
            for (key, item) in members {
                let key = as_text(&fill_text(key, parameters, identity));
                filled.insert(key, fill(item, parameters));
            }
            filled.into()
        }
        Value::String(text) => fill_text(text, parameters, identity),
        other => other.clone(),
    }
}

fn fill_text(text: &str, parameters: &Map<String, Value>, escape: fn(String) -> String) -> Value {
    if let Some(value) = lone_parameter(text, parameters) {
        return value.clone();
    }
    // Quotes around a lone parameter ask for it as text.
    if let Some(value) = unquoted(text).and_then(|inner| lone_parameter(inner, parameters)) {
        return as_text(value).into();
    }
    substitute(text, parameters, escape).into()
}

/// The parameter that is all of the text, unless it is a string, which is filled in like any other.
fn lone_parameter<'a>(text: &str, parameters: &'a Map<String, Value>) -> Option<&'a Value> {
    let name = text.strip_prefix("{{")?.strip_suffix("}}")?;
    parameters.get(name).filter(|value| !value.is_string())
}

fn unquoted(text: &str) -> Option<&str> {
    let within = |quote: char| text.strip_prefix(quote)?.strip_suffix(quote);
    within('\'').or_else(|| within('"'))
}

/// Replaces each `{{name}}` that names a parameter, and leaves any other as it is.
fn substitute(
    mut text: &str,
    parameters: &Map<String, Value>,
    escape: fn(String) -> String,
) -> String {
    let mut filled = String::new();
    while let Some((before, after)) = text.split_once("}}") {
        if let Some((start, name)) = before.rsplit_once("{{")
            && let Some(value) = parameters.get(name)
        {
            filled.extend([start, &escape(as_text(value))]);
        } else {
            filled.extend([before, "}}"]);
        }
        text = after;
    }
    filled.push_str(text);
    filled
}

fn escape_markup(text: String) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// A value as Python writes it, which is what receivers have been given.
fn as_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => "None".to_owned(),
        Value::Bool(true) => "True".to_owned(),
        Value::Bool(false) => "False".to_owned(),
        other => other.to_string(),
    }
}

/// A URL-encoded form, in which a list repeats its key and a null is left out.
fn form(members: &Map<String, Value>) -> String {
    let mut form = url::form_urlencoded::Serializer::new(String::new());
    for (key, value) in members {
        let items = match value {
            Value::Array(items) => items.as_slice(),
            single => std::slice::from_ref(single),
        };
        for item in items.iter().filter(|item| !item.is_null()) {
            form.append_pair(key, &as_text(item));
        }
    }
    form.finish()
}
