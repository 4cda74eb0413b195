//! That the French catalogue is whole, and that catalogues are read as gettext reads them.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use actix_http::StatusCode;
use magpie_core::{Email, GroupName, UserName};
use magpie_services::{Kind, RuleError};
use maud::html;
use regex::Regex;

use super::catalogue::Catalogue;
use super::catalogues::FRENCH;
use super::plural::PluralRule;
use super::{Language, placeholders, po, speaking, t, tf, tm, tn, translated};
use crate::auth::Rejected;
use crate::http::ApiError;
use crate::operations::OperationError;

fn french() -> Language {
    let mut catalogue = Catalogue::empty("fr", "fr");
    catalogue.add(FRENCH).unwrap();
    Language(Arc::new(catalogue))
}

/// Every file under a folder but this one, without its comment lines.
fn sources(folder: &Path) -> String {
    let mut text = String::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            text.push_str(&sources(&path));
        } else if path
            .extension()
            .is_some_and(|it| it == "rs" || it == "html")
            && !path.ends_with("text/tests.rs")
        {
            let source = std::fs::read_to_string(path).unwrap();
            for line in source.lines().filter(|it| !it.trim().starts_with("//")) {
                text.extend([line, "\n"]);
            }
        }
    }
    text
}

/// Each text that the sources and the templates use, with its plural or nothing.
fn used_texts() -> BTreeSet<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let source = [root.join("src"), root.join("templates")].map(|folder| sources(&folder));
    let source = source.concat();
    let source = Regex::new(r"\\\n\s*").unwrap().replace_all(&source, "");
    let literal = r#""((?:[^"\\]|\\.)*)""#;
    let single = Regex::new(&format!(r"\b(?:t|tf|tm|marked|_)\(\s*{literal}")).unwrap();
    let plural = Regex::new(&format!(r#"\btn\([^";]*{literal},\s*{literal}"#)).unwrap();
    let unescaped = |text: &str| text.replace("\\\"", "\"").replace("\\n", "\n");
    let mut texts = BTreeSet::new();
    for found in single.captures_iter(&source) {
        texts.insert((unescaped(&found[1]), String::new()));
    }
    for found in plural.captures_iter(&source) {
        texts.insert((unescaped(&found[1]), unescaped(&found[2])));
    }
    texts
}

#[test]
fn french_has_every_text_and_no_stale_one() {
    let mut known = BTreeSet::new();
    for entry in po::parse(FRENCH).unwrap() {
        let is_done = !entry.is_fuzzy && entry.forms.iter().all(|form| !form.is_empty());
        assert!(is_done, "{:?} is not translated", entry.id);
        let last_form = entry.forms.last().unwrap();
        for name in placeholders::names(&entry.id) {
            let is_kept = placeholders::names(last_form).contains(&name);
            assert!(is_kept, "{:?} loses {name}", entry.id);
        }
        if entry.context.is_empty() && !entry.id.is_empty() {
            let is_new = known.insert((entry.id, entry.plural_id));
            assert!(is_new, "line {} repeats an entry", entry.line);
        }
    }
    let used = used_texts();
    let missing: Vec<_> = used.difference(&known).collect();
    let stale: Vec<_> = known.difference(&used).collect();
    assert!(
        missing.is_empty() && stale.is_empty(),
        "locales/fr.po lacks {missing:#?}\nand has no use for {stale:#?}"
    );
}

#[test]
fn real_errors_are_translated() {
    let errors: Vec<ApiError> = vec![
        RuleError::Missing(Kind::User, "ada".to_owned()).into(),
        RuleError::Missing(Kind::RemoteUser, "ada".to_owned()).into(),
        RuleError::Taken(Kind::Email, "ada@example.org".to_owned()).into(),
        RuleError::Reserved(Kind::User, "current".to_owned()).into(),
        "Ada".parse::<UserName>().unwrap_err().into(),
        "a/b".parse::<GroupName>().unwrap_err().into(),
        "ada".parse::<Email>().unwrap_err().into(),
        Rejected::Wrong.into(),
        Rejected::TooManyFailures(1).into(),
        OperationError::NotAllowed.into(),
        OperationError::TokenRefused.into(),
        OperationError::ExpiredLink.into(),
        OperationError::NoMail.into(),
        OperationError::NetworkOff.into(),
        OperationError::LinkNotStarted.into(),
        ApiError::internal(),
    ];
    let french = french();
    for error in errors {
        assert_eq!(translated(&error.detail), error.detail);
        let translation = speaking(&french, || translated(&error.detail));
        assert_ne!(translation, error.detail);
        assert!(!translation.contains("at most"), "{translation}");
    }
}

#[test]
fn a_message_keeps_its_names_and_its_shape() {
    let unknown = ApiError::new(StatusCode::BAD_REQUEST, "something odd on a page").detail;
    let cases = [
        ("no grant applies", "aucune autorisation ne s’applique"),
        ("The link has expired.", "Le lien a expiré."),
        (
            "created directory tds/user",
            "création de tds/user (dossier)",
        ),
        ("read on all of tds/a", "read sur l’ensemble de tds/a"),
        (
            "The inventory has 1 layer and 2 groups, and is 3 hours old.",
            "L’inventaire compte 1 couche et 2 groupes, et date de 3 heures.",
        ),
        (unknown.as_str(), unknown.as_str()),
    ];
    let french = french();
    for (message, expected) in cases {
        assert_eq!(speaking(&french, || translated(message)), expected);
    }
}

#[test]
fn values_stay_text_and_the_language_ends_with_its_call() {
    assert_eq!(tf("{a} {b}", &[("a", &"{b}"), ("b", &1)]), "{b} 1");
    let markup = tm("<{a}>", &[("a", html! { b { "&" } })]);
    assert_eq!(markup.into_string(), "&lt;<b>&amp;</b>&gt;");
    let none = || tn(0, "{count} token", "{count} tokens");
    assert_eq!(speaking(&french(), none), "0 jeton");
    assert_eq!(none(), "0 tokens");
    assert_eq!(t("Password"), "Password");
}

#[test]
fn a_plural_rule_is_worked_out() {
    let polish =
        "nplurals=3; plural=(n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);";
    let rule = PluralRule::parse(polish).unwrap();
    let forms = [1, 2, 5, 12, 22].map(|count| rule.form(count).unwrap());
    assert_eq!(forms, [0, 1, 2, 2, 1]);
}

#[test]
fn a_bad_catalogue_is_refused_with_its_line() {
    for source in [
        "msgid \"",
        "\"stray\"",
        "msgid \"a\"",
        "msgstr \"a\"",
        "msgid é",
        "msgid \"a\"\nmsgstr \"{b}\"",
        "msgid \"\"\nmsgstr \"Plural-Forms: nplurals=2; plural=(n;\"",
    ] {
        let cause = Catalogue::empty("xx", "xx").add(source).unwrap_err();
        assert!(cause.starts_with("line 1: "), "{cause}");
    }
}
