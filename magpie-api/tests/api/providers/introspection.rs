//! For whom an opaque token was made.

use magpie_store::now;
use serde_json::json;

use super::ask_with;
use super::mock::Mock;

const WARNING: &str = "does not let our client use its token introspection";

fn provider() -> Option<Mock> {
    let mock = Mock::start()?;
    mock.set_user_info(200, json!({"sub": "grace"}));
    mock.set_introspection("*", 200, json!({"active": false}));
    Some(mock)
}

#[test]
fn an_opaque_token_must_be_active_and_made_for_us() {
    let Some(mock) = provider() else { return };
    let lenient = mock.site("").start();
    let strict = mock
        .site("")
        .set("MAGPIE_OPAQUE_TOKENS_ENABLED", "false")
        .start();
    let ours = |name: &str, value| json!({"active": true, "client_id": "magpie", name: value});
    let cases = [
        (ours("sub", json!("grace")), [200, 200]),
        (json!({"active": true, "azp": "magpie"}), [200, 200]),
        (
            json!({"active": true, "client_id": "portal", "aud": ["a", "magpie"]}),
            [200, 200],
        ),
        (json!({"active": true}), [200, 401]),
        (json!({"active": true, "client_id": "portal"}), [401, 401]),
        (json!({"active": true, "aud": "portal"}), [401, 401]),
        (json!({"client_id": "magpie"}), [401, 401]),
        (ours("active", json!(false)), [401, 401]),
        (ours("exp", json!(now() - 60)), [401, 401]),
        (ours("nbf", json!(now() + 600)), [401, 401]),
        (ours("sub", json!("eve")), [401, 401]),
        (ours("token_use", json!("refresh_token")), [401, 401]),
        (ours("cnf", json!({"jkt": "key"})), [401, 401]),
    ];
    for (number, (answer, expected)) in cases.into_iter().enumerate() {
        let token = format!("token{number}");
        mock.set_introspection(&token, 200, answer.clone());
        let statuses = [&lenient, &strict].map(|server| ask_with(server, "idp", &token).status);
        assert_eq!(statuses, expected, "{answer}");
    }
}

#[test]
fn no_token_and_no_later_fault_turns_introspection_off() {
    let Some(mock) = provider() else { return };
    let server = mock.site("").start();
    mock.set_introspection("foreign", 403, json!({}));
    ask_with(&server, "idp", "foreign").expect(401);
    mock.set_introspection("*", 500, json!({}));
    ask_with(&server, "idp", "any").expect(503);
    mock.set_introspection("*", 401, json!({"error": "invalid_client"}));
    ask_with(&server, "idp", "any").expect(401);
    assert_eq!(mock.calls("/info"), 0);
}

#[test]
fn where_introspection_is_closed_to_us_the_setting_decides() {
    let Some(mock) = provider() else { return };
    mock.set_introspection("*", 403, json!({"error": "unauthorized_client"}));
    for (setting, status) in [("true", 200), ("false", 401)] {
        let server = mock
            .site("")
            .set("MAGPIE_OPAQUE_TOKENS_ENABLED", setting)
            .start();
        for token in ["one", "two"] {
            ask_with(&server, "idp", token).expect(status);
        }
        magpie_testkit::wait_until("the warning", || server.process.output().contains(WARNING));
        assert_eq!(server.process.output().matches(WARNING).count(), 1);
    }

    let calls = mock.calls("/introspect");
    ask_with(&mock.site("introspection: false").start(), "idp", "one").expect(200);
    assert_eq!(mock.calls("/introspect"), calls);
}
