//! The INI and dotenv readers on random files, both valid and not.

use std::collections::BTreeMap;

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::load;

/// Stands in the values of the random files, and nowhere else. Changing its case leaves it as it
/// is.
const SECRET: &str = "7355608";
/// Text within one line, rich in what either format gives a meaning to.
const TRICKY: &str = r#"([ \t=:;#%$'"\\{}\[\]n-]|%%|\$\{|[a-z]|\PC){0,12}"#;

proptest! {
    #![proptest_config(Config {
        cases: 256,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_valid_ini_file_is_read_back_exactly(entries in entries(ini_value()), end in line_end()) {
        let mut lines = vec!["[server:main]\nport = 2001\n[app:magpie]".to_owned()];
        for (name, value) in &entries {
            lines.push(format!("magpie.{}{}\n; a comment\n", name.to_lowercase(), value.written));
        }
        let settings = load(&lines.join("\n").replace('\n', end), "", &[])?;
        for (name, value) in &entries {
            let found = settings.get(&format!("MAGPIE_{name}"));
            prop_assert_eq!(found.unwrap_or_default(), &value.meant);
        }
    }

    #[test]
    fn a_valid_dotenv_file_is_read_back_exactly(
        entries in entries(dotenv_value()),
        export in "(export )?",
        comment in "([ \t]# a comment)?",
        end in line_end(),
    ) {
        let mut text = format!("# a comment{end}{end}");
        for (name, value) in &entries {
            text += &format!("{export}MAGPIE_{name}={}{comment}{end}", value.written);
        }
        let settings = load("", &text, &[("OUTER", "outer value")])?;
        for (name, value) in &entries {
            let found = settings.get(&format!("MAGPIE_{name}"));
            prop_assert_eq!(found.unwrap_or_default(), &value.meant);
        }
    }

    #[test]
    fn any_ini_file_is_read_or_refused_without_its_values(
        start in "(\\[app:a\\]\n){0,2}",
        lines in vec(ini_line(), 0..8),
    ) {
        if let Err(error) = load(&(start + &lines.join("\n")), "", &[]) {
            prop_assert!(!error.to_string().contains(SECRET), "{error}");
        }
    }

    #[test]
    fn any_dotenv_file_is_read_or_refused_without_its_values(lines in vec(dotenv_line(), 0..6)) {
        if let Err(error) = load("", &lines.join("\n"), &[]) {
            prop_assert!(!error.to_string().contains(SECRET), "{error}");
        }
    }
}

/// A value, and one valid way to write it.
#[derive(Clone, Debug)]
struct Value {
    meant: String,
    written: String,
}

fn entries(value: impl Strategy<Value = Value>) -> impl Strategy<Value = BTreeMap<String, Value>> {
    btree_map("[A-Z][A-Z0-9_]{0,4}", value, 1..6)
}

fn line_end() -> impl Strategy<Value = &'static str> {
    select(vec!["\n", "\r\n", "\r"])
}

/// What follows a key: a separator, a first line and perhaps some indented ones.
fn ini_value() -> impl Strategy<Value = Value> {
    let further_lines = vec("[a-z\\[][a-z =:#\\]]{0,6}[a-z]", 0..3);
    ("[ \t]?[=:][ \t]?", TRICKY, further_lines).prop_map(|(separator, first, further_lines)| {
        let mut meant = first.trim().to_owned();
        let mut written = separator + &first.replace('%', "%%");
        for line in further_lines {
            meant += &format!("\n{line}");
            written += &format!("\n  {line}");
        }
        Value { meant, written }
    })
}

fn dotenv_value() -> impl Strategy<Value = Value> {
    let bare = "[a-z]([a-z$=:%'\"\\\\]|[a-z]#| [a-z]){0,8}".prop_map(|text| Value {
        meant: text.clone(),
        written: text,
    });
    let single_quoted = TRICKY.prop_map(|text| Value {
        written: format!("'{}'", escape(&text, '\'')),
        meant: text,
    });
    let double_quoted = vec(TRICKY, 1..3).prop_map(|lines| {
        // Between double quotes, `${` cannot be written so that it stands for itself.
        let meant = lines.join("\n").replace("${", "$ {");
        let escaped = escape(&meant, '"').replace('\n', "\\n");
        Value {
            written: format!("\"{escaped}\""),
            meant,
        }
    });
    let substituted = "[a-z]{0,4}".prop_map(|text| Value {
        meant: format!("outer value/{text}"),
        written: format!("${{OUTER:-unused}}/${{UNSET:-{text}}}"),
    });
    prop_oneof![bare, single_quoted, double_quoted, substituted]
}

fn escape(text: &str, quote: char) -> String {
    text.replace('\\', "\\\\")
        .replace(quote, &format!("\\{quote}"))
}

/// A header, an entry or noise. There are few keys and sections, so that they clash.
fn ini_line() -> impl Strategy<Value = String> {
    prop_oneof![
        2 => "\\[(app:a|app:b|DEFAULT|server)\\]",
        6 => line_with_secret("( {1,2})?(magpie\\.a|twitcher\\.b|other) ?[=:]"),
        1 => Just(format!("magpie.a {SECRET}")),
        1 => TRICKY,
        1 => "(?s).{0,20}",
    ]
}

/// An assignment, whose quotes may be unbalanced, or noise.
fn dotenv_line() -> impl Strategy<Value = String> {
    prop_oneof![
        6 => line_with_secret("(export )?(A|B|bad name)=['\"]?"),
        1 => Just(format!("A {SECRET}")),
        1 => TRICKY,
        1 => "(?s).{0,20}",
    ]
}

/// A line that begins as the pattern `start` says, and whose value holds [`SECRET`].
fn line_with_secret(start: &'static str) -> impl Strategy<Value = String> {
    (start, TRICKY, TRICKY)
        .prop_map(|(start, before, after)| format!("{start}{before}{SECRET}{after}"))
}
