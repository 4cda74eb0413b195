//! How a draft is written: its spellings, encodings, method and content type.

use magpie_testkit::Seeded;

use super::draft::{Draft, Part, Place};

const FORM: &str = "application/x-www-form-urlencoded";
const ODD_CONTENT_TYPES: &[&str] = &[
    FORM,
    "application/x-www-form-urlencoded; charset=utf-8",
    "application/x-www-form-urlencoded+xml",
    "APPLICATION/X-WWW-FORM-URLENCODED",
    "text/xml",
    "application/xml; charset=utf-16",
    "text/plain",
    "application/json",
    "application/octet-stream",
    "multipart/form-data; boundary=x",
    "",
];

/// Ways to write a pair that some server reads as `KEY=VALUE`, or might.
const ODD_PAIRS: &[&str] = &[
    "KEY%3DVALUE",
    "KEY%3dVALUE=",
    "KEY%3DVALUE%00=1",
    "map0:KEY=VALUE",
    "MAP12%3AKEY=VALUE",
    "map:KEY=VALUE",
    "%20KEY=VALUE",
    "KEY+=VALUE",
    "KEY%00=VALUE",
    "KEY%00x=VALUE",
    "KEY%0A=VALUE",
    "%EF%BB%BFKEY=VALUE",
    "?KEY=VALUE",
    "amp;KEY=VALUE",
    "x=1;KEY=VALUE",
    "x=1%26KEY=VALUE",
    "x=1%26KEY%3DVALUE",
    "x=#&KEY=VALUE",
    "KEY==VALUE",
    "KEY[]=VALUE",
    "KEY",
];

/// What may stand around a well-formed document, `XML`. Parsers disagree on most of these, and QGIS
/// Server reads a body that its own rejects as a form.
const ODD_DOCUMENTS: &[&str] = &[
    "<?xml version='1.0' encoding='ISO-8859-1'?>XML",
    "<?xml version='1.0' encoding='UTF-16'?>XML",
    "<?xml version='1.0' encoding='unheard-of'?>XML",
    "<?xml version='9'?>XML",
    "<?xml encoding='UTF-8'?>XML",
    "<?xml version='1.0' standalone='maybe'?>XML",
    "<?xml?>XML",
    " <?xml version='1.0'?>XML",
    "\u{feff}XML",
    "\u{c}XML",
    "<!-- -- -->XML",
    "<!--\u{1}-->XML",
    "<?1?>XML",
    "<![CDATA[]]>XML",
    "<!DOCTYPE x>XML",
    "XML<?xml version='1.0'?>",
    "XML<!--->-->",
    "XML<x/>",
    "XMLx",
    "XML\0",
];

/// Where a form can stand inside an element.
const HIDING_PLACES: &[&str] = &["<!--&PAIRS&-->", "<![CDATA[&PAIRS&]]>", "<?note &PAIRS&?>"];

/// A request, whose path starts after the service's.
pub(super) struct Request {
    method: &'static str,
    path: String,
    query: String,
    /// The value of each `Cookie` header.
    cookies: Vec<String>,
    content_type: &'static str,
    body: Vec<u8>,
    is_chunked: bool,
}

