//! The translations of one language.

use std::cmp::Reverse;
use std::collections::HashMap;

use super::placeholders::{fill, names};
use super::plural::PluralRule;
use super::po::{self, Entry};

/// The `msgctxt` of what `translated` looks for.
pub(super) const MESSAGE_CONTEXT: &str = "message";

#[derive(Clone)]
pub(super) struct Catalogue {
    pub(super) tag: String,
    pub(super) name: String,
    plural_rule: PluralRule,
    /// The translation of each text, or its plural forms.
    texts: HashMap<String, Vec<String>>,
    messages: HashMap<String, String>,
    /// The messages that have placeholders. The one with the most words of its own is first.
    patterns: Vec<String>,
}

impl Catalogue {
    pub(super) fn empty(tag: &str, name: &str) -> Self {
        Self {
            tag: tag.to_owned(),
            name: name.to_owned(),
            plural_rule: PluralRule::english(),
            texts: HashMap::new(),
            messages: HashMap::new(),
            patterns: Vec::new(),
        }
    }

    /// Takes in a PO file, whose entries replace those that are there.
    pub(super) fn add(&mut self, source: &str) -> Result<(), String> {
        for entry in po::parse(source)? {
            let line = entry.line;
            self.add_entry(entry)
                .map_err(|cause| format!("line {line}: {cause}"))?;
        }
        let patterns = self.messages.keys().filter(|id| !names(id).is_empty());
        self.patterns = patterns.cloned().collect();
        self.patterns.sort_by_cached_key(|pattern| {
            let own_words = fill(pattern, |_| Some(String::new()));
            (Reverse(own_words.len()), pattern.clone())
        });
        Ok(())
    }

    fn add_entry(&mut self, entry: Entry) -> Result<(), String> {
        if entry.id.is_empty() {
            return self.read_header(&entry.forms.concat());
        }
        if entry.is_fuzzy || entry.forms.iter().any(String::is_empty) {
            return Ok(());
        }
        let known = [names(&entry.id), names(&entry.plural_id)].concat();
        for form in &entry.forms {
            if let Some(unknown) = names(form).iter().find(|name| !known.contains(*name)) {
                return Err(format!("{:?} has no placeholder {{{unknown}}}", entry.id));
            }
        }
        match entry.context.as_str() {
            "" => {
                self.texts.insert(entry.id, entry.forms);
            }
            MESSAGE_CONTEXT => {
                let translation = entry.forms.into_iter().next().unwrap_or_default();
                self.messages.insert(entry.id, translation);
            }
            other => return Err(format!("unknown msgctxt {other:?}")),
        }
        Ok(())
    }

    fn read_header(&mut self, header: &str) -> Result<(), String> {
        for (name, value) in header.lines().filter_map(|line| line.split_once(':')) {
            match name.trim() {
                "Plural-Forms" => self.plural_rule = PluralRule::parse(value)?,
                "X-Language-Name" => self.name = value.trim().to_owned(),
                _ => {}
            }
        }
        Ok(())
    }

    pub(super) fn text(&self, id: &str) -> Option<&str> {
        self.texts.get(id)?.first().map(String::as_str)
    }

    pub(super) fn counted(&self, id: &str, count: usize) -> Option<&str> {
        let form = self.plural_rule.form(count)?;
        self.texts.get(id)?.get(form).map(String::as_str)
    }

    pub(super) fn message(&self, id: &str) -> Option<&str> {
        self.messages.get(id).map(String::as_str)
    }

    /// Each pattern with its translation, in the order in which to try them.
    pub(super) fn patterns(&self) -> impl Iterator<Item = (&str, &str)> {
        self.patterns
            .iter()
            .filter_map(|pattern| Some((pattern.as_str(), self.message(pattern)?)))
    }
}
