//! The layers or processes that a message names.

use std::collections::BTreeSet;

use crate::{MAX_NAME_LENGTH, MAX_NAMES, Refusal};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Name {
    pub(crate) text: String,
    /// The namespace that the request gives it, if any, which then counts in place of its prefix. An
    /// empty one may be any.
    pub(crate) namespace: Option<String>,
}

impl Name {
    pub(crate) fn unbound(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            namespace: None,
        }
    }
}

/// The names in a message, and whether it can reach others too.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    names: BTreeSet<Name>,
    /// What a backend takes the message to name only if it has a layer of that name.
    possible: BTreeSet<String>,
    open: bool,
}

/// Drops what either Java or Python would trim.
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c <= ' ' || c.is_whitespace())
}

/// Names are copied, folded and compared many times over.
pub(crate) fn of_bounded_length(name: &str) -> Result<&str, Refusal> {
    if name.len() > MAX_NAME_LENGTH {
        return Err(Refusal::unreadable(format!(
            "a name is longer than the limit of {MAX_NAME_LENGTH} bytes"
        )));
    }
    Ok(name)
}

impl Names {
    pub(crate) fn add(&mut self, text: &str) -> Result<(), Refusal> {
        self.add_in(text, None)
    }

    /// Adds a name to which the request may give a namespace.
    pub(crate) fn add_in(&mut self, text: &str, namespace: Option<&str>) -> Result<(), Refusal> {
        let text = of_bounded_length(trim(text))?;
        if text.chars().any(char::is_control) {
            return Err(Refusal::unreadable("a name has a control character"));
        }
        // A wildcard, an alias (`type=alias`) or a URI in braces may stand for any name, and so may an
        // escape that is left for a backend to decode again.
        if text.contains(['*', '?', '=', '{', '}', '%']) {
            self.open = true;
        } else if !text.is_empty() {
            self.names.insert(Name {
                text: text.to_owned(),
                namespace: namespace.map(str::to_owned),
            });
        }
        if self.names.len() > MAX_NAMES {
            Err(Refusal::TooManyNames)
        } else {
            Ok(())
        }
    }

    /// Adds a name that counts only if the backend has a layer that is called so.
    pub(crate) fn add_possible(&mut self, text: &str) -> Result<(), Refusal> {
        self.possible
            .insert(of_bounded_length(trim(text))?.to_owned());
        if self.possible.len() > MAX_NAMES {
            return Err(Refusal::TooManyNames);
        }
        Ok(())
    }

    pub(crate) fn add_all(&mut self, other: &Self) -> Result<(), Refusal> {
        self.open |= other.open;
        for name in other.iter() {
            self.add_in(&name.text, name.namespace.as_deref())?;
        }
        for name in other.possible() {
            self.add_possible(name)?;
        }
        Ok(())
    }

    /// As [`Names::add_all`], without copying if there are none yet.
    pub(crate) fn absorb(&mut self, other: Self) -> Result<(), Refusal> {
        if !self.names.is_empty() || !self.possible.is_empty() {
            return self.add_all(&other);
        }
        *self = Self {
            open: self.open || other.open,
            ..other
        };
        Ok(())
    }

    pub(crate) fn possible(&self) -> impl Iterator<Item = &str> {
        self.possible.iter().map(String::as_str)
    }

    /// Notes that the message can also reach things that it does not name.
    pub(crate) fn open(&mut self) {
        self.open = true;
    }

    /// As [`Names::open`], if the condition holds.
    pub(crate) fn open_if(&mut self, condition: bool) {
        self.open |= condition;
    }

    /// Whether the message reaches these names and nothing else.
    pub(crate) fn is_pinned(&self) -> bool {
        !self.open && !self.names.is_empty()
    }

    pub(crate) fn is_open(&self) -> bool {
        self.open
    }

    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Name> {
        self.names.iter()
    }
}