impl Request {
    pub(super) fn new(dice: &mut Seeded, draft: &Draft) -> Self {
        let body = match &draft.document {
            Some(document) => xml_body(dice, draft, document),
            None => encoded_pairs(dice, draft, Place::Form)
                .join("&")
                .into_bytes(),
        };
        let method = match dice.below(12) {
            0 => dice.pick(&["GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]),
            _ if body.is_empty() => "GET",
            _ => "POST",
        };
        let content_type = match dice.below(4) {
            _ if method == "GET" && body.is_empty() => "",
            0 => dice.pick(ODD_CONTENT_TYPES),
            _ if draft.document.is_some() => "text/xml",
            _ => FORM,
        };
        let mut cookies = encoded_pairs(dice, draft, Place::Cookie);
        if !cookies.is_empty() && dice.below(4) > 0 {
            cookies = vec![cookies.join(dice.pick(&["; ", "; ", ";", ", ", "&"]))];
        }
        Self {
            method,
            path: draft.path.clone(),
            query: encoded_pairs(dice, draft, Place::Query).join("&"),
            cookies,
            content_type,
            is_chunked: !body.is_empty() && dice.below(10) == 0,
            body,
        }
    }

    /// The request for a service at `path`, with the `MAP` of that service's URL and the caller's
    /// session cookie.
    pub(super) fn to_bytes(
        &self,
        port: u16,
        path: &str,
        project: Option<&str>,
        session: Option<&str>,
    ) -> Vec<u8> {
        let mut head = format!("{} {path}{}?", self.method, self.path);
        if let Some(project) = project {
            head += &format!("MAP={project}&");
        }
        head += &format!("{} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n", self.query);
        let mut cookies = self.cookies.clone();
        match (session, cookies.first_mut()) {
            (Some(session), Some(first)) => *first = format!("{session}; {first}"),
            (Some(session), None) => cookies.push(session.to_owned()),
            (None, _) => {}
        }
        for cookie in cookies {
            head += &format!("Cookie: {cookie}\r\n");
        }
        if !self.content_type.is_empty() {
            head += &format!("Content-Type: {}\r\n", self.content_type);
        }
        let length = self.body.len();
        if self.is_chunked {
            head += &format!("Transfer-Encoding: chunked\r\n\r\n{length:x}\r\n");
            return [head.as_bytes(), &self.body, b"\r\n0\r\n\r\n"].concat();
        }
        if length > 0 || self.method != "GET" {
            head += &format!("Content-Length: {length}\r\n");
        }
        [head.as_bytes(), b"\r\n", &self.body].concat()
    }
}

fn parts_in(draft: &Draft, place: Place) -> impl Iterator<Item = &Part> {
    draft.parts.iter().filter(move |part| part.place == place)
}

fn encoded_pairs(dice: &mut Seeded, draft: &Draft, place: Place) -> Vec<String> {
    let mut pairs = Vec::new();
    for part in parts_in(draft, place) {
        let key = in_any_case(dice, &part.pair.key);
        let mut key = percent_encoded(dice, &key);
        let mut value = percent_encoded(dice, &part.pair.value);
        let mut shape = "KEY=VALUE";
        if part.is_twist {
            match dice.below(16) {
                0..=3 => shape = dice.pick(ODD_PAIRS),
                4 => key = escaped_twice(&key),
                // An address is never bent, so that it stays the test's own.
                5 if !value.contains("%2F%2F") => value = escaped_twice(&value),
                _ => {}
            }
        }
        let (before_key, after_key) = shape.split_once("KEY").unwrap();
        pairs.push(format!(
            "{before_key}{key}{}",
            after_key.replace("VALUE", &value)
        ));
    }
    pairs
}

fn in_any_case(dice: &mut Seeded, key: &str) -> String {
    match dice.below(40) {
        0..=9 => key.to_lowercase(),
        10..=12 => key
            .chars()
            .map(|letter| dice.pick(&[letter, letter.to_ascii_lowercase()]))
            .collect(),
        // Unicode turns the long s into an S in upper case.
        13 if dice.below(4) == 0 => key.replacen('S', "ſ", 1),
        _ => key.to_owned(),
    }
}

/// The text for a query, now and then with more escapes than it needs.
fn percent_encoded(dice: &mut Seeded, text: &str) -> String {
    let is_eager = dice.below(12) == 0;
    let blank = dice.pick(&["%20", "%20", "+"]);
    let mut encoded = String::new();
    for byte in text.bytes() {
        let is_plain = byte.is_ascii_alphanumeric() || b"_-.,:()".contains(&byte);
        if byte == b' ' {
            encoded += blank;
        } else if is_plain && !(is_eager && dice.below(3) == 0) {
            encoded.push(char::from(byte));
        } else {
            encoded += &format!("%{byte:02X}");
        }
    }
    encoded
}

/// The encoded text, with one letter that only a second decoding gives.
fn escaped_twice(encoded: &str) -> String {
    encoded.replacen('s', "%2573", 1).replacen('S', "%2553", 1)
}

fn xml_body(dice: &mut Seeded, draft: &Draft, document: &str) -> Vec<u8> {
    let mut attributes = String::new();
    for part in parts_in(draft, Place::RootAttribute) {
        let prefix = dice.pick(&["", "", "", "", "", "map0:", "wfs:", "xmlns:"]);
        let key = in_any_case(dice, &part.pair.key);
        let value = part.pair.value.replace('<', "&lt;").replace('"', "&quot;");
        attributes += &format!(" {prefix}{key}=\"{value}\"");
    }
    let pairs = encoded_pairs(dice, draft, Place::InsideXml).join("&");
    let mut form = String::new();
    if !pairs.is_empty() {
        form = dice.pick(HIDING_PLACES).replace("PAIRS", &pairs);
    }
    let mut xml = document
        .replacen("FORM", &form, 1)
        .replacen("ATTRIBUTES", &attributes, 1);
    if dice.below(if pairs.is_empty() { 12 } else { 2 }) == 0 {
        xml = dice.pick(ODD_DOCUMENTS).replace("XML", &xml);
    }
    match dice.below(24) {
        0 => format!("\u{feff}{xml}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        1 => format!(
            "<!DOCTYPE x [<!ENTITY s 'secret'>]>{}",
            xml.replace("secret", "&s;")
        )
        .into(),
        2 | 3 => xml.replace("secret", "s&#101;cret").into(),
        _ => xml.into(),
    }
}
