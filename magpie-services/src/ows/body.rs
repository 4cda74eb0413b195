//! The messages in a request. Backends differ on whether the query or the body counts, so each must be
//! allowed.

use encoding_rs::{Encoding, UTF_8};

use super::document::Document;
use super::message::Message;
use super::parameters::{Key, Parameters};
use super::{json, scan};
use crate::xml::looks_like_xml;
use crate::{Refusal, Request};

const FORM: &str = "application/x-www-form-urlencoded";

/// The kinds of body that a service type reads, besides forms.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Bodies {
    FormOnly,
    Xml,
    XmlAndJson,
}

/// Calls `judge` with each way in which some backend could read the request.
pub(crate) fn for_each_message(
    request: &Request<'_>,
    bodies: Bodies,
    mut judge: impl FnMut(&Message<'_>) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    let query = Parameters::parse(request.query().as_bytes());
    let query_alone = Message::of(query.check()?);
    if request.body().is_empty() {
        return judge(&query_alone);
    }
    let body = Body::of(request)?;
    let documents = body.documents(bodies)?;
    if let Some((document, nested)) = documents.split_first() {
        judge(&Message {
            parameters: &query,
            document: Some(document),
            nested,
            is_json: body.is_json,
        })?;
    }

    if body.may_be_form || documents.is_empty() {
        let merged = query.clone().and(body.bytes);
        if !body.is_xml || merged.has(Key::Request) {
            judge(&Message::of(merged.check()?))?;
        }
    }

    // A backend may ignore the body, and run what the query asks for.
    let root = documents.first().map_or("", |document| &document.operation);
    let repeats_root = query
        .values(Key::Request)
        .all(|operation| root.eq_ignore_ascii_case(operation));
    let body_overrides = body.is_form || (body.is_xml && repeats_root);
    if request.method() != "POST" || (query.has(Key::Request) && !body_overrides) {
        judge(&query_alone)?;
    }
    Ok(())
}

/// A body that is not empty, and what backends may take it for.
struct Body<'a> {
    bytes: &'a [u8],
    is_json: bool,
    is_xml: bool,
    /// Every backend takes it for a form.
    is_form: bool,
    may_be_form: bool,
}

impl<'a> Body<'a> {
    fn of(request: &Request<'a>) -> Result<Self, Refusal> {
        let content_type = request.content_type().to_ascii_lowercase();
        refuse_opaque(&content_type, request.content_encoding().trim())?;
        let media_type = content_type.split(';').next().unwrap_or_default().trim();
        // PyWPS looks for the word anywhere in the header, and GeoServer and MapServer compare only its
        // start.
        let is_json = content_type.contains("json");
        Ok(Self {
            bytes: request.body(),
            is_json,
            is_xml: !is_json && looks_like_xml(request.body()),
            is_form: media_type == FORM,
            may_be_form: content_type.contains("urlencoded"),
        })
    }

    /// The root's document and those nested in it, or none for a form.
    fn documents(&self, bodies: Bodies) -> Result<Vec<Document>, Refusal> {
        match bodies {
            Bodies::XmlAndJson if self.is_json && !self.may_be_form => {
                Ok(vec![json::read(self.bytes)?])
            }
            _ if self.is_json => Err(Refusal::unreadable("this service takes no JSON body")),
            Bodies::FormOnly if self.is_xml => {
                Err(Refusal::unreadable("this service takes no XML body"))
            }
            _ if self.is_xml => scan::read(self.bytes),
            // A lenient parser skips what precedes the first tag.
            _ if !self.is_form && self.bytes.contains(&b'<') => {
                Err(Refusal::unreadable("the body is neither XML nor a form"))
            }
            _ => Ok(Vec::new()),
        }
    }
}

/// Refuses a body whose bytes do not say what the backend will read.
fn refuse_opaque(content_type: &str, content_encoding: &str) -> Result<(), Refusal> {
    if !content_encoding.is_empty() && !content_encoding.eq_ignore_ascii_case("identity") {
        return Err(Refusal::unreadable("the body has a Content-Encoding"));
    }
    if content_type.contains("multipart") {
        return Err(Refusal::unreadable("the body is multipart"));
    }
    // A servlet container decodes the body by this parameter, and in EBCDIC or UTF-7 it would say
    // something else.
    for rest in content_type.split("charset").skip(1) {
        let parameter = rest.split(';').next().unwrap_or_default();
        let label = parameter.trim_matches([' ', '\t', '=', '"', '\'']);
        let is_plain = match Encoding::for_label(label.as_bytes()) {
            Some(encoding) if encoding == UTF_8 || encoding.is_single_byte() => true,
            Some(_) => label.starts_with("utf-16") && !content_type.contains(FORM),
            None => false,
        };
        if !is_plain {
            return Err(Refusal::unreadable(format!(
                "the charset {label:?} is not supported"
            )));
        }
    }
    Ok(())
}
