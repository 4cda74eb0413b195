//! Group mapping, when the claim is missing or old.

use magpie_store::{Actor, StoreError, now};
use magpie_testkit::{Server, databases, wait_until};
use serde_json::{Value, json};

use super::mock::Mock;
use super::{ask_with, store_of};
use crate::outside::user_after;

/// A user's mapped groups, joined by blanks.
fn mapped(user: &Value) -> String {
    let all = user["group_names"].as_array().unwrap();
    let mut names = vec!["guests", "lab"];
    names.retain(|name| all.contains(&json!(name)));
    names.join(" ")
}

fn after_sign_in(mock: &Mock, server: &Server, claims: Value) -> String {
    let reply = mock.sign_in(&server.anonymous(), claims).expect(302);
    mapped(&user_after(server, &reply))
}

fn after_token(mock: &Mock, server: &Server, claims: Value) -> String {
    let reply = ask_with(server, "idp", &mock.sign(claims)).expect(200);
    mapped(&reply.json()["user"])
}

#[test]
fn a_claim_that_is_withheld_changes_nothing() {
    let Some(mock) = Mock::start() else { return };
    mock.set_user_info(200, json!({"sub": "grace"}));
    let server = mock.site("").start();
    let sign_in = |claims| after_sign_in(&mock, &server, claims);
    let both = "guests lab";
    assert_eq!(
        sign_in(json!({"sub": "grace", "groups": ["lab", "guests"]})),
        both
    );

    assert_eq!(
        sign_in(json!({"sub": "grace", "_claim_names": {"groups": "one"}})),
        both
    );
    assert_eq!(sign_in(json!({"sub": "grace", "hasgroups": true})), both);
    let later = json!({"sub": "grace", "iat": now() + 2});
    assert_eq!(after_token(&mock, &server, later), both);
    mock.set_user_info(403, "{}");
    assert_eq!(sign_in(json!({"sub": "grace"})), both);

    assert_eq!(
        sign_in(json!({"sub": "newcomer", "hasgroups": true})),
        "guests"
    );
    assert_eq!(sign_in(json!({"sub": "newcomer", "groups": []})), "");
}

#[test]
fn a_claim_that_is_left_out_lifts_no_deny_unless_the_site_says_that_it_means_none() {
    let Some(mock) = Mock::start() else { return };
    for (options, left) in [
        ("", "guests"),
        ("omits_empty_groups: false", "guests lab"),
        ("omits_empty_groups: true", ""),
    ] {
        let server = mock.site(options).start();
        after_sign_in(
            &mock,
            &server,
            json!({"sub": "grace", "groups": ["lab", "guests"]}),
        );
        let groups = after_sign_in(&mock, &server, json!({"sub": "grace"}));
        assert_eq!(groups, left, "{options}");
    }
}

#[test]
fn an_older_token_never_undoes_a_newer_word() {
    let Some(mock) = Mock::start() else { return };
    for database in databases() {
        let settings = mock.site("").set("MAGPIE_DB_URL", &database.url);
        let start = now() - 100;
        let claims =
            |seconds, group| json!({"sub": "grace", "iat": start + seconds, "groups": group});
        let server = settings.start();
        assert_eq!(
            after_sign_in(&mock, &server, claims(10, "guests")),
            "guests"
        );
        for seconds in [9, 10] {
            assert_eq!(
                after_token(&mock, &server, claims(seconds, "lab")),
                "guests"
            );
        }
        assert_eq!(after_token(&mock, &server, claims(20, "lab")), "lab");

        // This token changes nothing, and still outdates those before it, on every node.
        assert_eq!(after_token(&mock, &server, claims(40, "lab")), "lab");
        assert_eq!(after_token(&mock, &server, claims(30, "guests")), "lab");
        let store = store_of(&server);
        wait_until("the token's age to be saved", || {
            let saved = store.memos::<Value>("groups told by idp").unwrap();
            saved.values().any(|it| it["issued"] == start + 40)
        });
        drop(server);
        assert_eq!(
            after_token(&mock, &settings.start(), claims(30, "guests")),
            "lab"
        );
    }
}

#[test]
fn a_token_that_changes_nothing_does_not_wait_for_writers() {
    let Some(mock) = Mock::start() else { return };
    for database in databases() {
        let server = mock.site("").set("MAGPIE_DB_URL", &database.url).start();
        let claims = |age| json!({"sub": "grace", "iat": now() - age, "groups": ["lab"]});
        after_token(&mock, &server, claims(60));
        let outcome = store_of(&server).write(&Actor::new("a long write"), |_| {
            Ok::<_, StoreError>(after_token(&mock, &server, claims(0)))
        });
        assert_eq!(outcome.unwrap(), "lab");
    }
}
