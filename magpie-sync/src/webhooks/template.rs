//! From a webhook's payload and an event's parameters to a body.

use serde_json::{Map, Value};

/// The media type and the body of a call. `{{name}}` in any string of the payload, keys included, stands for that
/// parameter. Alone it keeps the parameter's type; what is filled in is never read again as a template.
///
/// ```
/// use serde_json::json;
///
/// let parameters = json!({"user.id": 4}).as_object().cloned().unwrap_or_default();
/// let payload = json!({"id": "{{user.id}}", "text": "user #{{user.id}}"});
/// let (media_type, body) = magpie_sync::webhooks::render(Some(&payload), None, &parameters);
/// assert_eq!((media_type, body.as_str()), ("application/json", r#"{"id":4,"text":"user #4"}"#));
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
    let is_markup = media_type.ends_with("ml") && payload.is_some_and(Value::is_string);
    let body = match payload.map(|payload| fill(payload, parameters, is_markup)) {
        None => String::new(),
        Some(filled) if media_type == "application/json" => filled.to_string(),
        Some(Value::Object(members)) => form(&members),
        Some(other) => as_text(&other),
    };
    (media_type, body)
}

fn fill(template: &Value, parameters: &Map<String, Value>, is_markup: bool) -> Value {
    match template {
        Value::Array(items) => items
            .iter()
            .map(|item| fill(item, parameters, false))
            .collect(),
        Value::Object(members) => members
            .iter()
            .map(|(key, item)| {
                (
                    as_text(&fill(&key.as_str().into(), parameters, false)),
                    fill(item, parameters, false),
                )
            })
            .collect(),
        Value::String(text) => {
            let alone = |text: &str| {
                parameters
                    .get(text.strip_prefix("{{")?.strip_suffix("}}")?)
                    .filter(|value| !value.is_string())
            };
            let quoted = ['\'', '"']
                .into_iter()
                .find_map(|quote| alone(text.strip_prefix(quote)?.strip_suffix(quote)?));
            alone(text)
                .cloned()
                .or(quoted.map(|value| as_text(value).into()))
                .unwrap_or_else(|| substitute(text, parameters, is_markup).into())
        }
        other => other.clone(),
    }
}

fn substitute(mut text: &str, parameters: &Map<String, Value>, is_markup: bool) -> String {
    let mut filled = String::new();
    while let Some((before, after)) = text.split_once("}}") {
        match before
            .rsplit_once("{{")
            .and_then(|(start, name)| Some((start, as_text(parameters.get(name)?))))
        {
            Some((start, value)) if is_markup => {
                let entities = [
                    ("&", "&amp;"),
                    ("<", "&lt;"),
                    (">", "&gt;"),
                    ("\"", "&quot;"),
                    ("'", "&#39;"),
                ];
                filled.extend([
                    start,
                    &entities
                        .iter()
                        .fold(value, |value, (plain, entity)| value.replace(plain, entity)),
                ]);
            }
            Some((start, value)) => filled.extend([start, &value]),
            None => filled.extend([before, "}}"]),
        }
        text = after;
    }
    filled.push_str(text);
    filled
}

/// As Python writes it, which is what receivers have been given.
fn as_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => "None".to_owned(),
        Value::Bool(flag) => if *flag { "True" } else { "False" }.to_owned(),
        other => other.to_string(),
    }
}

fn form(members: &Map<String, Value>) -> String {
    let mut form = url::form_urlencoded::Serializer::new(String::new());
    for (key, value) in members {
        let values = value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice);
        form.extend_pairs(
            values
                .iter()
                .filter(|value| !value.is_null())
                .map(|value| (key, as_text(value))),
        );
    }
    form.finish()
}
