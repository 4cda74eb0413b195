//! Holding a reading in batches to the reading of the whole text.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::Value;

use super::Batches;
use crate::site_file::yaml::parse;

const SECTIONS: [&str; 2] = ["users", "permissions"];

/// Texts that must be read in batches.
const USUAL: &[&str] = &[
    "users:\n- a\n- b\n- c\npermissions:\n  - {user: 007}\n  - {x: no}\n  - {x: 0x1f}\nvariables: false",
    "---\npermissions: # all\r\n\r\n# first\r\n  - user: R&D\r\n    x:\r\n    - 1\r\n  -\r\n    user: 1.10\r\n  - c\r\n",
    "x-a: &a {x: 1}\npermissions:\n- <<: *a\n- *a\n- &b {x: 2}\n- *b\n- {<<: [*b, *a]}\n- *b\nx-b: *b\n",
    "x-a: &a 1\npermissions:\n- *a\n- &a 2\n- *a\n- *a\n",
    "permissions:\n- |+\n  - a\n\n- >\n  b\n- !!str 1\n- {a: 1,\n}\n- |\n  c",
    r#"{"users":[{"groups":["a","b"]},{"a":"],\"\\"},3],"permissions":[[1,2],"a # b",null]}"#,
    "{\n  \"permissions\": [\n    {\"a\": 1},\n    {\"a\": 2},\n    {\"a\": 3}\n  ]\n}\n",
    "permissions: [ # it's, all\n  it's, 'a'', b', {a: b},\n  c,\n]\nusers: []\n",
];

/// Texts that mislead the search for cuts, or that are faulty.
const MISLEADING: &[&str] = &[
    "permissions:\n- 'a\n- b\n- c'\n- d\n",
    "permissions:\n- \"a\n- b\n- c\"\n- d\n",
    "x-a: '\npermissions:\n- a\n- b\n- c\n'\npermissions: [d]\n",
    "x-a:\n  permissions: [a, b, c]\npermissions: [d]\n",
    "<<: &a {permissions: [a, b, c]}\nx-a: *a\n",
    "<<: {permissions: [a, b, c]}\npermissions: [d]\n",
    "permissions:\n- a\rusers:\r- b\n- c\n- d\n",
    "permissions:\n- a\n- b\npermissions:\n- c\n- d\n",
    "permissions:\n- {a: 1, a: 2}\n- b\n- c\n",
    "permissions:\n- *a\n- &a b\n- c\n",
    "permissions:\n- a\n- b\n---\n- c\n",
    "permissions: [a, !!str 'b, c', d,, e]",
];

const DAMAGE: &[&str] = &[
    "",
    " ",
    "\n",
    "\r",
    "\t",
    "\u{85}",
    "'",
    "\"",
    "\\",
    ",",
    "[",
    "]",
    "{",
    "}",
    "#",
    " #",
    ": ",
    "? ",
    "- ",
    "\n- ",
    "\n  - ",
    "&a ",
    "&b ",
    "*a",
    "!",
    "|\n",
    "\n---\n",
    "\nusers:\n",
    "é",
];

fn read_in_batches(text: &str, size: usize) -> Option<Value> {
    let batches = Batches::of(text, &SECTIONS, size);
    let mut document = batches.frame()?;
    for section in SECTIONS {
        if let Some(Value::Array(entries)) = document.get_mut(section) {
            batches.for_each_entry(section, std::mem::take(entries), |entry| {
                entries.push(entry);
                Some(())
            })?;
        }
    }
    Some(document)
}

#[test]
fn usual_texts_are_read_in_batches() {
    for text in USUAL {
        assert_eq!(
            read_in_batches(text, 1),
            Some(parse(text).unwrap()),
            "{text}"
        );
    }
}

#[test]
fn many_batches_give_each_entry_once_and_in_order() {
    let mut text = "permissions:\n".to_owned();
    for number in 0..2000 {
        text.push_str(&match number % 300 {
            0 => format!("- &a{number} {{first: {number}}}\n"),
            rest => format!("- {{<<: *a{}, number: {number}}}\n", number - rest),
        });
    }
    assert_eq!(read_in_batches(&text, 1000), Some(parse(&text).unwrap()));
}

#[test]
fn a_wrong_cut_is_noticed() {
    for text in MISLEADING {
        assert_eq!(read_in_batches(text, 1), None, "{text}");
    }
}

#[test]
fn aliases_count_against_one_limit_in_all_batches() {
    let large = "x".repeat(1 << 20);
    let entry = format!("- *a # {}\n", "x".repeat(16 << 10));
    let text = |count| format!("x-a: &a {large}\npermissions:\n{}", entry.repeat(count));
    assert!(read_in_batches(&text(70), 1).is_some());
    assert!(read_in_batches(&text(260), 1).is_none());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn batches_mean_what_the_whole_text_does(
        text in select([USUAL, MISLEADING].concat()),
        damages in vec((any::<Index>(), select(DAMAGE), any::<bool>()), 1..4),
        size in 1..12_usize,
    ) {
        let mut pieces: Vec<_> = text.split_inclusive(|_| true).collect();
        for (place, damage, replaces) in damages {
            let start = place.index(pieces.len());
            pieces.splice(start..start + usize::from(replaces), [damage]);
        }
        let text = pieces.concat();
        if let Some(document) = read_in_batches(&text, size) {
            prop_assert_eq!(Ok(document), parse(&text), "{}", text);
        }
    }
}
