//! The parameters in a service's URL, which a caller may repeat but not change.
//!
//! Backends differ on whether the first or the last value of a key counts, so with another value a
//! caller could open another project, whose grants are those of another service.

use super::parameters::{Parameters, folded_key};
use crate::Refusal;
use crate::refusal::excerpt;

pub(super) struct Pins<'a>(Parameters<'a>);

impl<'a> Pins<'a> {
    pub(super) fn of(service_url: &'a str) -> Self {
        let query = service_url.split_once('?').map_or("", |(_, query)| query);
        let query = query.split('#').next().unwrap_or_default();
        Self(Parameters::parse(query.as_bytes()))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.iter().next().is_none()
    }

    pub(super) fn value_of(&self, key: &str) -> Option<String> {
        let mut pinned = self.0.iter();
        let found = pinned.find(|parameter| parameter.name.eq_ignore_ascii_case(key))?;
        Some(found.value().into_owned())
    }

    /// Whether a parameter repeats a pinned one. It is refused if it would change one.
    pub(super) fn repeats(&self, name: &str, value: &str) -> Result<bool, Refusal> {
        // MapServer decodes a pair before it looks for the `=`.
        let key = folded_key(name.split('=').next().unwrap_or_default());
        // These two are the same in any case, on every backend.
        let ignores_case = matches!(&*key, "service" | "request");
        let mut is_pinned = false;
        for pinned in self
            .0
            .iter()
            .filter(|pinned| folded_key(&pinned.name) == key)
        {
            let own = pinned.value();
            let is_same = own == value || (ignores_case && own.eq_ignore_ascii_case(value));
            if is_same && pinned.name.eq_ignore_ascii_case(name) {
                return Ok(true);
            }
            is_pinned = true;
        }
        if is_pinned {
            return Err(Refusal::Pinned(excerpt(&key)));
        }
        Ok(false)
    }
}
