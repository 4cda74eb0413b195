//! Queries and form bodies.

use std::borrow::Cow;

use magpie_core::fold_name;
use percent_encoding::percent_decode;

use super::names::trim;
use super::print;
use super::tables::{Key, KnownKey};
use crate::{MAX_NAMES, Refusal};

/// MapServer's two for OWS, those of GeoServer's KML, and those of WPS.
const OWS_MODES: [&str; 8] = [
    "ows",
    "wfs",
    "download",
    "refresh",
    "superoverlay",
    "sync",
    "async",
    "auto",
];

/// No spelling of a key that we know has more bytes.
const LONGEST_KEY: usize = 64;
/// Room for as many names as a request may have, each in a parameter of its own, and for the rest.
const MOST_PARAMETERS: usize = 2 * MAX_NAMES;

/// The parameters of a message, in order. Every value of a repeated key is kept.
#[derive(Clone, Debug, Default)]
pub(crate) struct Parameters<'a> {
    all: Vec<Parameter<'a>>,
    /// Why the text cannot be trusted to be parameters. It matters only if they are used.
    fault: Option<Refusal>,
}

#[derive(Clone, Debug)]
pub(super) struct Parameter<'a> {
    /// Decoded.
    pub(super) name: Cow<'a, str>,
    pub(super) known: Option<&'static KnownKey>,
    value: Value<'a>,
}

/// Most parameters are inert, and their values are never decoded.
#[derive(Clone, Debug)]
enum Value<'a> {
    Judged(Key, Cow<'a, str>),
    Raw(&'a [u8]),
}

impl<'a> Parameters<'a> {
    pub(crate) fn parse(text: &'a [u8]) -> Self {
        Self::default().and(text)
    }

    /// These parameters and those of `text`.
    pub(crate) fn and(mut self, text: &'a [u8]) -> Self {
        // A map request has about this many.
        self.all.reserve(if text.is_empty() { 0 } else { 12 });
        for pair in pairs(text) {
            if self.all.len() == MOST_PARAMETERS {
                self.fault = Some(Refusal::TooManyNames);
                break;
            }
            match Parameter::parse(pair) {
                Ok(parameter) => self.all.push(parameter),
                Err(fault) => {
                    self.fault.get_or_insert(fault);
                }
            }
        }
        self
    }

    pub(crate) fn check(&self) -> Result<&Self, Refusal> {
        self.fault.clone().map_or(Ok(self), Err)
    }

    /// With a mode of its own, MapServer ignores the OWS request, and draws or queries by other
    /// parameters.
    pub(crate) fn refuse_other_modes(&self) -> Result<(), Refusal> {
        if self.values(Key::Mode).all(is_ows_mode) {
            return Ok(());
        }
        Err(Refusal::unreadable("its mode is not one of an OWS request"))
    }

    /// The WMS of ncWMS and THREDDS fetches whatever a `url` names, even from behind the gateway, and
    /// passes it on.
    pub(crate) fn refuse_url(&self) -> Result<(), Refusal> {
        if self.has(Key::Url) {
            return Err(Refusal::unreadable("it asks the backend to fetch a url"));
        }
        Ok(())
    }

    /// The values of a judged key: decoded, trimmed, and never empty.
    pub(crate) fn values(&self, key: Key) -> impl Iterator<Item = &str> {
        self.values_or_blanks(key).filter(|value| !value.is_empty())
    }

    /// The same, with the empty ones.
    pub(super) fn values_or_blanks(&self, key: Key) -> impl Iterator<Item = &str> {
        self.all
            .iter()
            .filter_map(move |parameter| match &parameter.value {
                Value::Judged(own, value) if *own == key => Some(trim(value)),
                _ => None,
            })
    }

    /// The decoded values of a key that no table judges.
    pub(crate) fn values_of_unjudged(&self, name: &str) -> impl Iterator<Item = Cow<'_, str>> {
        let named = self
            .all
            .iter()
            .filter(move |it| it.name.eq_ignore_ascii_case(name));
        named.map(Parameter::value)
    }

    pub(crate) fn has(&self, key: Key) -> bool {
        self.values(key).next().is_some()
    }

    /// Whether the namespaces are declared under the key that the version of WFS has for that:
    /// `namespaces` in 2.0 and `namespace` in 1.1.
    pub(super) fn has_namespaces_of_its_version(&self) -> bool {
        let fits = |version: &str| {
            let own_key = match version.get(..3) {
                Some("2.0") => "namespaces",
                Some("1.1") => "namespace",
                _ => return false,
            };
            self.all.iter().all(|parameter| {
                !matches!(parameter.value, Value::Judged(Key::Namespaces, _))
                    || parameter.name.eq_ignore_ascii_case(own_key)
            })
        };
        self.values(Key::Version).all(fits)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Parameter<'a>> {
        self.all.iter()
    }
}

