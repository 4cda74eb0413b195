//! Decoding, reading and writing, on random text.

use magpie_services::program::{decode_text, read_yaml, write_yaml_line};
use magpie_services::{Draft, ServiceTypes, Site, SiteFile};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::{Value, json};

use super::{TDS, seeded};

/// Pieces of text that mean something to YAML, or to the replacing of variables.
const SYNTAX: &[&str] = &[
    "no", "On", "null", "~", "true", "1.10", "0x1f", "1e3", "007", "inf", ".nan", "a", "/", " ",
    "\n", "\r", "\t", ": ", " #", "- ", "? ", ",", "[", "]", "{", "}", "'", "\"", "\\", "&a", "*a",
    "!", "|", ">", "%", "@", "<<", "---", "$A", "${A}", "\u{85}", "\u{a0}", "\u{2028}", "\u{feff}",
    "\u{ffff}",
];

/// Any string, and often one that looks like syntax.
pub(super) fn any_text() -> impl Strategy<Value = String> {
    prop_oneof![
        vec(any::<char>(), 0..12).prop_map(String::from_iter),
        vec(select(SYNTAX), 0..4).prop_map(String::from_iter),
    ]
}

/// Any string that a text file or a database can hold.
pub(super) fn text_without_nul() -> impl Strategy<Value = String> {
    any_text().prop_map(|text| text.replace('\0', ""))
}

fn any_value() -> impl Strategy<Value = Value> {
    let scalar = prop_oneof![
        4 => any_text().prop_map(Value::from),
        1 => any::<i64>().prop_map(Value::from),
        1 => any::<Option<bool>>().prop_map(Value::from),
    ];
    scalar.prop_recursive(3, 16, 4, |inner| {
        // The reader takes `<<` for a merge, even in quotes.
        let key = any_text().prop_filter("the merge key", |key| key != "<<");
        prop_oneof![
            vec(inner.clone(), 0..4).prop_map(Value::from),
            vec((key, inner), 0..4).prop_map(Value::from_iter),
        ]
    })
}

fn encodings(text: &str) -> [Vec<u8>; 3] {
    [
        text.as_bytes().to_vec(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ]
}

/// Loads the bytes. They must be refused with a place, or give a site that they change no further.
fn check_refused_or_settled(bytes: &[u8]) {
    let file = match SiteFile::parse("site.yml", bytes) {
        Ok(file) => file,
        Err(problem) => return assert!(problem.to_string().starts_with("site.yml: "), "{problem}"),
    };
    match Site::from_file(&file, ServiceTypes::built_in()) {
        Ok((site, _warnings)) => {
            let mut again = Draft::new(site);
            again.apply_file(&file).unwrap();
            assert_eq!(again.changes(), []);
        }
        Err(problem) => assert!(problem.to_string().contains(", entry "), "{problem}"),
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn what_is_written_is_one_line_and_is_read_back(text in any_text(), value in any_value()) {
        // The reader treats a name, a configuration and any other key each in its own way.
        let document = json!({"name": text, "other": text, "configuration": value});
        let line = write_yaml_line(&document);
        prop_assert!(!line.contains(char::is_control));
        prop_assert_eq!(read_yaml(line.as_bytes(), &|_| None), Ok(document));
    }

    #[test]
    fn a_variable_gives_its_value_as_it_is(value in any_text()) {
        let variable = |name: &str| (name == "A").then(|| value.clone());
        let read = read_yaml(b"['${A}b', '$A b', '$Ab', '${A']", &variable);
        let expected = json!([format!("{value}b"), format!("{value} b"), "$Ab", "${A"]);
        prop_assert_eq!(read, Ok(expected));
    }

    #[test]
    fn text_with_a_byte_order_mark_is_decoded(text in text_without_nul()) {
        for bytes in encodings(&format!("\u{feff}{text}")) {
            prop_assert_eq!(decode_text(&bytes).unwrap(), text.as_str());
        }
    }

    #[test]
    fn text_that_starts_in_ascii_needs_no_mark(start in "[ -~]", rest in text_without_nul()) {
        let text = start + &rest;
        for bytes in encodings(&text) {
            prop_assert_eq!(decode_text(&bytes).unwrap(), text.as_str());
        }
    }

    #[test]
    fn decoding_never_guesses(bytes in vec(any::<u8>(), 0..8)) {
        if let Ok(text) = decode_text(&bytes) {
            let marked = format!("\u{feff}{text}");
            prop_assert!(encodings(&text).contains(&bytes) || encodings(&marked).contains(&bytes));
        } else {
            prop_assert!(bytes.contains(&0) || str::from_utf8(&bytes).is_err());
        }
    }

    #[test]
    fn any_bytes_are_refused_or_settle(bytes in vec(any::<u8>(), 0..64)) {
        check_refused_or_settled(&bytes);
    }

    #[test]
    fn a_damaged_file_is_refused_or_settles(place in any::<Index>(), damage in any_text()) {
        let mut yaml = format!(
            "{TDS}users: [{{username: ann, group: lab}}]\n\
             permissions:\n\
             - {{service: tds, resource: a/b, type: directory, permission: read-deny, user: ann}}\n\
             - {{service: tds, resource: a, permission: read, group: lab, action: remove}}\n"
        );
        yaml.insert_str(place.index(yaml.len()), &damage);
        check_refused_or_settled(yaml.as_bytes());
    }
}
