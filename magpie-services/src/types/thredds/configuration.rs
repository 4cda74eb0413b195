//! The prefixes and file patterns of a `thredds` service.

use magpie_core::Permission;
use regex::Regex;
use serde_json::{Value, json};

use crate::{Configuration, ConfigurationError};

pub(super) struct Layout {
    /// As it was given, with the defaults filled in.
    pub(super) shown: Configuration,
    skip: Vec<String>,
    /// Longest first, and metadata before data among equals.
    prefixes: Vec<Prefix>,
    file_patterns: Vec<Regex>,
    /// The backend's data roots of more than one segment.
    pub(super) data_roots: Vec<Vec<String>>,
}

struct Prefix {
    pattern: Pattern,
    segments: usize,
    permission: Permission,
}

enum Pattern {
    EmptyPath,
    Literal(String),
    Regex(Regex),
}

impl Layout {
    pub(super) fn new(given: &Configuration) -> Result<Self, ConfigurationError> {
        let mut shown = given.clone();
        let skip = match shown.entry("skip_prefix").or_insert(json!("thredds")) {
            Value::Null => Vec::new(),
            Value::String(path) => segments(path),
            _ => return Err(ConfigurationError::new("skip_prefix must be text or null")),
        };
        let file_patterns = list(
            shown.entry("file_patterns").or_insert(json!([r".*\.nc"])),
            "file_patterns",
        )?
        .into_iter()
        .flatten()
        .map(|pattern| compile(pattern, ""))
        .collect::<Result<_, _>>()?;
        let data_roots = list(
            given.get("data_roots").unwrap_or(&Value::Null),
            "data_roots",
        )?;
        let data_roots = data_roots.into_iter().flatten().map(segments).collect();
        let kinds = [
            (
                "metadata_type",
                Permission::BROWSE,
                json!([null, r"catalog\.\w+", "catalog", "ncml", "uddc", "iso"]),
            ),
            (
                "data_type",
                Permission::READ,
                json!(["fileServer", "dodsC", "dap4", "wcs", "wms"]),
            ),
        ];
        let mut prefixes = Vec::new();
        for (key, permission, defaults) in kinds {
            let kind = shown.entry(key).or_insert(Value::Null);
            if kind.is_null() {
                *kind = json!({});
            }
            let kind = kind
                .as_object_mut()
                .ok_or_else(|| ConfigurationError::new(format!("{key} must be a map")))?;
            let patterns = kind.entry("prefixes").or_insert(Value::Null);
            if list(patterns, key)?.is_empty() {
                *patterns = defaults;
            }
            for pattern in list(patterns, key)? {
                prefixes.push(Prefix::new(pattern, permission)?);
            }
        }
        prefixes.sort_by_key(|prefix| std::cmp::Reverse(prefix.segments));
        Ok(Self {
            shown,
            skip,
            prefixes,
            file_patterns,
            data_roots,
        })
    }

    /// Splits a path into its prefix and the rest, and says which permission that prefix needs.
    pub(super) fn split<'a>(
        &self,
        names: &'a [&'a str],
    ) -> Option<(Permission, &'a [&'a str], &'a [&'a str])> {
        let names = match names.split_at_checked(self.skip.len()) {
            Some((skipped, rest)) if skipped == self.skip => rest,
            _ => names,
        };
        self.prefixes.iter().find_map(|prefix| {
            let (head, rest) = names.split_at_checked(prefix.segments)?;
            let fits = match (&prefix.pattern, head) {
                (Pattern::EmptyPath, _) => names.is_empty(),
                (Pattern::Literal(text), [only]) => text == only,
                (Pattern::Literal(text), _) => *text == head.join("/"),
                (Pattern::Regex(regex), [only]) => regex.is_match(only),
                (Pattern::Regex(regex), _) => regex.is_match(&head.join("/")),
            };
            fits.then_some((prefix.permission, head, rest))
        })
    }

    /// The start of `name` that the first fitting file pattern matches.
    pub(super) fn file_in<'a>(&self, name: &'a str) -> Option<&'a str> {
        self.file_patterns
            .iter()
            .find_map(|pattern| pattern.find(name))
            .map(|found| found.as_str())
    }
}

impl Prefix {
    fn new(text: Option<&str>, permission: Permission) -> Result<Self, ConfigurationError> {
        let Some(text) = text else {
            return Ok(Self {
                pattern: Pattern::EmptyPath,
                segments: 0,
                permission,
            });
        };
        let is_literal = regex::escape(text) == text;
        let pattern = if is_literal {
            Pattern::Literal(text.to_owned())
        } else {
            Pattern::Regex(compile(text, "$")?)
        };
        Ok(Self {
            pattern,
            segments: text.split('/').count(),
            permission,
        })
    }
}

fn segments(path: &str) -> Vec<String> {
    path.split('/')
        .filter(|name| !name.is_empty())
        .map(str::to_owned)
        .collect()
}

fn list<'a>(value: &'a Value, key: &str) -> Result<Vec<Option<&'a str>>, ConfigurationError> {
    let item = |item: &'a Value| {
        if item.is_null() {
            Some(None)
        } else {
            item.as_str().map(Some)
        }
    };
    let items = match value {
        Value::Null => Some(Vec::new()),
        _ => value
            .as_array()
            .and_then(|items| items.iter().map(item).collect()),
    };
    items.ok_or_else(|| ConfigurationError::new(format!("{key} must hold a list of texts")))
}

fn compile(pattern: &str, end: &str) -> Result<Regex, ConfigurationError> {
    // Checked alone first, so that `a)|(b` cannot escape the anchors.
    Regex::new(pattern)
        .and_then(|_| Regex::new(&format!("^(?:{pattern}){end}")))
        .map_err(|error| {
            let cause = error.to_string();
            ConfigurationError::new(format!(
                "the pattern {pattern:?}: {}",
                cause.lines().last().unwrap_or_default()
            ))
        })
}
