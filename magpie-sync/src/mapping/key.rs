//! A pattern of resource paths: matching one, and filling one in.

use std::collections::BTreeMap;

use magpie_core::ResourceType;
use magpie_store::Step;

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
    Token(String),
    /// `**`
    Many,
    Regex(Box<fancy_regex::Regex>),
}

/// How a path fits a key.
#[derive(Default)]
pub(super) struct Fit {
    /// The length of a regex's match, then the number of literal segments. The highest wins.
    pub(super) score: (usize, usize),
    tokens: BTreeMap<String, String>,
    many: Vec<String>,
    text: String,
}

impl Pattern {
    /// The name of what it captures as a source, and needs as a target.
    pub(super) fn capture(&self) -> Option<&str> {
        match self {
            Self::Literal(_) => None,
            Self::Token(name) => Some(name),
            Self::Many => Some("**"),
            Self::Regex(_) => Some("regex"),
        }
    }
}

impl Key {
    pub(super) fn fit(&self, path: &[Step]) -> Option<Fit> {
        // One segment takes whatever nodes the others leave: `**`, or else a regex at the end.
        let is_regex = |segment: &Segment| matches!(segment.pattern, Pattern::Regex(_));
        let many = self
            .segments
            .iter()
            .position(|segment| matches!(segment.pattern, Pattern::Many));
        let elastic = many.or(self
            .segments
            .last()
            .filter(|last| is_regex(last))
            .map(|_| self.segments.len() - 1));
        let spare = (path.len() + 1)
            .checked_sub(self.segments.len())
            .filter(|spare| *spare == 1 || many.is_some() || (elastic.is_some() && *spare > 1))?;
        let (mut fit, mut steps, mut text) = (Fit::default(), path.iter(), String::new());
        for (at, segment) in self.segments.iter().enumerate() {
            for step in steps
                .by_ref()
                .take(if Some(at) == elastic { spare } else { 1 })
            {
                let name = if segment.by_display_name {
                    &step.display_name
                } else {
                    &step.name
                };
                text.extend(["/", name, "::", step.resource_type.as_str()]);
                match &segment.pattern {
                    Pattern::Regex(_) => {}
                    _ if step.resource_type != segment.resource_type => return None,
                    Pattern::Literal(literal) if literal != name => return None,
                    Pattern::Literal(_) => fit.score.1 += 1,
                    Pattern::Token(token) => _ = fit.tokens.insert(token.clone(), name.clone()),
                    Pattern::Many => fit.many.push(name.clone()),
                }
            }
        }
        if let Some(Pattern::Regex(regex)) = self
            .segments
            .iter()
            .find(|segment| is_regex(segment))
            .map(|segment| &segment.pattern)
        {
            fit.text = search(regex, &text)?.to_owned();
            fit.score.0 = fit.text.len();
        }
        Some(fit)
    }

    /// The names and types from the service down.
    pub(super) fn fill<'a>(&'a self, fit: &'a Fit) -> Option<Vec<(&'a str, Option<ResourceType>)>> {
        let mut path = Vec::new();
        for segment in &self.segments {
            let names: Vec<&str> = match &segment.pattern {
                Pattern::Literal(name) => vec![name],
                Pattern::Token(token) => vec![fit.tokens.get(token)?],
                Pattern::Many => fit.many.iter().map(String::as_str).collect(),
                Pattern::Regex(regex) => search(regex, &fit.text)?
                    .split('/')
                    .filter(|name| !name.is_empty())
                    .collect(),
            };
            path.extend(
                names
                    .into_iter()
                    .map(|name| (name, Some(segment.resource_type))),
            );
        }
        Some(path)
    }
}

fn search<'a>(regex: &fancy_regex::Regex, text: &'a str) -> Option<&'a str> {
    Some(regex.find(text).ok()??.as_str())
}
