//! Pages and mail in French, the switch, and a language that a site adds.

use magpie_testkit::{Client, Python};
use serde_json::json;

use crate::mail::{receive, with_mail};
use crate::{PASSWORD, with_site, with_thredds};

fn language_of(client: &Client) -> String {
    let page = client.get("/ui/login").expect(200);
    page.header("content-language").unwrap().to_owned()
}

#[test]
fn pages_follow_accept_language_and_json_stays_english() {
    let server = with_thredds("http://127.0.0.1:1").start();
    for (accepted, expected) in [
        ("fr-CA,en;q=0.8", "fr"),
        ("fr;q=0.5, EN-us;q=0.9", "en"),
        ("de, fr;q=0.1", "fr"),
        ("fr;q=0", "en"),
        (";;,q=,fr;q=x", "en"),
    ] {
        let client = server.anonymous().with("accept-language", accepted);
        assert_eq!(language_of(&client), expected, "{accepted}");
    }
    let admin = server.admin().with("accept-language", "fr");
    for (path, words) in [
        ("/ui/users", "Ajouter un utilisateur"),
        ("/ui/users/ada", "Identités liées"),
        ("/ui/services/tds", "Paramètres de tds"),
        ("/ui/audit", "Journal d’audit"),
        ("/ui/users/nobody", "aucun utilisateur"),
    ] {
        let page = admin.get(path);
        assert!(page.header("vary").unwrap().contains("Accept-Language"));
        let text = page.text();
        assert!(text.contains(r#"<html lang="fr">"#), "{text}");
        assert!(text.contains(words), "{text}");
    }
    assert!(admin.get("/users/nobody").text().contains("There is no"));
}

#[test]
fn the_switch_wins_and_leads_only_within_the_site() {
    let server = with_site("").set("MAGPIE_LANGUAGE", "fr").start();
    let visitor = server.anonymous();
    assert_eq!(language_of(&visitor), "fr");
    let page = visitor.get("/ui/login?a=b").text();
    let (_, rest) = page.split_once("/ui/language").unwrap();
    let query = rest.split('"').next().unwrap().replace("&amp;", "&");
    let reply = visitor.get(&format!("/ui/language{query}")).expect(303);
    assert_eq!(reply.header("location"), Some("/ui/login?a=b"));
    let switched = visitor.keeping(&reply).with("accept-language", "fr");
    assert_eq!(language_of(&switched), "en");

    for next in ["//elsewhere.test", "https://elsewhere.test", "/signin"] {
        let reply = visitor.get(&format!("/ui/language?to=en&next={next}"));
        assert_eq!(reply.header("location"), Some("/ui"));
    }
    visitor.get("/ui/language?to=xx").expect(404);

    let server = with_site("").set("MAGPIE_UI_ENABLED", "false").start();
    let reply = server.anonymous().get("/ui/language?to=fr&next=/tmp/a");
    assert_eq!(reply.header("location"), Some("/tmp/a"));
}

#[test]
fn a_folder_adds_a_language_and_a_bad_file_stops_start_up() {
    let spanish = "msgid \"\"\nmsgstr \"X-Language-Name: Español\\n\"\n\n\
                   msgid \"Password\"\nmsgstr \"Contraseña\"\n";
    let settings = with_site("")
        .set("MAGPIE_LOCALES_DIR", ".")
        .file("es.po", spanish)
        .file("fr.po", "msgid \"Password\"\nmsgstr \"Code secret\"\n");
    let server = settings.start();
    let page = |tag: &str| {
        let client = server.anonymous().with("accept-language", tag);
        client.get("/ui/login").text()
    };
    assert!(page("es-MX").contains("Contraseña") && page("es").contains("Sign in"));
    assert!(page("fr").contains("Code secret") && page("fr").contains("Se connecter"));
    assert!(page("en").contains("Español"));

    let refusal = with_site("")
        .set("MAGPIE_LOCALES_DIR", ".")
        .file("de.po", "msgid \"User {name}\"\nmsgstr \"Konto {nme}\"\n")
        .refusal();
    assert!(refusal.contains("de.po: line 1"), "{refusal}");
}

#[test]
fn mail_is_in_the_language_of_its_recipient() {
    let Some(python) = Python::find() else { return };
    let smtp = python.serve("smtp");
    let server = with_mail(with_site(""), smtp.port).start();
    let french = server.anonymous().with("accept-language", "fr-CA");
    let application = json!({"user_name": "luc", "email": "luc@example.org", "password": PASSWORD});
    french
        .json("POST", "/register/users", application)
        .expect(201);
    let (text, links) = receive(&smtp, "luc", "Confirmez votre adresse courriel");
    assert!(text.contains("Bonjour luc"), "{text}");
    french.get(&links[0]).expect(200);
    receive(&smtp, "boss", "awaits approval");

    let address = json!({"email": "ada@example.org"});
    french
        .json("POST", "/password_reset", address.clone())
        .expect(202);
    receive(&smtp, "ada", "Choisissez un nouveau mot de passe");
    let form = format!("user_name=ada&password={PASSWORD}");
    server
        .anonymous()
        .with("content-type", "application/x-www-form-urlencoded")
        .send("POST", "/ui/login", form.as_bytes())
        .expect(303);
    french.json("POST", "/password_reset", address).expect(202);
    receive(&smtp, "ada", "Choose a new password");
}