impl<'a> Parameter<'a> {
    fn parse(pair: &'a [u8]) -> Result<Self, Refusal> {
        let mut halves = pair.splitn(2, |byte| *byte == b'=');
        let raw_name = halves.next().unwrap_or_default();
        let raw_value = halves.next().unwrap_or_default();
        // A C backend ends a key at a NUL, and bytes that are not UTF-8 may be XML in some other encoding.
        let name = match decode(raw_name) {
            Some(name) if !name.contains('\0') => name,
            _ => return Err(Refusal::unreadable("a parameter's name is not text")),
        };
        let mut known = None;
        // The GeoTIFF extension of WCS gives its keys a prefix.
        if is_plain_key(name.strip_prefix("geotiff:").unwrap_or(&name)) {
            known = KnownKey::named(&name);
        } else if name.len() <= LONGEST_KEY && print::split_key(&name).is_some() {
            known = print::known_key(&name);
        } else {
            refuse_disguise(&name)?;
        }
        let value = match known.and_then(|known| known.judged_as) {
            None => Value::Raw(raw_value),
            // Only the ASCII in these matters, and clients send their literals in any encoding.
            Some(key @ (Key::Filter | Key::Expression | Key::Inputs)) => {
                Value::Judged(key, decode_lossy(raw_value))
            }
            Some(key) => {
                let not_text = || Refusal::unreadable(format!("the value of {name} is not UTF-8"));
                Value::Judged(key, decode(raw_value).ok_or_else(not_text)?)
            }
        };
        Ok(Self { name, known, value })
    }

    /// Its value, decoded and not trimmed.
    pub(super) fn value(&self) -> Cow<'_, str> {
        match &self.value {
            Value::Judged(_, value) => Cow::Borrowed(value),
            Value::Raw(raw) => decode_lossy(raw),
        }
    }
}

/// Refuses a judged key in a spelling that is not plain. One backend reads such a key, and another takes
/// it to be missing and falls back on something else.
fn refuse_disguise(name: &str) -> Result<(), Refusal> {
    let name = trim(name);
    if name.len() > LONGEST_KEY {
        return Ok(());
    }
    match KnownKey::named(&folded_key(name)) {
        Some(known) if known.judged_as.is_some() => Err(Refusal::unreadable(format!(
            "the parameter {name:?} is not plainly spelled"
        ))),
        _ => Ok(()),
    }
}

/// A key as the most lenient backend compares it.
pub(super) fn folded_key(name: &str) -> Cow<'_, str> {
    let folded = fold_name(trim(name));
    if folded.is_ascii() {
        return folded;
    }
    // Java takes İ for i when it ignores case; folding leaves the dot behind.
    folded.replace('\u{307}', "").into()
}

/// Whether every backend takes the key for what it looks like.
pub(super) fn is_plain_key(name: &str) -> bool {
    name.bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.'))
}

pub(super) fn is_ows_mode(mode: &str) -> bool {
    OWS_MODES
        .iter()
        .any(|known| known.eq_ignore_ascii_case(mode))
}

fn pairs(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| *byte == b'&')
        .filter(|pair| !pair.is_empty())
}

fn decode(raw: &[u8]) -> Option<Cow<'_, str>> {
    match decode_bytes(raw) {
        Cow::Borrowed(bytes) => str::from_utf8(bytes).ok().map(Cow::Borrowed),
        Cow::Owned(bytes) => String::from_utf8(bytes).ok().map(Cow::Owned),
    }
}

pub(super) fn decode_lossy(raw: &[u8]) -> Cow<'_, str> {
    match decode_bytes(raw) {
        Cow::Borrowed(bytes) => String::from_utf8_lossy(bytes),
        Cow::Owned(bytes) => String::from_utf8_lossy(&bytes).into_owned().into(),
    }
}

fn decode_bytes(raw: &[u8]) -> Cow<'_, [u8]> {
    if !raw.contains(&b'+') {
        return percent_decode(raw).into();
    }
    let unplus = |byte: &u8| if *byte == b'+' { b' ' } else { *byte };
    let spaced: Vec<u8> = raw.iter().map(unplus).collect();
    Cow::Owned(percent_decode(&spaced).collect())
}
