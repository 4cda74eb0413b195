//! The namespaces that an XML body declares.

use std::collections::{BTreeMap, BTreeSet};

use super::document::Document;
use super::names::of_bounded_length;
use crate::xml::split_name;
use crate::{MAX_NAMES, Refusal};

#[derive(Default)]
pub(super) struct Namespaces {
    /// For each prefix that has been declared, its namespaces from the outermost element in.
    in_scope: BTreeMap<String, Vec<String>>,
    /// For each namespace, every prefix that it has anywhere in the document.
    prefixes_of: BTreeMap<String, BTreeSet<String>>,
    declaration_count: usize,
}

impl Namespaces {
    /// The prefix of the default namespace is empty.
    pub(super) fn declare(&mut self, prefix: &str, namespace: &str) -> Result<(), Refusal> {
        let prefix = of_bounded_length(prefix)?.to_owned();
        let namespace = of_bounded_length(namespace)?.to_owned();
        let prefixes = self.prefixes_of.entry(namespace.clone()).or_default();
        if prefixes.insert(prefix.clone()) {
            self.declaration_count += 1;
        }
        if self.declaration_count > MAX_NAMES {
            return Err(Refusal::TooManyNames);
        }
        self.in_scope.entry(prefix).or_default().push(namespace);
        Ok(())
    }

    /// Ends the innermost declaration of a prefix.
    pub(super) fn end(&mut self, prefix: &str) {
        if let Some(namespaces) = self.in_scope.get_mut(prefix) {
            namespaces.pop();
        }
    }

    /// The namespace that a prefix has here, or an empty text.
    pub(super) fn of(&self, prefix: &str) -> &str {
        let innermost = self
            .in_scope
            .get(prefix)
            .and_then(|namespaces| namespaces.last());
        innermost.map_or("", String::as_str)
    }

    /// Works out a document's feature types, once every declaration is known.
    pub(super) fn settle(&self, document: &mut Document) -> Result<(), Refusal> {
        let as_written = std::mem::take(&mut document.feature_types.names);
        let names = &mut document.feature_types.names;
        names.open_if(as_written.is_open());
        for name in as_written.iter() {
            let (prefix, _) = split_name(&name.text);
            let is_bound = !prefix.is_empty() && self.in_scope.contains_key(prefix);
            names.add(&name.text, is_bound)?;
        }
        for written in &document.written_types {
            let declared = self
                .prefixes_of
                .get(&written.namespace)
                .into_iter()
                .flatten();
            let mut prefixes = declared.filter(|prefix| !prefix.is_empty()).peekable();
            if prefixes.peek().is_none() {
                names.add(&written.local, true)?;
            }
            for prefix in prefixes {
                names.add(&format!("{prefix}:{}", written.local), true)?;
            }
        }
        Ok(())
    }
}
