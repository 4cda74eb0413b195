//! The lines that messages give.

use super::load;

/// The error, or else the warnings.
fn said(yaml: &str) -> String {
    load(yaml).map_or_else(|error| error, |warnings| warnings.join("\n"))
}

#[test]
fn a_bad_entry_has_its_line() {
    // The bad entry is the one that starts on the line with `bad`.
    for yaml in [
        "groups:\n- name: a\n\n# - name: b\n- bad: 1\n",
        "---\r\ngroups: # all\r\n  - name: a\r\n  - bad: 1\r\n",
        "  groups:\n  - name: a\n  - bad: 1",
        "groups:\n- name: a\n  terms: |\n    - it's\n\n    [ \"\n- bad: 1\n",
        "groups:\n- name: a\n  terms: \"one\n- two\ngroups:\n- three\"\n- bad: 1\n",
        "groups:\n- name: a\n  terms: one\n    'two\n- bad: 1\n",
        "groups: [\n  {name: a, terms: 'x, ]'}, # b, [\n  {name: c, terms: it's},\n  {bad: 1},\n]",
        "{\n\"x-a\": {\"groups\": [1, 2]},\n\"groups\": [\n{\"name\":\"a\"},\n{\"bad\": 1}]}",
        "x-a: &a\n  name: a\ngroups: &all\n- *a\n- &b\n  <<: *a\n  name: b\n- bad: 1\n",
        "providers:\n  a:\n    url: http://localhost\n    type: api\n  b: {bad: 1}\n",
        "providers: {\n  a: {url: 'http://localhost', type: api},\n  b: {bad: 1}}\n",
    ] {
        let line = 1 + yaml.lines().position(|line| line.contains("bad")).unwrap();
        let message = said(yaml);
        assert!(
            message.ends_with(&format!(" (line {line})")),
            "{yaml}\n{message}"
        );
    }
}

#[test]
fn a_line_that_is_not_certain_is_left_out() {
    for yaml in [
        "x-a: &a\n- bad: 1\ngroups: *a\n",
        "x-a: &a {a: {url: 'http://localhost', type: api}}\nproviders:\n  <<: *a\n  b: {bad: 1}\n",
        "groups:\r- name: a\r- bad: 1\r",
        "? groups\n: - bad: 1\n",
    ] {
        let message = said(yaml);
        assert!(
            message.contains(", entry ") && !message.contains("(line"),
            "{yaml}\n{message}"
        );
    }
}

#[test]
fn what_pasting_leaves_behind_is_named_with_its_line() {
    for (yaml, expected) in [
        ("```yaml\ngroups: []\n```\n", "line 1 is a Markdown fence"),
        ("groups:\n- name: a\n```\n", "line 3 is a Markdown fence"),
        (
            "groups:\n\u{a0}\u{a0}- name: a\n",
            "line 2 has a no-break space",
        ),
        ("groups:\n-\u{a0}name: a\n", "line 2 has a no-break space"),
        ("groups:\n- name:\u{a0}a\n", "line 2 has a no-break space"),
        ("groups:\n\t- name: a\n", "line 2 is indented with a tab"),
        (
            "providers:\n  a:\n    type: api\n    url: “http://localhost”\n",
            "line 4 has curly quotes",
        ),
        ("groups: [{name: a, terms: ‘b’}]", "line 1 has curly quotes"),
    ] {
        let message = said(yaml);
        assert!(message.contains(expected), "{yaml}\n{message}");
    }
}

#[test]
fn the_same_characters_in_a_sentence_draw_no_warning() {
    let yaml =
        "groups:\n- name: a\n  description: l’équipe “A”\u{a0}!\n  terms: |\n    ```\n    “b”\n";
    assert_eq!(said(yaml), "");
}
