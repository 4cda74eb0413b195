//! Queries and form bodies.

use std::borrow::Cow;

use magpie_core::fold_name;
use percent_encoding::percent_decode;

use super::names::trim;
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

/// The parameters that can change what a request touches. Several spellings may share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    Request,
    Service,
    Version,
    TypeName,
    TypeNames,
    Namespaces,
    StoredQuery,
    FeatureIds,
    Mode,
    Layers,
    Layer,
    LayerName,
    StyleBody,
    /// A style or a source of data that the backend fetches, and that we cannot see.
    Remote,
    Identifier,
    Dataset,
    Workspace,
    /// What ncWMS is to fetch and pass on.
    Url,
    /// Which metadata ncWMS is to give.
    Item,
}

impl Key {
    fn named(key: &str) -> Option<Self> {
        let key = trim(key);
        if key.len() > LONGEST_KEY {
            return None;
        }
        let mut key = fold_name(key);
        if !key.is_ascii() {
            // Java takes İ for i when it ignores case; folding leaves the dot behind.
            key = key.replace('\u{307}', "").into();
        }
        Some(match &*key {
            "request" => Self::Request,
            "service" => Self::Service,
            "version" => Self::Version,
            "typename" => Self::TypeName,
            "typenames" => Self::TypeNames,
            "namespace" | "namespaces" => Self::Namespaces,
            "storedquery_id" | "storedqueryid" => Self::StoredQuery,
            "featureid" | "resourceid" => Self::FeatureIds,
            "mode" => Self::Mode,
            "layers" | "query_layers" => Self::Layers,
            "layer" => Self::Layer,
            "layername" => Self::LayerName,
            "sld_body" | "style_body" => Self::StyleBody,
            "sld" | "style_url" | "remote_ows_url" => Self::Remote,
            "identifier" => Self::Identifier,
            "dataset" => Self::Dataset,
            "workspace" => Self::Workspace,
            "url" => Self::Url,
            "item" => Self::Item,
            _ => return None,
        })
    }
}

/// The values of the keys that matter: decoded, trimmed, and never empty. Every value of a repeated key is kept.
#[derive(Clone, Debug, Default)]
pub(crate) struct Parameters<'a> {
    values: Vec<(Key, Cow<'a, str>)>,
    /// A bit for each key that has a value.
    present: u32,
    /// Why the text cannot be trusted to be parameters. It matters only if they are used.
    fault: Option<Refusal>,
}

impl<'a> Parameters<'a> {
    pub(crate) fn parse(text: &'a [u8]) -> Self {
        Self::default().and(text)
    }

    /// These parameters and those of `text`.
    pub(crate) fn and(mut self, text: &'a [u8]) -> Self {
        for pair in text
            .split(|byte| *byte == b'&')
            .filter(|pair| !pair.is_empty())
        {
            if let Err(fault) = self.add(pair) {
                self.fault.get_or_insert(fault);
            }
        }
        self
    }

    fn add(&mut self, pair: &'a [u8]) -> Result<(), Refusal> {
        let mut halves = pair.splitn(2, |byte| *byte == b'=');
        // A C backend ends a key at a NUL, and bytes that are not UTF-8 may be XML in some other encoding.
        let key = match decode(halves.next().unwrap_or_default()) {
            Some(key) if !key.contains('\0') => key,
            _ => return Err(Refusal::unreadable("a parameter's name is not text")),
        };
        let Some(known) = Key::named(&key) else {
            return Ok(());
        };
        let Some(value) = decode(halves.next().unwrap_or_default()) else {
            return Err(Refusal::unreadable(format!(
                "the value of {key} is not UTF-8"
            )));
        };
        if !trim(&value).is_empty() {
            if self.values.len() > 2 * MAX_NAMES && self.has(known) {
                return Err(Refusal::TooManyNames);
            }
            self.present |= 1 << known as u32;
            self.values.push((known, value));
        }
        if !key.bytes().all(|byte| byte.is_ascii_graphic()) {
            // One backend reads such a key, and another takes it to be missing and falls back on
            // something else.
            let key = trim(&key);
            return Err(Refusal::unreadable(format!(
                "the parameter {key:?} is not plainly spelled"
            )));
        }
        Ok(())
    }

    pub(crate) fn check(&self) -> Result<&Self, Refusal> {
        self.fault.clone().map_or(Ok(self), Err)
    }

    /// With a mode of its own, MapServer ignores the OWS request, and draws or queries by other parameters.
    pub(crate) fn refuse_other_modes(&self) -> Result<(), Refusal> {
        if self.values(Key::Mode).all(|mode| {
            OWS_MODES
                .iter()
                .any(|known| known.eq_ignore_ascii_case(mode))
        }) {
            return Ok(());
        }
        Err(Refusal::unreadable("its mode is not one of an OWS request"))
    }

    /// The WMS of ncWMS and THREDDS fetches whatever a `url` names, even from behind the gateway, and passes it on.
    pub(crate) fn refuse_url(&self) -> Result<(), Refusal> {
        if self.has(Key::Url) {
            Err(Refusal::unreadable("it asks the backend to fetch a url"))
        } else {
            Ok(())
        }
    }

    pub(crate) fn values(&self, key: Key) -> impl Iterator<Item = &str> {
        self.values
            .iter()
            .filter(move |(other, _)| *other == key)
            .map(|(_, value)| trim(value))
    }

    pub(crate) fn has(&self, key: Key) -> bool {
        self.present & (1 << key as u32) != 0
    }
}

fn decode(raw: &[u8]) -> Option<Cow<'_, str>> {
    if !raw.contains(&b'+') {
        return percent_decode(raw).decode_utf8().ok();
    }
    let spaced: Vec<u8> = raw
        .iter()
        .map(|byte| if *byte == b'+' { b' ' } else { *byte })
        .collect();
    percent_decode(&spaced)
        .decode_utf8()
        .ok()
        .map(|text| Cow::Owned(text.into_owned()))
}
