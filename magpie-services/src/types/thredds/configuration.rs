//! The prefixes and file patterns of a `thredds` service.

use magpie_core::Permission;
use regex::Regex;
use serde_json::{Value, json};

use crate::{Configuration, ConfigurationError};

/// How one service lays out its paths.
pub(super) struct Layout {
    /// As it was given, with the defaults filled in.
    pub(super) shown: Configuration,
    /// The segments that may come before the prefix.
    skip: Vec<String>,
    /// Longest first, and metadata before data among equals.
    prefixes: Vec<Prefix>,
    file_patterns: Vec<Regex>,
    /// The backend's data roots of more than one segment.
    data_roots: Vec<Vec<String>>,
    /// Whether the backend is THREDDS 5, whose every path we know.
    pub(super) is_version_5: bool,
}

/// A path whose prefix is known.
#[derive(Clone, Copy)]
pub(super) struct SplitPath<'a> {
    /// What the prefix needs.
    pub(super) permission: Permission,
    pub(super) prefix: &'a [&'a str],
    /// The directories and the file.
    pub(super) rest: &'a [&'a str],
}

impl<'a> SplitPath<'a> {
    /// The last segment of the prefix, which names one of THREDDS's services, such as `dodsC`.
    pub(super) fn service_word(&self) -> &'a str {
        self.prefix.last().copied().unwrap_or_default()
    }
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

/// What a configuration has unless it says otherwise.
struct Defaults {
    file_patterns: Value,
    metadata: Value,
    data: Value,
}

impl Defaults {
    fn of(is_version_5: bool) -> Self {
        if !is_version_5 {
            return Self {
                file_patterns: json!([r".*\.nc"]),
                metadata: json!([null, r"catalog\.\w+", "catalog", "ncml", "uddc", "iso"]),
                data: json!(["fileServer", "dodsC", "dap4", "wcs", "wms"]),
            };
        }
        Self {
            // No service of it adds to a file's name but OPeNDAP, whose suffixes are known.
            file_patterns: json!([]),
            metadata: json!([
                null,
                r"[\w.-]+\.(xml|html)",
                "catalog",
                "ncml",
                "uddc",
                "iso",
                "notebook"
            ]),
            data: json!([
                "fileServer",
                "dodsC",
                "dap4",
                "wcs",
                "wms",
                "wfs",
                "ncss/grid",
                "ncss/point",
                "cdmremote",
                "cdmrfeature/grid",
                "cdmrfeature/point"
            ]),
        }
    }
}

impl Layout {
    /// What requests must start with if the backend's URL is that of its whole host.
    pub(super) fn prefix_missing_from(&self, backend: &str) -> String {
        let after_scheme = backend.split_once("://").map_or(backend, |(_, rest)| rest);
        if after_scheme.trim_end_matches('/').contains('/') {
            return String::new();
        }
        self.skip.iter().map(|name| format!("/{name}")).collect()
    }

    pub(super) fn new(given: &Configuration) -> Result<Self, ConfigurationError> {
        let mut shown = given.clone();
        let skip = match shown.entry("skip_prefix").or_insert(json!("thredds")) {
            Value::Null => Vec::new(),
            Value::String(path) => segments(path),
            _ => return Err(ConfigurationError::new("skip_prefix must be text or null")),
        };
        let is_version_5 = match given.get("version") {
            None | Some(Value::Null) => false,
            Some(version) if *version == 4 || *version == "4" => false,
            Some(version) if *version == 5 || *version == "5" => true,
            Some(_) => return Err(ConfigurationError::new("version must be 4 or 5")),
        };
        let defaults = Defaults::of(is_version_5);
        let patterns = shown
            .entry("file_patterns")
            .or_insert(defaults.file_patterns);
        let mut file_patterns = Vec::new();
        for pattern in list(patterns, "file_patterns")?.into_iter().flatten() {
            file_patterns.push(compile(pattern, "")?);
        }

        let roots = list(
            given.get("data_roots").unwrap_or(&Value::Null),
            "data_roots",
        )?;
        let data_roots = roots.into_iter().flatten().map(segments).collect();

        let mut prefixes = read_prefixes(
            &mut shown,
            "metadata_type",
            defaults.metadata,
            Permission::BROWSE,
        )?;
        prefixes.extend(read_prefixes(
            &mut shown,
            "data_type",
            defaults.data,
            Permission::READ,
        )?);
        prefixes.sort_by_key(|prefix| std::cmp::Reverse(prefix.segments));

        Ok(Self {
            shown,
            skip,
            prefixes,
            file_patterns,
            data_roots,
            is_version_5,
        })
    }

