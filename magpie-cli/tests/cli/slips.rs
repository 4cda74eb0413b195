//! Slips in paths and encodings, and what the command says of them.

use std::io::Write;
use std::process::Stdio;

use magpie_testkit::ServerBuilder;

use crate::{MAGPIE, SITE, place, run};

/// Whether the command succeeds, and what it writes to standard error.
fn said(place: &ServerBuilder, line: &str, input: &[u8]) -> (bool, String) {
    let mut child = place
        .command(MAGPIE)
        .args(line.split(' '))
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // A command may end without reading its input.
    _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    (
        output.status.success(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn a_command_that_only_reads_creates_no_database() {
    let place = place().set("MAGPIE_DB_URL", "sqlite://mistyped.db");
    for line in [
        "user list",
        "user pending",
        "group show lab",
        "resource tree tds",
        "audit",
        "export",
        "explain GET /tds",
        "compare --with http://localhost:9",
        "apply site.yml --dry-run",
    ] {
        let (succeeds, text) = said(&place, line, b"");
        assert_eq!(succeeds, line.ends_with("--dry-run"), "{line}: {text}");
        assert!(text.contains("there is no database at /"), "{line}: {text}");
        assert!(text.contains("mistyped.db"), "{line}: {text}");
        assert!(!place.folder().join("mistyped.db").exists(), "{line}");
    }
}

#[test]
fn a_command_that_creates_the_database_says_so_once() {
    for line in ["apply site.yml", "migrate", "run_db_migration"] {
        let place = place();
        let (succeeds, text) = said(&place, line, b"");
        assert!(
            succeeds && text.contains("created a new database at /"),
            "{line}: {text}"
        );
        assert!(
            !said(&place, line, b"").1.contains("new database"),
            "{line}"
        );
    }
}

#[test]
fn a_missing_folder_and_a_huge_file_of_settings_are_named() {
    let shown = run(&place().set("MAGPIE_ENV_DIR", "missing"), "migrate");
    assert!(shown.contains("MAGPIE_ENV_DIR"), "{shown}");
    for setting in ["MAGPIE_INI_FILE_PATH", "MAGPIE_SMTP_PASSWORD_FILE"] {
        let place = place().set(setting, "huge");
        let file = std::fs::File::create(place.folder().join("huge")).unwrap();
        file.set_len(300 << 20).unwrap();
        let shown = run(&place, "migrate");
        assert!(shown.contains("the limit of 16 MiB"), "{shown}");
    }
}

#[test]
fn a_dash_is_standard_input() {
    let place = place();
    assert!(run(&place, &format!("check - <<< {SITE}")).contains("services: 1,"));
    assert!(run(&place, &format!("apply - <<< {SITE}")).contains("changes made: 11"));
    assert!(run(&place, "check -").contains("standard input: the file is empty"));
}

#[test]
fn a_password_may_be_in_utf16() {
    let place = place();
    // One byte of the second character is that of a line end.
    let text = "\u{feff}a\u{10a}-long-password-123\r\n";
    let little: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    run(&place, "apply site.yml");
    for bytes in [little, big] {
        std::fs::write(place.folder().join("password.txt"), &bytes).unwrap();
        for line in [
            "user password ada",
            "user password ada --password-file password.txt",
        ] {
            let (succeeds, text) = said(&place, line, &bytes);
            assert!(succeeds, "{line}: {text}");
        }
    }
}

#[test]
fn a_url_without_a_scheme_survives_export_and_apply() {
    let first = place();
    run(&first, "service add data --type api --url localhost:9/data");
    let exported = run(&first, "export");
    let (_command, yaml) = exported.split_once('\n').unwrap();
    let second = place();
    run(&second, &format!("apply - <<< {yaml}"));
    assert!(yaml.contains("localhost:9/data"), "{yaml}");
    assert_eq!(run(&second, "export"), exported);
}
