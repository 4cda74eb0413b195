//! The namespaces that a request declares, in an XML body or in a parameter.

use std::collections::{BTreeMap, BTreeSet};

use super::document::Document;
use super::names::{Names, of_bounded_length};
use super::parameters::is_plain_key;
use crate::xml::split_name;
use crate::{MAX_NAMES, Refusal};

#[derive(Default)]
pub(super) struct Namespaces {
    /// For each prefix that has been declared, its namespaces from the outermost element in.
    in_scope: BTreeMap<String, Vec<String>>,
    /// For each namespace, every prefix that it has anywhere in the document.
    prefixes_of: BTreeMap<String, BTreeSet<String>>,
    /// For each prefix, every namespace that it has anywhere in the document.
    namespaces_of: BTreeMap<String, BTreeSet<String>>,
    declaration_count: usize,
}

impl Namespaces {
    /// Those of a `namespaces` parameter: `xmlns(p,URI)` in WFS 2, `xmlns(p=URI)` before it, and
    /// `xmlns(URI)` for names without a prefix. `None` if a value is anything else.
    pub(super) fn of_parameter<'a>(values: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut namespaces = Self::default();
        for value in values {
            let list = value.strip_prefix("xmlns(")?.strip_suffix(')')?;
            for declaration in list.split("),xmlns(") {
                let (prefix, uri) = declaration
                    .split_once([',', '='])
                    .unwrap_or(("", declaration));
                // With these, backends differ on where one part ends.
                if uri.contains([',', '=', '(', ')']) || !is_plain_key(prefix) {
                    return None;
                }
                namespaces.declare(prefix, uri).ok()?;
            }
        }
        Some(namespaces)
    }

    /// Adds a type's name once for each namespace that its prefix is given. Returns whether it is given any.
    pub(super) fn add_bound(&self, name: &str, names: &mut Names) -> Result<bool, Refusal> {
        let (prefix, _) = split_name(name.trim());
        let mut is_bound = false;
        for namespace in self.namespaces_of.get(prefix).into_iter().flatten() {
            // The default namespace of a document is usually that of its own elements.
            let is_of_markup =
                namespace.is_empty() || namespace.starts_with("http://www.opengis.net/");
            if !prefix.is_empty() || !is_of_markup {
                names.add_in(name, Some(namespace))?;
                is_bound = true;
            }
        }
        Ok(is_bound)
    }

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
        let namespaces = self.namespaces_of.entry(prefix.clone()).or_default();
        namespaces.insert(namespace.clone());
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
        for name in as_written.possible() {
            names.add_possible(name)?;
        }
        for name in as_written.iter() {
            // A default namespace may be declared on another element than the one with the name.
            if !self.add_bound(&name.text, names)? || !name.text.contains(':') {
                names.add(&name.text)?;
            }
        }
        for written in &document.written_types {
            let declared = self
                .prefixes_of
                .get(&written.namespace)
                .into_iter()
                .flatten();
            let mut prefixes = declared.filter(|prefix| !prefix.is_empty()).peekable();
            if prefixes.peek().is_none() {
                names.add_in(&written.local, Some(&written.namespace))?;
            }
            for prefix in prefixes {
                let name = format!("{prefix}:{}", written.local);
                names.add_in(&name, Some(&written.namespace))?;
            }
        }
        Ok(())
    }
}
