//! The formats of an answer, and which one a caller gets.

use std::fmt::Write as _;
use std::io;

use actix_http::header::HeaderMap;
use maud::html;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::headers::header;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Json,
    Html,
    Plain,
    TextXml,
    ApplicationXml,
}

impl Format {
    pub(crate) const ALL: [Self; 5] = [
        Self::Json,
        Self::Html,
        Self::Plain,
        Self::TextXml,
        Self::ApplicationXml,
    ];

    /// Chooses by the query's `format`, or else by the first type in `Accept`. The error is the
    /// media type that was asked for.
    pub(crate) fn negotiate(word: Option<&str>, headers: &HeaderMap) -> Result<Self, String> {
        if let Some(format) = word.and_then(Self::from_word) {
            return Ok(format);
        }
        // A browser asks for HTML first, but the contract gives it JSON.
        let agent = header(headers, "user-agent").unwrap_or_default();
        let is_browser = ["Mozilla", "Chrome", "Safari"]
            .iter()
            .any(|name| agent.contains(name));
        let accept = header(headers, "accept").unwrap_or_default();
        let wanted = accept.split([',', ';']).next().unwrap_or_default().trim();
        if is_browser || matches!(wanted, "" | "*/*") {
            return Ok(Self::Json);
        }
        Self::from_media_type(wanted).ok_or_else(|| wanted.to_owned())
    }

    fn from_word(word: &str) -> Option<Self> {
        match word.to_ascii_lowercase().as_str() {
            "json" => Some(Self::Json),
            "html" => Some(Self::Html),
            "text" | "plain" => Some(Self::Plain),
            "xml" => Some(Self::TextXml),
            other => Self::from_media_type(other),
        }
    }

    fn from_media_type(wanted: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|format| format.media_type().eq_ignore_ascii_case(wanted))
    }

    pub(crate) fn media_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Html => "text/html",
            Self::Plain => "text/plain",
            Self::TextXml => "text/xml",
            Self::ApplicationXml => "application/xml",
        }
    }

    pub(crate) fn content_type(self) -> String {
        // The contract sends both kinds of XML as `text/xml`.
        let sent_as = match self {
            Self::ApplicationXml => Self::TextXml,
            other => other,
        };
        format!("{}; charset=UTF-8", sent_as.media_type())
    }

    /// Rewrites an answer from JSON into this format.
    pub(crate) fn convert(self, json: Vec<u8>) -> serde_json::Result<Vec<u8>> {
        if matches!(self, Self::Json | Self::Plain) {
            return Ok(json);
        }
        // Our own trees are up to twice as deep as serde_json allows by default.
        let mut reader = serde_json::Deserializer::from_slice(&json);
        reader.disable_recursion_limit();
        let value = Value::deserialize(&mut reader)?;
        if self == Self::Html {
            let page = html! {
                html {
                    head { meta charset="utf-8"; title { "Magpie" } }
                    body { pre { (format!("{value:#}")) } }
                }
            };
            // Quotes need no escape in an element's text, and the JSON is easier to read without.
            return Ok(page.into_string().replace("&quot;", "\"").into_bytes());
        }
        let mut xml = r#"<?xml version="1.0" encoding="UTF-8" ?><response>"#.to_owned();
        write_children(&mut xml, &value);
        Ok((xml + "</response>").into_bytes())
    }
}

fn write_children(xml: &mut String, value: &Value) {
    match value {
        Value::Object(members) => {
            for (key, member) in members {
                write_element(xml, key, member);
            }
        }
        Value::Array(items) => {
            for item in items {
                write_element(xml, "item", item);
            }
        }
        Value::String(text) => xml.push_str(&xml_text(text)),
        Value::Null => {}
        other => _ = write!(xml, "{other}"),
    }
}

fn write_element(xml: &mut String, key: &str, value: &Value) {
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "bool",
        Value::Number(number) if number.is_f64() => "float",
        Value::Number(_) => "int",
        Value::String(_) => "str",
        Value::Array(_) => "list",
        Value::Object(_) => "dict",
    };
    let name = if is_element_name(key) {
        _ = write!(xml, r#"<{key} type="{kind}">"#);
        key
    } else {
        _ = write!(xml, r#"<key name="{}" type="{kind}">"#, xml_text(key));
        "key"
    };
    write_children(xml, value);
    _ = write!(xml, "</{name}>");
}

fn is_element_name(key: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte);
    key.starts_with(|first: char| first.is_ascii_alphabetic()) && key.bytes().all(is_allowed)
}

/// Text escaped for XML, which cannot hold most control characters at all.
fn xml_text(text: &str) -> String {
    let is_forbidden = |character| match character {
        '\t' | '\r' | '\n' => false,
        other => other < ' ' || matches!(other, '\u{fffe}' | '\u{ffff}'),
    };
    html! { (text.replace(is_forbidden, "\u{fffd}")) }.into_string()
}

/// JSON with a blank after each colon. A deployed script searches our answers for `"authenticated":
/// true`.
pub(crate) fn write_json(sink: &mut Vec<u8>, value: &impl Serialize) -> serde_json::Result<()> {
    struct Spaced;
    impl serde_json::ser::Formatter for Spaced {
        fn begin_object_value<W: ?Sized + io::Write>(&mut self, writer: &mut W) -> io::Result<()> {
            writer.write_all(b": ")
        }
    }
    value.serialize(&mut serde_json::Serializer::with_formatter(sink, Spaced))
}
