//! Where settings come from, and which source wins.

use crate::load;

#[test]
fn each_source_outranks_the_next_and_empty_is_unset() {
    let ini = "\u{feff}[app:magpie_app]\r\n\
               magpie.a = ini\r\n\
               magpie.b = in#i 5%%\r\n\
               magpie.c =\r\n\
               pyramid.includes =\r\n  x\r\n\
               [server:main]\r\n\
               port = 2001";
    let dotenv = "MAGPIE_C=file\n\
                  export MAGPIE_D=a $b c # note\n\
                  MAGPIE_E=\"${MAGPIE_D} \\\"#\"\n\
                  MAGPIE_F='${X}'";
    let mut settings = load(ini, dotenv, &[("MAGPIE_B", "env"), ("MAGPIE_C", "env")]).unwrap();
    settings.set("MAGPIE_A", "flag");
    let values =
        ["A", "B", "C", "D", "E", "F"].map(|name| settings.get(&format!("MAGPIE_{name}")).unwrap());
    assert_eq!(
        values,
        ["flag", "in#i 5%", "env", "a $b c", "a $b c \"#", "${X}"]
    );
}

#[test]
fn an_overridden_default_adds_no_lines_to_the_value() {
    let app = "[app:x]\nmagpie.a = own\n  more\n";
    let default = "[DEFAULT]\nmagpie.a = default\n  stray\nmagpie.b = first\n  second\n";
    for ini in [format!("{app}{default}"), format!("{default}{app}")] {
        let settings = load(&ini, "", &[]).unwrap();
        assert_eq!(settings.get("MAGPIE_A").unwrap(), "own\nmore", "{ini}");
        assert_eq!(settings.get("MAGPIE_B").unwrap(), "first\nsecond", "{ini}");
    }
}

#[test]
fn a_wrong_file_is_named_and_its_values_are_not() {
    for (ini, dotenv, cause) in [
        (
            "[app:x]\nmagpie.secret = hunter2\nmagpie.secret = b",
            "",
            "magpie.ini: line 3 gives magpie.secret a second time",
        ),
        (
            "[app:x]\nmagpie.a = 1\n magpie.secret = hunter2",
            "",
            "line 3 is indented",
        ),
        ("[ap:x]\nmagpie.secret = hunter2", "", "line 2 is in [ap:x]"),
        (
            "[app:x]\nmagpie.secret = hunter2\n[app:y]\nmagpie.secret = b",
            "",
            "line 4 gives magpie.secret another value",
        ),
        (
            "",
            "MAGPIE_SECRET=\"hunter2",
            "magpie.env: line 1 has unbalanced quotes",
        ),
        ("", "\nMAGPIE_SECRET hunter2", "line 2 is not NAME=VALUE"),
    ] {
        let message = load(ini, dotenv, &[]).unwrap_err().to_string();
        assert!(
            message.contains(cause) && !message.contains("hunter2"),
            "{message}"
        );
    }
}

#[test]
fn postgres_is_meant_only_when_one_of_its_variables_is_set() {
    let folder = tempfile::tempdir().unwrap();
    let home = folder.path().to_str().unwrap();
    let url = |variables: &[(&str, &str)]| {
        load("", "", variables)
            .unwrap()
            .database_url()
            .unwrap()
            .to_string()
    };
    assert_eq!(
        url(&[("HOME", home)]),
        format!("sqlite://{home}/.local/share/magpie/magpie.db")
    );
    assert_eq!(
        url(&[
            ("POSTGRES_PASSWORD", "a@b/c"),
            ("MAGPIE_POSTGRES_DB", "site")
        ]),
        "postgresql://postgres:5432/site"
    );
}

#[test]
fn a_secret_comes_from_its_file_or_the_start_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("secret");
    let secret_from = |content: &str, direct: &str| {
        std::fs::write(&path, content).unwrap();
        let variables = [
            ("MAGPIE_SECRET_FILE", path.to_str().unwrap()),
            ("MAGPIE_SECRET", direct),
        ];
        match load("", "", &variables) {
            Ok(settings) => settings.get("MAGPIE_SECRET").unwrap().to_owned(),
            Err(error) => error.to_string(),
        }
    };
    assert_eq!(secret_from("\u{feff} a b \r\n", ""), " a b ");
    assert_eq!(secret_from("same\n", "same"), "same");
    for (content, direct, cause) in [
        ("\n", "", "empty"),
        ("hush\nhush\n", "", "more than one line"),
        ("hush", "other", "is set too"),
    ] {
        let error = secret_from(content, direct);
        assert!(error.contains("MAGPIE_SECRET_FILE") && error.contains(cause));
        assert!(!error.contains("hush"));
    }
    assert!(load("[app:a]\nmagpie.smtp_password_file = /none", "", &[]).is_err());
}
