//! A pattern of resource paths: matching one, and filling one in.

use std::collections::BTreeMap;

use magpie_core::ResourceType;
use magpie_store::Step;

/// The name of what a regex captures.
pub(super) const REGEX_CAPTURE: &str = "regex";

#[derive(Debug)]
pub(super) struct Key {
    pub(super) label: String,
    pub(super) service_type: String,
    pub(super) segments: Vec<Segment>,
}

#[derive(Debug)]
pub(super) struct Segment {
    pub(super) pattern: Pattern,
    pub(super) resource_type: ResourceType,
    pub(super) by_display_name: bool,
}

#[derive(Debug)]
pub(super) enum Pattern {
    Literal(String),
    /// `{name}`, which takes any one name.
    Token(String),
    /// `**`, which takes any number of names.
    Many,
    Regex(Box<fancy_regex::Regex>),
}

/// How a path fits a key.
#[derive(Default)]
pub(super) struct Fit {
    pub(super) score: Score,
    tokens: BTreeMap<String, String>,
    /// The names that `**` took.
    many: Vec<String>,
    /// What the regex matched.
    matched: String,
}

/// The key with the highest score wins. The fields are compared in this order.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Score {
    matched_length: usize,
    literal_segments: usize,
}

/// A resource on a path that was filled in.
pub(super) struct Node {
    pub(super) name: String,
    pub(super) resource_type: ResourceType,
}

impl Pattern {
    /// The name of what it captures as a source, and needs as a target.
    pub(super) fn capture(&self) -> Option<&str> {
        match self {
            Self::Literal(_) => None,
            Self::Token(name) => Some(name),
            Self::Many => Some("**"),
            Self::Regex(_) => Some(REGEX_CAPTURE),
        }
    }
}

impl Key {
    pub(super) fn fit(&self, path: &[Step]) -> Option<Fit> {
        let mut fit = Fit::default();
        let mut steps = path.iter();
        // A regex is searched for in the whole path, written as `/name::type/name::type`.
        let mut written = String::new();
        for (segment, width) in self.segments.iter().zip(self.widths(path.len())?) {
            for step in steps.by_ref().take(width) {
                let name = if segment.by_display_name {
                    &step.display_name
                } else {
                    &step.name
                };
                written.extend(["/", name, "::", step.resource_type.as_str()]);
                match &segment.pattern {
                    Pattern::Regex(_) => {}
                    _ if step.resource_type != segment.resource_type => return None,
                    Pattern::Literal(literal) if literal != name => return None,
                    Pattern::Literal(_) => fit.score.literal_segments += 1,
                    Pattern::Token(token) => {
                        fit.tokens.insert(token.clone(), name.clone());
                    }
                    Pattern::Many => fit.many.push(name.clone()),
                }
            }
        }
        if let Some(regex) = self.segments.iter().find_map(Segment::regex) {
            fit.matched = search(regex, &written)?.to_owned();
            fit.score.matched_length = fit.matched.len();
        }
        Some(fit)
    }

    /// How many steps of a path each segment takes. `None` if no path of that length can fit.
    fn widths(&self, path_length: usize) -> Option<Vec<usize>> {
        let mut widths = vec![1; self.segments.len()];
        // One segment may take whatever the others leave: `**`, or else a regex at the end. Only
        // `**` may be left with nothing.
        let left = (path_length + 1).checked_sub(self.segments.len())?;
        let mut patterns = self.segments.iter().map(|segment| &segment.pattern);
        if let Some(many) = patterns.position(|pattern| matches!(pattern, Pattern::Many)) {
            *widths.get_mut(many)? = left;
        } else if left > 0 && self.segments.last()?.regex().is_some() {
            *widths.last_mut()? = left;
        } else if left != 1 {
            return None;
        }
        Some(widths)
    }

    /// The path from the service down, with what another key captured.
    pub(super) fn fill(&self, fit: &Fit) -> Option<Vec<Node>> {
        let mut path = Vec::new();
        for segment in &self.segments {
            let names: Vec<&str> = match &segment.pattern {
                Pattern::Literal(name) => vec![name],
                Pattern::Token(token) => vec![fit.tokens.get(token)?],
                Pattern::Many => fit.many.iter().map(String::as_str).collect(),
                Pattern::Regex(regex) => search(regex, &fit.matched)?
                    .split('/')
                    .filter(|name| !name.is_empty())
                    .collect(),
            };
            for name in names {
                path.push(Node {
                    name: name.to_owned(),
                    resource_type: segment.resource_type,
                });
            }
        }
        Some(path)
    }

    /// The names of all that it captures as a source, and needs as a target.
    pub(super) fn captures(&self) -> impl Iterator<Item = &str> {
        self.segments
            .iter()
            .filter_map(|segment| segment.pattern.capture())
    }
}

impl Segment {
    fn regex(&self) -> Option<&fancy_regex::Regex> {
        match &self.pattern {
            Pattern::Regex(regex) => Some(regex),
            _ => None,
        }
    }
}

/// A regex that backtracks too much counts as one that does not match.
fn search<'a>(regex: &fancy_regex::Regex, text: &'a str) -> Option<&'a str> {
    Some(regex.find(text).ok()??.as_str())
}
