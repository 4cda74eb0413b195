//! Cookie, Basic and Bearer.

use magpie_runtime::basic;
use magpie_testkit::{Backend, Client, Python, Server, wait_until};
use serde_json::{Value, json};

use crate::{PASSWORD, ada, with_thredds};

const PRIVATE: &str = "/tds/fileServer/private/a.nc";

fn with_basic(server: &Server, name: &str, password: &str) -> Client {
    server
        .anonymous()
        .with("Authorization", &basic(name, password))
}

/// A token, and a caller who sends it as a bearer.
struct Token {
    bearer: Client,
    id: u64,
    secret: String,
}

fn token(server: &Server, owner: &Client, limits: Value) -> Token {
    let reply = owner.json("POST", "/users/current/tokens", limits);
    let view = reply.expect(201).json()["token"].take();
    let secret = view["secret"].as_str().unwrap().to_owned();
    Token {
        bearer: server
            .anonymous()
            .with("Authorization", &format!("Bearer {secret}")),
        id: view["token_id"].as_u64().unwrap(),
        secret,
    }
}

/// The answers of REST, proxy, verify and forward auth.
fn statuses(client: &Client) -> [u16; 4] {
    let front = client
        .with("X-Forwarded-Method", "GET")
        .with("X-Forwarded-Uri", &PRIVATE[4..]);
    let replies = [
        client.get("/users/ada"),
        client.get(&format!("/ows/proxy{PRIVATE}")),
        client.get(&format!("/ows/verify{PRIVATE}")),
        front.get("/ows/forward-auth/tds"),
    ];
    replies.map(|reply| reply.status)
}

#[test]
fn every_credential_gives_the_same_decisions_and_stops_at_once() {
    let backend = Backend::ok();
    let server = with_thredds(&backend.url()).start();
    let admin = server.admin();
    let Token { bearer, secret, .. } = token(&server, &ada(&server), json!({"name": "all"}));
    let as_password = with_basic(&server, "ada", &secret);
    let callers = [
        ada(&server),
        with_basic(&server, "ada", PASSWORD),
        with_basic(&server, "ADA@example.org", PASSWORD),
        bearer,
        as_password,
    ];
    let all_get = |wanted: [u16; 5]| {
        assert_eq!(
            callers.each_ref().map(statuses),
            wanted.map(|status| [status; 4])
        )
    };
    all_get([200; 5]);
    assert!(
        backend
            .received()
            .iter()
            .all(|request| request.header("authorization").is_none())
    );
    callers[0]
        .with("Authorization", "Basic Zm9yOmJhY2tlbmQ=")
        .get(&format!("/ows/proxy{PRIVATE}"))
        .expect(200);
    assert_eq!(
        backend.last().header("authorization"),
        Some("Basic Zm9yOmJhY2tlbmQ=")
    );
    with_basic(&server, "ada", "wrong")
        .get("/ows/proxy/tds/fileServer/public/a.nc")
        .expect(401);

    admin
        .json("PATCH", "/users/ada", json!({"disabled": true}))
        .expect(200);
    all_get([401; 5]);
    admin
        .json("PATCH", "/users/ada", json!({"disabled": false}))
        .expect(200);
    callers[0]
        .send("DELETE", "/users/current/sessions", b"")
        .expect(200);
    all_get([401, 200, 200, 200, 200]);

    let session = ada(&server);
    let renewed = session.keeping(
        &session
            .json(
                "PATCH",
                "/users/current",
                json!({"password": "another-password-1"}),
            )
            .expect(200),
    );
    assert_eq!(
        [statuses(&session), statuses(&renewed)],
        [[401; 4], [200; 4]]
    );
    all_get([401, 401, 401, 200, 200]);
    admin.send("DELETE", "/users/ada", b"").expect(200);
    assert_eq!(statuses(&callers[3])[1..], [401; 3]);
}

