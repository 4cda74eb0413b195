//! A query that is taken apart, changed and written afresh.

use std::fmt;

use percent_encoding::percent_decode_str;

use crate::escape::percent_encode;
use crate::{MAX_NAMES, Refusal};

/// Decoded parameters, in order. Keys are compared exactly.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Query(Vec<(String, String)>);

impl Query {
    pub(crate) fn parse(text: &str) -> Result<Self, Refusal> {
        let mut pairs = Vec::new();
        for pair in text.split('&').filter(|pair| !pair.is_empty()) {
            if pairs.len() == MAX_NAMES {
                return Err(Refusal::TooManyNames);
            }
            let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
            pairs.push((decode_form(key)?, decode_form(value)?));
        }
        Ok(Self(pairs))
    }

    pub(crate) fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .iter()
            .map(|(key, value)| (key.as_str(), value.as_str()))
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &str> {
        self.pairs().map(|(key, _)| key)
    }

    pub(crate) fn values(&self, wanted: &str) -> impl Iterator<Item = &str> {
        self.pairs()
            .filter(move |(key, _)| *key == wanted)
            .map(|(_, value)| value)
    }

    /// The last value of a key.
    pub(crate) fn get(&self, key: &str) -> Option<&str> {
        self.values(key).last()
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    /// Removes every value of a key, and returns the last.
    pub(crate) fn remove(&mut self, wanted: &str) -> Option<String> {
        let removed = self.0.extract_if(.., |(key, _)| key == wanted);
        removed.last().map(|(_, value)| value)
    }

    pub(crate) fn retain(&mut self, keeps: impl Fn(&str) -> bool) {
        self.0.retain(|(key, _)| keeps(key));
    }

    pub(crate) fn push(&mut self, key: &str, value: impl ToString) {
        self.0.push((key.to_owned(), value.to_string()));
    }

    pub(crate) fn set(&mut self, key: &str, value: impl ToString) {
        self.remove(key);
        self.push(key, value);
    }
}

/// With a `?` in front, unless it is empty.
impl fmt::Display for Query {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = '?';
        for (key, value) in self.pairs() {
            write!(
                formatter,
                "{separator}{}={}",
                percent_encode(key),
                percent_encode(value)
            )?;
            separator = '&';
        }
        Ok(())
    }
}

/// Text in which `+` is a blank.
pub(crate) fn decode_form(text: &str) -> Result<String, Refusal> {
    match percent_decode_str(&text.replace('+', " ")).decode_utf8() {
        Ok(decoded) => Ok(decoded.into_owned()),
        Err(_) => Err(Refusal::unreadable("a parameter is not UTF-8")),
    }
}
