//! How many passwords and mail addresses one caller can try.

use magpie_runtime::basic;
use magpie_testkit::{
    ADMIN_PASSWORD, Client, Relay, Server, ServerBuilder, free_port, postgres, wait_until,
};
use serde_json::json;

use crate::mail::with_mail;
use crate::{PASSWORD, ada, with_site};

fn behind_proxy() -> ServerBuilder {
    with_site("").set("MAGPIE_TRUSTED_PROXIES", "127.0.0.1")
}

fn from(server: &Server, address: &str) -> Client {
    server.anonymous().with("X-Forwarded-For", address)
}

fn sign_in(client: &Client, name: &str, password: &str) -> u16 {
    let credentials = json!({"user_name": name, "password": password});
    client.json("POST", "/signin", credentials).status
}

fn by_basic(client: &Client, name: &str, password: &str) -> u16 {
    let client = client.with("Authorization", &basic(name, password));
    client.get("/users/current/tokens").status
}

#[test]
fn one_network_cannot_try_a_password_on_many_accounts() {
    let server = behind_proxy().start();
    let campus = from(&server, "2001:db8::1");
    let elsewhere = from(&server, "2001:db8:0:1::1");
    let session = campus.signed_in("ada", PASSWORD);
    let reply = session.json("POST", "/users/current/tokens", json!({"name": "script"}));
    let token = reply.expect(201).json()["token"]["secret"].take();
    assert_eq!(by_basic(&campus, "ada", PASSWORD), 200);
    assert_eq!(by_basic(&elsewhere, "admin", ADMIN_PASSWORD), 200);

    for number in 0..100 {
        let guesser = from(&server, &format!("2001:db8::{number}:2"));
        let guess = [sign_in, by_basic][number % 2];
        assert_eq!(guess(&guesser, &format!("user{number}"), "common"), 401);
    }
    assert_eq!(sign_in(&campus, "one-more", "common"), 429);
    assert_eq!(sign_in(&campus, "ada", PASSWORD), 429);
    // What another network has proved must not confirm a guess.
    assert_eq!(by_basic(&campus, "admin", ADMIN_PASSWORD), 429);
    assert_eq!(sign_in(&elsewhere, "ada", PASSWORD), 200);

    // Whoever was in stays in, until their own password is guessed at.
    for _ in 0..3 {
        assert_eq!(by_basic(&campus, "ada", PASSWORD), 200);
        assert_eq!(by_basic(&campus, "ada", "a guess"), 429);
    }
    assert_eq!(by_basic(&campus, "ada", PASSWORD), 429);
    session.get("/users/ada").expect(200);
    assert_eq!(by_basic(&campus, "ada", token.as_str().unwrap()), 200);
}

#[test]
fn a_crowd_with_right_passwords_does_not_lock_its_address_out() {
    let names = ["a", "b", "c", "d", "e", "f", "g", "h"];
    let users = names.map(|name| format!("{{username: {name}, password: {PASSWORD}}}"));
    let site = format!("users: [{}]", users.join(", "));
    let server = crate::server().site(&site).start();
    std::thread::scope(|scope| {
        for name in names {
            // Each spelling of the header is checked by itself.
            for blanks in 1..=15 {
                let header = basic(name, PASSWORD).replace(' ', &" ".repeat(blanks));
                let client = server.anonymous().with("Authorization", &header);
                scope.spawn(move || client.get("/users/current/tokens").expect(200));
            }
        }
    });
}

#[test]
fn nodes_share_failed_passwords_and_outlast_the_database() {
    let Some(database) = postgres() else { return };
    let (relay, relayed_url) = Relay::before(&database.url);
    let first = behind_proxy().set("MAGPIE_DB_URL", &database.url).start();
    let second = behind_proxy().set("MAGPIE_DB_URL", &relayed_url).start();
    let callers = [&first, &second].map(|node| from(node, "192.0.2.1"));
    for caller in &callers {
        assert_eq!(by_basic(caller, "ada", PASSWORD), 200);
    }
    for _ in 0..10 {
        for caller in &callers {
            assert_eq!(sign_in(caller, "ada", "wrong-password"), 401);
        }
    }
    for caller in &callers {
        wait_until("the other node's failures", || {
            by_basic(caller, "ada", PASSWORD) == 429
        });
    }

    relay.cut();
    assert_eq!(by_basic(&callers[1], "ada", PASSWORD), 429);
    for number in 0..80 {
        let login = format!("mistyped{number}");
        assert_eq!(sign_in(&callers[0], &login, "wrong-password"), 401);
    }
    relay.restore();
    wait_until("the failures during the outage", || {
        sign_in(&callers[1], "admin", ADMIN_PASSWORD) == 429
    });
    let neighbour = from(&second, "192.0.2.2");
    wait_until("a sign-in", || sign_in(&neighbour, "ada", PASSWORD) == 200);

    let rows = database.sql("SELECT * FROM password_failures");
    assert_eq!(rows.lines().count(), 100);
    assert!(!rows.contains("mistyped") && !rows.contains("wrong-password"));
}

#[test]
fn one_network_cannot_test_which_addresses_have_accounts() {
    let server = with_mail(behind_proxy(), free_port()).start();
    let apply = |address: &str, email: &str| {
        let application = json!({"user_name": "new", "email": email, "password": PASSWORD});
        let caller = from(&server, address);
        caller.json("POST", "/register/users", application).status
    };
    for _ in 0..15 {
        assert_eq!(apply("192.0.2.1", "ada@example.org"), 409);
        assert_eq!(apply("::ffff:192.0.2.1", "ada@example.org"), 409);
    }
    assert_eq!(apply("192.0.2.1", "ada@example.org"), 429);
    assert_eq!(apply("192.0.2.1", "free@example.org"), 429);
    assert_eq!(apply("::ffff:192.0.2.2", "free@example.org"), 201);

    // The refused applications have not used up Ada's own mail.
    for number in 0..=20 {
        let email = match number {
            0 => "ada@example.org".to_owned(),
            _ => format!("user{number}@example.org"),
        };
        from(&server, &format!("2001:db8::{number}"))
            .json("POST", "/password_reset", json!({"email": email}))
            .expect(if number < 20 { 202 } else { 429 });
    }
}

#[test]
fn a_user_cannot_test_addresses_on_a_site_without_mail() {
    let server = with_site("").start();
    let admin = server.admin();
    let bob = json!({"user_name": "bob", "email": "bob@example.org"});
    admin.json("POST", "/users", bob).expect(201);
    let change = |client: &Client, email: &str| {
        client
            .json("PATCH", "/users/ada", json!({"email": email}))
            .status
    };
    let ada = ada(&server);
    for _ in 0..30 {
        assert_eq!(change(&ada, "bob@example.org"), 409);
    }
    assert_eq!(change(&ada, "bob@example.org"), 429);
    assert_eq!(change(&ada, "free@example.org"), 429);
    assert_eq!(change(&admin, "free@example.org"), 200);
}