#[test]
fn a_token_keeps_to_its_limits() {
    let server = with_thredds(&Backend::ok().url()).start();
    let admin = server.admin();
    let ada = ada(&server);
    let Token {
        bearer: browsing, ..
    } = token(
        &server,
        &admin,
        json!({"name": "b", "permissions": ["browse"]}),
    );
    assert_eq!(statuses(&browsing), [403; 4]);
    browsing
        .get("/ows/verify/tds/catalog/private/catalog.xml")
        .expect(200);
    assert_eq!(
        statuses(&token(&server, &ada, json!({"name": "s", "services": ["tds"]})).bearer),
        [403, 200, 200, 200]
    );

    let Token {
        bearer: full,
        secret,
        ..
    } = token(&server, &ada, json!({"name": "full"}));
    full.json("POST", "/users/ada/tokens", json!({"name": "more"}))
        .expect(403);
    for change in [
        json!({"password": "another-password-1"}),
        json!({"email": "new@example.org"}),
    ] {
        full.json("PATCH", "/users/ada", change).expect(403);
    }
    assert!(!(ada.get("/users/ada/tokens").text() + &*server.process.output()).contains(&secret));
    admin
        .send("DELETE", "/users/ada/groups/lab", b"")
        .expect(200);
    assert_eq!(statuses(&full), [200, 403, 403, 403]);

    let Token { bearer: brief, .. } =
        token(&server, &ada, json!({"name": "brief", "expires_in": 1}));
    wait_until("the token to expire", || {
        brief.get("/users/ada").status == 401
    });
    ada.json(
        "POST",
        "/users/ada/tokens",
        json!({"name": "x", "services": []}),
    )
    .expect(422);
}

#[test]
fn failed_passwords_are_limited_alike_for_known_and_unknown_users() {
    let server = with_thredds("http://localhost")
        .set("MAGPIE_TRUSTED_PROXIES", "127.0.0.1")
        .start();
    let right = with_basic(&server, "ada", PASSWORD);
    std::thread::scope(|scope| {
        for _ in 0..40 {
            scope.spawn(|| right.get("/users/ada").expect(200));
        }
    });
    for name in ["ada", "nobody"] {
        let sign_in = || {
            server.anonymous().json(
                "POST",
                "/signin",
                json!({"user_name": name, "password": "wrong"}),
            )
        };
        let guesser = with_basic(&server, name, "wrong");
        for _ in 0..10 {
            sign_in().expect(401);
            guesser.get("/ows/verify/tds").expect(401);
        }
        let refusal = sign_in().expect(429);
        let seconds: u32 = refusal.header("retry-after").unwrap().parse().unwrap();
        assert!(seconds <= 300);
    }
    assert_eq!(statuses(&right), [429; 4]);
    right
        .with("X-Forwarded-For", "192.0.2.1")
        .get("/users/ada")
        .expect(200);
}

#[test]
fn xarray_opens_protected_data_with_a_password_or_a_token() {
    let Some(python) = Python::find() else { return };
    let pydap = python.serve("opendap");
    let server = with_thredds(&pydap.url()).start();
    let Token { id, secret, .. } = token(
        &server,
        &ada(&server),
        json!({"name": "notebook", "permissions": ["read"]}),
    );
    let script = r#"
import sys, xarray
for password in sys.argv[2:]:
    try:
        url = f"http://ada:{password}@127.0.0.1:{sys.argv[1]}/ows/proxy/tds/dodsC/private/pr.nc"
        print(float(xarray.open_dataset(url, engine="netcdf4")["pr"][1, 2, 3]))
    except OSError:
        print("refused")
"#;
    let read = || {
        python.run(
            script,
            &[&server.settings.port.to_string(), PASSWORD, &secret],
        )
    };
    assert_eq!(read(), "663.0\n663.0\n");
    ada(&server)
        .send("DELETE", &format!("/users/ada/tokens/{id}"), b"")
        .expect(200);
    assert_eq!(read(), "663.0\nrefused\n");
}
