//! The formats of an answer, and which one a caller gets.

use std::fmt::Write as _;
use std::io;

use actix_http::header::HeaderMap;
use maud::html;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::header;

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

    /// The error is the media type that was asked for.
    pub(crate) fn negotiate(word: Option<&str>, headers: &HeaderMap) -> Result<Self, String> {
        let by_type = |wanted: &str| {
            Self::ALL
                .into_iter()
                .find(|format| format.media_type().eq_ignore_ascii_case(wanted))
        };
        let by_word = word.and_then(|word| match word.to_ascii_lowercase().as_str() {
            "json" => Some(Self::Json),
            "html" => Some(Self::Html),
            "text" | "plain" => Some(Self::Plain),
            "xml" => Some(Self::TextXml),
            other => by_type(other),
        });
        let agent = header(headers, "user-agent").unwrap_or_default();
        let accepted = header(headers, "accept")
            .unwrap_or_default()
            .split([',', ';'])
            .next()
            .unwrap_or_default()
            .trim();
        let takes_json = ["Mozilla", "Chrome", "Safari"]
            .iter()
            .any(|it| agent.contains(it))
            || matches!(accepted, "" | "*/*");
        by_word
            .or(takes_json.then_some(Self::Json))
            .or_else(|| by_type(accepted))
            .ok_or_else(|| accepted.to_owned())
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
        format!(
            "{}; charset=UTF-8",
            if self == Self::ApplicationXml {
                Self::TextXml
            } else {
                self
            }
            .media_type()
        )
    }

    pub(crate) fn convert(self, json: Vec<u8>) -> serde_json::Result<Vec<u8>> {
        if matches!(self, Self::Json | Self::Plain) {
            return Ok(json);
        }
        // Our own trees are up to twice as deep as serde_json allows by default.
        let mut reader = serde_json::Deserializer::from_slice(&json);
        reader.disable_recursion_limit();
        let value = Value::deserialize(&mut reader)?;
        if self == Self::Html {
            let page = html! { html { head { meta charset="utf-8"; title { "Magpie" } } body { pre { (format!("{value:#}")) } } } };
            return Ok(page.into_string().replace("&quot;", "\"").into_bytes());
        }
        let mut xml = r#"<?xml version="1.0" encoding="UTF-8" ?><response>"#.to_owned();
        write_children(&mut xml, &value);
        Ok((xml + "</response>").into_bytes())
    }
}

fn write_children(xml: &mut String, value: &Value) {
    match value {
        Value::Object(members) => members
            .iter()
            .for_each(|(key, member)| write_element(xml, key, member)),
        Value::Array(items) => items
            .iter()
            .for_each(|item| write_element(xml, "item", item)),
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
    let is_name = key.starts_with(|c: char| c.is_ascii_alphabetic())
        && key
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    let (name, attribute) = if is_name {
        (key, String::new())
    } else {
        ("key", format!(" name=\"{}\"", xml_text(key)))
    };
    _ = write!(xml, "<{name}{attribute} type=\"{kind}\">");
    write_children(xml, value);
    _ = write!(xml, "</{name}>");
}

/// Text escaped for XML, which cannot hold most control characters at all.
pub(crate) fn xml_text(text: &str) -> String {
    let is_forbidden =
        |c: char| (c < ' ' && !"\t\r\n".contains(c)) || matches!(c, '\u{fffe}' | '\u{ffff}');
    html! { (text.replace(is_forbidden, "\u{fffd}")) }.into_string()
}

/// JSON with a blank after each colon. A deployed script searches our answers for `"authenticated": true`.
pub(crate) fn write_json(sink: &mut Vec<u8>, value: &impl Serialize) -> serde_json::Result<()> {
    struct Spaced;
    impl serde_json::ser::Formatter for Spaced {
        fn begin_object_value<W: ?Sized + io::Write>(&mut self, writer: &mut W) -> io::Result<()> {
            writer.write_all(b": ")
        }
    }
    value.serialize(&mut serde_json::Serializer::with_formatter(sink, Spaced))
}
