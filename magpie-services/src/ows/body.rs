//! The messages in a request. Backends differ on whether the query or the body counts, so each must be
//! allowed.

use encoding_rs::{Encoding, UTF_8};

use super::document::Document;
use super::message::Message;
use super::parameters::{Parameters, decode_lossy, folded_key, is_plain_key};
use super::tables::{Key, KnownKey, Table};
use super::vetting::{NO_OPTION, Vetting};
use super::{json, scan};
use crate::xml::looks_like_xml;
use crate::{Questions, Refusal, Request};

const FORM: &str = "application/x-www-form-urlencoded";

/// How much of a pair is decoded to find its key, of which each character may be an escape.
const LONGEST_START: usize = 256;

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
    vetting: &Vetting<'_>,
    asked: &mut Questions,
    mut judge: impl FnMut(&Message<'_>, &mut Questions) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    let mut read = |message: Message<'_>, asked: &mut Questions| {
        vetting.check_shape(&message, asked)?;
        judge(&message, asked)
    };
    let query = Parameters::parse(request.query().as_bytes());
    query.check()?;
    if request.body().is_empty() {
        return read(Message::of(&query)?, asked);
    }

    let body = Body::of(request)?;
    let documents = body.documents(bodies)?;
    let Some((root, nested)) = documents.split_first() else {
        let merged = query.clone().and(body.bytes);
        read(Message::of(merged.check()?)?, asked)?;
        // A backend may ignore a body that is not plainly a form, and run what the query asks for.
        if request.method() != "POST" || (query.has(Key::Request) && !body.is_form) {
            read(Message::of(&query)?, asked)?;
        }
        return Ok(());
    };
    read(
        Message::with_body(&query, root, nested, body.is_json)?,
        asked,
    )?;

    if body.is_xml
        && let Some(key) = body.key_if_read_as_form(root)
    {
        vetting.not_understood(
            Refusal::unknown("text in the XML", &format!("&{key}="), NO_OPTION),
            asked,
        );
        let merged = query.clone().and(body.bytes);
        read(Message::of(merged.check()?)?, asked)?;
    }
    let is_overridden = body.is_xml
        && query
            .values(Key::Request)
            .all(|operation| adds_nothing(operation, root));
    if request.method() != "POST" || (query.has(Key::Request) && !is_overridden) {
        read(Message::of(&query)?, asked)?;
    }
    Ok(())
}

/// Whether a backend that ignores the body, and runs this operation of the query, does no more than the
/// body's message has been judged for. That message has the query's names too.
fn adds_nothing(operation: &str, root: &Document) -> bool {
    // Without a name, any other operation fails, but this one describes every type.
    root.operation.eq_ignore_ascii_case(operation)
        && !operation.eq_ignore_ascii_case("DescribeFeatureType")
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
        let says_json = content_type.contains("json");
        // XML is judged as XML whatever its label says: no JSON parser would take it.
        let is_xml = looks_like_xml(request.body());
        Ok(Self {
            bytes: request.body(),
            is_json: says_json && !is_xml,
            is_xml,
            is_form: media_type == FORM,
            may_be_form: content_type.contains("urlencoded"),
        })
    }

    /// A parameter that matters, which a backend finds if it reads this XML as a form.
    ///
    /// MapServer and GeoServer do so if it is labelled as one, and QGIS Server if its own parser rejects
    /// it. A bare `&`, which only a comment or CDATA can hold, then starts a parameter.
    fn key_if_read_as_form(&self, root: &Document) -> Option<String> {
        // The inputs of a process often hold URLs, and no server that runs one reads XML as a form.
        if root.operation.eq_ignore_ascii_case("Execute") && !self.may_be_form {
            return None;
        }
        let mut pairs = self.bytes.split(|byte| *byte == b'&').skip(1);
        pairs.find_map(key_that_matters)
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

/// Whether a request's body is JSON that no backend could take for anything else. QGIS Server reads
/// every body as a form too.
pub(crate) fn is_plainly_json(request: &Request<'_>) -> Result<bool, Refusal> {
    let body = Body::of(request)?;
    let mut pairs = body.bytes.split(|byte| *byte == b'&');
    Ok(body.is_json
        && !body.may_be_form
        && body.bytes.trim_ascii_start().starts_with(b"{")
        && pairs.all(|pair| key_that_matters(pair).is_none()))
}

/// The key of a pair in a form, if it can change which data is touched.
fn key_that_matters(pair: &[u8]) -> Option<String> {
    let start = decode_lossy(pair.get(..LONGEST_START).unwrap_or(pair));
    let key = folded_key(start.split_once('=')?.0);
    let matters = match KnownKey::named(&key) {
        Some(known) => known.matters_in(&[Table::Wms, Table::Wfs, Table::Wps, Table::Wcs]),
        // QGIS Server reads `map0:LAYERS` as `LAYERS`.
        None => key.contains(':') && key.split(':').all(is_plain_key),
    };
    matters.then(|| key.into_owned())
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
