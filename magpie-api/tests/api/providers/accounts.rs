//! Who gets which account.

use std::collections::BTreeSet;

use magpie_runtime::basic;
use magpie_store::program::Purpose;
use magpie_testkit::{Client, databases};
use serde_json::{Value, json};

use super::mock::Mock;
use super::store_of;
use crate::outside::user_after;
use crate::{PASSWORD, ada};

#[test]
fn everyone_gets_an_account_of_their_own_and_keeps_it() {
    let Some(mock) = Mock::start() else { return };
    let long = "\u{e9}".repeat(300);
    let people = [
        json!({"sub": "1", "preferred_username": "Bob"}),
        json!({"sub": "2", "preferred_username": "bob"}),
        json!({"sub": "3", "preferred_username": "Zo\u{eb}"}),
        json!({"sub": "4", "preferred_username": "Zo\u{e9}"}),
        json!({"sub": "5", "preferred_username": "山田"}),
        json!({"sub": "6", "preferred_username": "田中"}),
        json!({"sub": "7", "preferred_username": "a-".repeat(100)}),
        json!({"sub": "8", "preferred_username": "@@"}),
        json!({"sub": "AbC"}),
        json!({"sub": "abc"}),
        json!({"sub": "https://broker.example.org/realms/research/people/0123456789/0123456789"}),
        json!({"sub": format!("{long}1")}),
        json!({"sub": format!("{long}2")}),
    ];
    let mut on_each_database = BTreeSet::new();
    for database in databases() {
        let server = mock.site("").set("MAGPIE_DB_URL", &database.url).start();
        let name_of = |claims: &Value| {
            let reply = mock
                .sign_in(&server.anonymous(), claims.clone())
                .expect(302);
            let user = user_after(&server, &reply);
            user["user_name"].as_str().unwrap().to_owned()
        };
        let names = people.each_ref().map(name_of);
        assert_eq!(BTreeSet::from_iter(&names).len(), people.len());
        assert_eq!(names[0], "bob_idp");
        assert!(names[2].starts_with("zoe_"), "{names:?}");
        for (claims, name) in people.iter().zip(&names) {
            let renamed = json!({"sub": claims["sub"], "preferred_username": "another"});
            assert_eq!(name_of(&renamed), *name);
        }
        on_each_database.insert(names);
    }
    assert_eq!(on_each_database.len(), 1);
}

#[test]
fn user_info_counts_only_if_it_is_sound_and_a_whole_id_token_does_without() {
    let Some(mock) = Mock::start() else { return };
    let Some(stranger) = Mock::start() else {
        return;
    };
    let server = mock.site("").start();
    let email = "told@example.org";
    let issuer = mock.backend.url();
    let unused = [
        (401, "{}".to_owned()),
        (500, String::new()),
        (200, "<html>".to_owned()),
        (200, json!({"sub": "other", "email": email}).to_string()),
        (
            200,
            stranger.sign(json!({"sub": "4", "iss": issuer, "email": email})),
        ),
        (
            200,
            mock.sign(json!({"sub": "5", "aud": "other", "email": email})),
        ),
    ];
    for (number, (status, body)) in unused.into_iter().enumerate() {
        mock.set_user_info(status, body);
        let claims = json!({"sub": number.to_string(), "preferred_username": format!("u{number}")});
        let reply = mock.sign_in(&server.anonymous(), claims).expect(302);
        let address = format!("u{number}_idp@unknown.invalid");
        assert_eq!(user_after(&server, &reply)["email"], address);
    }

    let bare = json!({"sub": "bare"});
    mock.set_user_info(500, "");
    mock.sign_in(&server.anonymous(), bare.clone()).expect(502);
    mock.set_user_info(200, mock.sign(json!({"sub": "bare", "email": email})));
    let reply = mock.sign_in(&server.anonymous(), bare).expect(302);
    assert_eq!(user_after(&server, &reply)["email"], email);
}

#[test]
fn only_a_confirmed_application_holds_an_address() {
    let Some(mock) = Mock::start() else { return };
    let server = mock
        .site("")
        .set("MAGPIE_USER_REGISTRATION_ENABLED", "true")
        .set("MAGPIE_USER_REGISTRATION_APPROVAL_ENABLED", "true")
        .set(
            "MAGPIE_USER_REGISTRATION_APPROVAL_EMAIL_RECIPIENT",
            "boss@example.org",
        )
        .start();
    let store = store_of(&server);
    for name in ["confirmed", "ivy_idp", "squatter"] {
        let email = format!("{name}@example.org");
        let form = json!({"user_name": name, "email": email, "password": PASSWORD});
        let reply = server.anonymous().json("POST", "/register/users", form);
        assert!(reply.status < 300, "{}", reply.text());
    }
    let (purpose, token) = store.registrations().unwrap().remove(0).links.remove(0);
    assert!(matches!(purpose, Purpose::Confirm(_)));
    let link = format!("/tmp/{token}");
    server.anonymous().get(&link).expect(200);

    let sign_in = |claims| mock.sign_in(&server.anonymous(), claims);
    sign_in(json!({"sub": "a", "email": "confirmed@example.org"})).expect(409);
    let unverified = json!({"sub": "b", "email": "squatter@example.org", "email_verified": false});
    sign_in(unverified).expect(302);
    assert_eq!(store.registrations().unwrap().len(), 3);

    let reply = sign_in(json!({"sub": "ivy", "email": "Squatter@example.org"})).expect(302);
    assert_eq!(user_after(&server, &reply)["email"], "Squatter@example.org");
    let left = store.registrations().unwrap();
    let left: Vec<_> = left.iter().map(|it| &it.user_name).collect();
    assert_eq!(left, ["confirmed", "ivy_idp"]);
}

#[test]
fn linking_needs_a_session_and_a_start_on_this_site() {
    let Some(mock) = Mock::start() else { return };
    let server = mock.site("").start();
    let ada = ada(&server);
    let name_after = |browser: &Client, subject: &str| {
        let reply = mock.sign_in(browser, json!({"sub": subject})).expect(302);
        user_after(&server, &reply)["user_name"].take()
    };
    let not_linking = [
        server
            .anonymous()
            .with("Authorization", &basic("ada", PASSWORD)),
        ada.with("Sec-Fetch-Site", "cross-site"),
        ada.with("Sec-Fetch-Site", "same-site"),
        ada.with("Origin", "https://other.example"),
        ada.with("Referer", "http://other.example/page"),
        ada.with("Referer", "nonsense"),
    ];
    for (number, browser) in not_linking.iter().enumerate() {
        let subject = format!("u{number}");
        assert_eq!(name_after(browser, &subject), format!("{subject}_idp"));
    }
    let own_page = format!("{}/ui/users/current", server.url());
    assert_eq!(name_after(&ada.with("Referer", &own_page), "a"), "ada");
    assert_eq!(name_after(&ada.with("Sec-Fetch-Site", "none"), "b"), "ada");
}
