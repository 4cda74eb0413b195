//! Learning a provider's keys.

use std::thread::scope;

use serde_json::json;

use super::ask_with;
use super::mock::Mock;

#[test]
fn many_tokens_of_an_unknown_key_all_pass() {
    let Some(mock) = Mock::start() else { return };
    let server = mock.site("").start();
    let crowd = || {
        let tokens: Vec<_> = (0..30)
            .map(|number| mock.sign(json!({"sub": format!("u{number}")})))
            .collect();
        scope(|threads| {
            for token in &tokens {
                threads.spawn(|| ask_with(&server, "idp", token).expect(200));
            }
        });
    };
    crowd();
    assert_eq!(mock.calls("/keys"), 1);
    mock.rotate_key();
    crowd();
    assert_eq!(mock.calls("/keys"), 2);
}

#[test]
fn forged_tokens_do_not_keep_a_new_key_out() {
    let Some(mock) = Mock::start() else { return };
    let Some(forger) = Mock::start() else { return };
    let server = mock.site("").start();
    let forged = forger.sign(json!({"sub": "eve", "iss": mock.backend.url()}));
    for _ in 0..11 {
        ask_with(&server, "idp", &forged).expect(401);
    }
    mock.rotate_key();
    mock.sign_in(&server.anonymous(), json!({"sub": "grace"}))
        .expect(302);
}
