//! Drawing random text from the rules of `grammar.txt`, whose head describes its format.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use magpie_testkit::Seeded;

/// Each rule's alternatives.
static RULES: LazyLock<BTreeMap<&str, Vec<String>>> = LazyLock::new(|| {
    let mut rules = parse(include_str!("grammar.txt"));
    let key_lines = include_str!("keys.txt")
        .lines()
        .filter(|line| !line.starts_with('#'));
    let keys = key_lines.flat_map(str::split_whitespace).map(str::to_owned);
    rules.insert("harvested key", keys.collect());
    rules
});

fn parse(text: &str) -> BTreeMap<&str, Vec<String>> {
    let mut rules: BTreeMap<_, Vec<String>> = BTreeMap::new();
    let mut name = "";
    for line in text
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        if let Some(heading) = line.strip_prefix('[') {
            name = heading.strip_suffix(']').unwrap();
        } else if let Some(continuation) = line.strip_prefix("  ") {
            *rules.get_mut(name).unwrap().last_mut().unwrap() += continuation;
        } else {
            rules
                .entry(name)
                .or_default()
                .extend(line.split(" | ").map(str::to_owned));
        }
    }
    rules
}

/// A parameter, not yet encoded.
#[derive(Clone)]
pub(super) struct Pair {
    pub(super) key: String,
    pub(super) value: String,
}

/// The rules, with those that one request defines for itself.
pub(super) struct Grammar<'a> {
    pub(super) dice: &'a mut Seeded,
    defined: BTreeMap<&'static str, String>,
}

impl<'a> Grammar<'a> {
    pub(super) fn new(dice: &'a mut Seeded) -> Self {
        let mut grammar = Self {
            dice,
            defined: BTreeMap::new(),
        };
        grammar.define("", "");
        grammar.define("blank", " ");
        grammar.define("nul", "\0");
        grammar.define("tab", "\t");
        grammar.define("newline", "\n");
        grammar
    }

    /// Gives a rule one alternative, in place of any that the file has.
    pub(super) fn define(&mut self, name: &'static str, text: &str) {
        self.defined.insert(name, text.to_owned());
    }

    /// One of the rule's alternatives, with each `{rule}` in it expanded in turn.
    pub(super) fn text(&mut self, rule: &str) -> String {
        let alternative = match self.defined.get(rule) {
            Some(text) => text.clone(),
            None => {
                let alternatives = &RULES[rule];
                alternatives[self.dice.below(alternatives.len())].clone()
            }
        };
        let mut text = String::new();
        let mut rest = alternative.as_str();
        while let Some((before, after)) = rest.split_once('{') {
            let (inner_rule, after) = after.split_once('}').unwrap();
            text += before;
            text += &self.text(inner_rule);
            rest = after;
        }
        text + rest
    }

    /// The same, for a rule that gives parameters.
    pub(super) fn pairs(&mut self, rule: &str) -> Vec<Pair> {
        let mut pairs = Vec::new();
        for pair in self.text(rule).split('&') {
            let (key, value) = pair.split_once('=').unwrap();
            pairs.push(Pair {
                key: key.to_owned(),
                value: value.to_owned(),
            });
        }
        pairs
    }
}