    /// The path without the segments that may come before its prefix.
    pub(super) fn skipped<'a>(&self, names: &'a [&'a str]) -> &'a [&'a str] {
        match names.split_at_checked(self.skip.len()) {
            Some((skipped, rest)) if skipped == self.skip => rest,
            _ => names,
        }
    }

    /// Whether a name, among those of a directory's catalogs, is the catalog of that directory. THREDDS 5
    /// has all its static catalogs there.
    pub(super) fn is_catalog(&self, name: &str) -> bool {
        matches!(name, "catalog.html" | "catalog.xml")
            || (self.is_version_5 && (name.ends_with(".xml") || name.ends_with(".html")))
    }

    /// Splits a path into its prefix and the rest, and says which permission that prefix needs.
    pub(super) fn split<'a>(&self, names: &'a [&'a str]) -> Option<SplitPath<'a>> {
        let names = self.skipped(names);
        self.prefixes.iter().find_map(|prefix| {
            let (head, rest) = names.split_at_checked(prefix.segments)?;
            let fits = match (&prefix.pattern, head) {
                (Pattern::EmptyPath, _) => names.is_empty(),
                (Pattern::Literal(text), [only]) => text == only,
                (Pattern::Literal(text), _) => *text == head.join("/"),
                (Pattern::Regex(regex), [only]) => regex.is_match(only),
                (Pattern::Regex(regex), _) => regex.is_match(&head.join("/")),
            };
            fits.then_some(SplitPath {
                permission: prefix.permission,
                prefix: head,
                rest,
            })
        })
    }

    /// The start of `name` that the first fitting file pattern matches.
    pub(super) fn file_in<'a>(&self, name: &'a str) -> Option<&'a str> {
        self.file_patterns
            .iter()
            .find_map(|pattern| pattern.find(name))
            .map(|found| found.as_str())
    }

    /// How many segments a data root can have.
    pub(super) fn deepest_root(&self) -> usize {
        self.data_roots
            .iter()
            .map(Vec::len)
            .max()
            .unwrap_or(0)
            .max(1)
    }

    /// Whether `data_roots` has the root that is `last` under `above`.
    pub(super) fn lists_root(&self, above: &[&str], last: &str) -> bool {
        self.data_roots
            .iter()
            .any(|root| root.iter().eq(above.iter().chain([&last])))
    }
}

/// The prefixes under `key`, whose defaults are written into `shown` if it has none.
fn read_prefixes(
    shown: &mut Configuration,
    key: &str,
    defaults: Value,
    permission: Permission,
) -> Result<Vec<Prefix>, ConfigurationError> {
    let section = shown.entry(key).or_insert(Value::Null);
    if section.is_null() {
        *section = json!({});
    }
    let Value::Object(section) = section else {
        return Err(ConfigurationError::new(format!("{key} must be a map")));
    };
    let patterns = section.entry("prefixes").or_insert(Value::Null);
    if list(patterns, key)?.is_empty() {
        *patterns = defaults;
    }
    let patterns = list(patterns, key)?.into_iter();
    patterns
        .map(|pattern| Prefix::new(pattern, permission))
        .collect()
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

/// The items of a list of texts, of which any may be null. Null is an empty list.
fn list<'a>(value: &'a Value, key: &str) -> Result<Vec<Option<&'a str>>, ConfigurationError> {
    match value {
        Value::Null => Ok(Vec::new()),
        Value::Array(items) if items.iter().all(|item| item.is_null() || item.is_string()) => {
            Ok(items.iter().map(Value::as_str).collect())
        }
        _ => Err(ConfigurationError::new(format!(
            "{key} must hold a list of texts"
        ))),
    }
}

/// A pattern that matches from the start of a text, and up to `end`.
fn compile(pattern: &str, end: &str) -> Result<Regex, ConfigurationError> {
    let invalid = |error: regex::Error| {
        // The lines before the last one draw the pattern with a caret under it.
        let message = error.to_string();
        let cause = message.lines().last().unwrap_or_default();
        ConfigurationError::new(format!("the pattern {pattern:?}: {cause}"))
    };
    // Checked alone first, so that `a)|(b` cannot escape the anchors.
    Regex::new(pattern).map_err(invalid)?;
    Regex::new(&format!("^(?:{pattern}){end}")).map_err(invalid)
}
