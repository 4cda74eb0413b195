//! Request bodies in JSON, refusing whatever parsers read in different ways.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::{Refusal, Request};

/// How many members one object may have.
const MOST_MEMBERS: usize = 100_000;
/// How many items one list may have.
const MOST_ITEMS: usize = 1_000_000;

/// The text of a body that is JSON in UTF-8, and repeats no key.
pub(crate) fn checked_json<'a>(request: &Request<'a>) -> Result<&'a str, Refusal> {
    if !matches!(request.content_encoding(), "" | "identity") {
        return Err(Refusal::unreadable(
            "its body has a Content-Encoding; send it plain",
        ));
    }
    let content_type = request.content_type().to_ascii_lowercase();
    let mut charsets = content_type.split("charset").skip(1);
    let is_utf8 = |rest: &str| {
        rest.trim_start_matches(['=', ' ', '"'])
            .replace('-', "")
            .starts_with("utf8")
    };
    let text = match str::from_utf8(request.body()) {
        Ok(text) if charsets.all(is_utf8) => text,
        _ => return Err(Refusal::unreadable("its body is not UTF-8")),
    };
    serde_json::from_str::<Unambiguous>(text)
        .map_err(|error| Refusal::unreadable(format!("its body is not plain JSON: {error}")))?;
    Ok(text.trim_ascii())
}

/// The members of an object, each still as text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Object<'a>(pub(crate) BTreeMap<String, &'a RawValue>);

impl<'a> Object<'a> {
    /// `what` names the text in a message.
    pub(crate) fn parse(text: &'a str, what: &str) -> Result<Self, Refusal> {
        match serde_json::from_str(text) {
            Ok(members) => Ok(Self(members)),
            Err(_) => Err(Refusal::unreadable(format!("{what} is not a JSON object"))),
        }
    }

    /// The text of a member. Go's parser would take one whose key is in another case for it.
    pub(crate) fn get(&self, key: &str) -> Result<Option<&'a str>, Refusal> {
        if let Some(other) = self
            .keys()
            .find(|other| *other != key && magpie_core::fold_name(other) == key)
        {
            return Err(Refusal::unreadable(format!(
                "the key {other:?} must be spelled {key:?}"
            )));
        }
        Ok(self.0.get(key).map(|value| value.get()))
    }

    /// A member as a value of some type, which `expected` describes. Null counts as absent.
    pub(crate) fn typed<T: Deserialize<'a>>(
        &self,
        key: &str,
        expected: &str,
    ) -> Result<Option<T>, Refusal> {
        serde_json::from_str(self.get(key)?.unwrap_or("null"))
            .map_err(|_| Refusal::unreadable(format!("{key} is not {expected}")))
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }
}

/// Any JSON in which no object repeats a key. Nothing of it is kept.
struct Unambiguous;

#[derive(Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> Deserialize<'de> for Unambiguous {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

impl<'de> Visitor<'de> for Unambiguous {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("JSON")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Self, A::Error> {
        let mut keys = BTreeSet::new();
        while let Some((Key(key), Self)) = members.next_entry()? {
            if let Some(repeated) = keys.replace(key) {
                return Err(A::Error::custom(format!(
                    "the key {repeated:.60?} is repeated"
                )));
            }
            if keys.len() > MOST_MEMBERS {
                return Err(A::Error::custom(format!(
                    "an object has more than {MOST_MEMBERS} members"
                )));
            }
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        for _ in 0..=MOST_ITEMS {
            if items.next_element::<Self>()?.is_none() {
                return Ok(self);
            }
        }
        Err(A::Error::custom(format!(
            "a list has more than {MOST_ITEMS} items"
        )))
    }

    fn visit_str<E>(self, _: &str) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_f64<E>(self, _: f64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_u64<E>(self, _: u64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_i64<E>(self, _: i64) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(self)
    }
}
