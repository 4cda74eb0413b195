//! `add-users` with the tables that spreadsheets save.

use crate::{place, run, transcript};

/// What is shown when the table is added twice.
fn add(name: &str, bytes: &[u8]) -> String {
    let place = place();
    transcript(&place, &["group create lab", "group create guests"]);
    std::fs::write(place.folder().join(name), bytes).unwrap();
    let line = format!("add-users {name}");
    transcript(&place, &[&line, &line])
}

#[test]
fn a_table_is_understood_or_its_fault_is_named() {
    let cases: &[(&[u8], &str)] = &[
        (
            b"username;email;Nom\r\nbo;bo@example.org;C\xf4t\xe9\r\n",
            "read as Windows-1252",
        ),
        (
            b"username;email;D\xe9sactiv\xe9\nbo;bo@example.org;VRAI\n",
            "password, disabled\n",
        ),
        (
            b"username;email;disabled\nbo;bo@example.org;FAUX\n",
            "without a password\n",
        ),
        (
            b"Nom d'utilisateur;Courriel;Groupes\nbo;bo@example.org;lab\n",
            "password, in lab\n",
        ),
        (
            b"Identifiant,username,email\n7,bo,bo@example.org\n",
            "ok      bo  created",
        ),
        (
            b"username,email\nJSmith,js@example.org\n",
            "ok      jsmith  created",
        ),
        (
            b"username,email\nJSmith,js@example.org\n",
            "jsmith  exists already",
        ),
        (
            b"user,email,group\nbo,bo@example.org,lab\nBo,,guests\n",
            "in lab, in guests\n",
        ),
        (
            b"user,email,disabled\nbo,bo@example.org,non\nbo,,oui\n",
            "differs from line 2",
        ),
        (
            b"user,email,note\nbo,bo@example.org,\"a\ncy,cy@example.org,b\n",
            "line 2 opens a quote",
        ),
        (
            b"user,email,note\nbo,bo@example.org,\"a\ncy,cy@example.org,b\"\n",
            "line 2 opens a quote",
        ),
        (
            b"user,email,\"note\nbo,bo@example.org,a\n",
            "line 1 opens a quote",
        ),
        (
            b"user,email,note\nbo,bo@example.org,\"a,\nb, c\"",
            "ok: 1, failed: 0",
        ),
        (
            b"cy,cy@example.org\nuser,email\nbo,bo@example.org\n",
            "line 1 is above the header",
        ),
    ];
    for (bytes, expected) in cases {
        let shown = add("users.csv", bytes);
        assert!(shown.contains(expected), "{expected}\n{shown}");
    }
}

#[test]
fn a_workbook_is_to_be_saved_as_csv() {
    for name in ["users.xlsx", "users.csv"] {
        let shown = add(name, b"PK\x03\x04\x14\x00\xff\xfe");
        assert!(shown.contains("as CSV"), "{shown}");
    }
}

#[test]
fn the_groups_that_an_existing_user_does_not_join_are_named() {
    let place = place().file("users.csv", "username,email\nbo,bo@example.org\n");
    transcript(&place, &["group create lab", "add-users users.csv"]);
    let shown = run(&place, "add-users users.csv --group lab");
    assert!(shown.contains("left as it is, not in lab"), "{shown}");
}
