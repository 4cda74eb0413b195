//! Outside providers.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use magpie_runtime::basic;
use magpie_testkit::{Backend, Client, Peer, Python, Reply, Server, program};
use serde_json::{Value, json};
use url::{Url, form_urlencoded};

use crate::{ada, with_site};

/// Starts the flow as `client`, signs in at the provider, and returns the browser with the
/// callback's target.
fn authorize(client: &Client, provider: &Peer, subject: &str) -> (Client, String) {
    let start = client
        .get("/providers/idp/signin?next=/session")
        .expect(302);
    let target = start
        .header("location")
        .unwrap()
        .strip_prefix(&provider.url())
        .unwrap();
    assert!(target.contains("code_challenge_method=S256"));
    let form = Client::new(provider.port).with("Content-Type", "application/x-www-form-urlencoded");
    let back = form
        .send("POST", target, format!("sub={subject}").as_bytes())
        .expect(302);
    let location = back.header("location").unwrap();
    let callback = &location[location.find("/providers").unwrap()..];
    (client.keeping(&start), callback.to_owned())
}

pub(crate) fn user_after(server: &Server, reply: &Reply) -> Value {
    server.anonymous().keeping(reply).get("/session").json()["user"].take()
}

#[test]
fn a_real_provider_completes_the_code_flow() {
    let Some(python) = Python::find() else { return };
    let provider = python.serve("oidc");
    let entry = json!({
        "issuer": provider.url(),
        "client_id": "magpie",
        "client_secret": "s",
        "groups": {"climate": "lab"},
    });
    let server = with_site(&format!("identity_providers: {{idp: {entry}}}")).start();
    let describe = |subject: &str, claims| {
        Client::new(provider.port)
            .json("PUT", &format!("/users/{subject}"), claims)
            .expect(204)
    };
    let sign_in = |client: &Client, subject| {
        let (browser, callback) = authorize(client, &provider, subject);
        browser.get(&callback)
    };

    describe(
        "grace",
        json!({"email": "grace@example.org", "groups": ["climate"]}),
    );
    let (browser, callback) = authorize(&server.anonymous(), &provider, "grace");
    server.anonymous().get(&callback).expect(400);
    let done = browser.get(&callback).expect(302);
    assert_eq!(done.header("location").unwrap(), server.url() + "/session");
    let user = user_after(&server, &done);
    assert_eq!(
        (&user["user_name"], &user["group_names"]),
        (&json!("grace_idp"), &json!(["anonymous", "lab", "users"]))
    );
    browser.get(&callback).expect(400);

    describe("grace", json!({"email": "grace@example.org"}));
    assert_eq!(
        user_after(&server, &sign_in(&server.anonymous(), "grace"))["group_names"],
        json!(["anonymous", "users"])
    );

    describe("twin", json!({"email": "ada@example.org"}));
    sign_in(&server.anonymous(), "twin").expect(409);
    sign_in(&ada(&server), "twin").expect(302);
    assert_eq!(
        user_after(&server, &sign_in(&server.anonymous(), "twin"))["user_name"],
        "ada"
    );
    sign_in(&ada(&server), "grace").expect(409);
    for next in [
        "https://other.example/",
        "//other.example",
        "/%5Cother.example",
    ] {
        server
            .anonymous()
            .get(&format!("/providers/idp/signin?next={next}"))
            .expect(403);
    }
}

/// A WSO2 server that trades the code `good` for a token of the user `grace`.
fn wso2() -> Backend {
    Backend::replying(|request| {
        let form: HashMap<_, _> = form_urlencoded::parse(&request.body).collect();
        let has_good_code = form.get("code").is_some_and(|code| code == "good");
        let authorization = request.header("authorization").unwrap_or_default();
        let answer = match (request.method.as_str(), request.target.as_str()) {
            ("POST", "/oauth2/token")
                if has_good_code && authorization == basic("id", "secret") =>
            {
                json!({"access_token": "of-grace"})
            }
            ("GET", "/oauth2/userinfo") if authorization == "Bearer of-grace" => {
                json!({"sub": "grace", "email": "grace@example.org"})
            }
            _ => return (401, String::new(), b"{}".to_vec()),
        };
        (200, String::new(), answer.to_string().into())
    })
}

fn with_wso2(provider: &Backend) -> Server {
    with_site("")
        .set("WSO2_HOSTNAME", &provider.url())
        .set("WSO2_CLIENT_ID", "id")
        .set("WSO2_CLIENT_SECRET", "secret")
        .start()
}

/// Starts the flow as `client`, and comes back from the provider with that code.
fn sign_in_with_wso2(client: &Client, provider: &Backend, code: &str) -> Reply {
    let start = client.get("/providers/wso2/signin").expect(302);
    let location = start.header("location").unwrap();
    let authorize = format!("{}/oauth2/authorize?", provider.url());
    assert!(location.starts_with(&authorize), "{location}");
    let location = Url::parse(location).unwrap();
    let query: HashMap<_, _> = location.query_pairs().collect();
    assert_eq!(query["client_id"], "id");
    assert_eq!(query["scope"], "openid");

    let callback = Url::parse(&query["redirect_uri"]).unwrap();
    let target = format!("{}?code={code}&state={}", callback.path(), query["state"]);
    client.keeping(&start).get(&target)
}

#[test]
fn wso2_signs_in_whoever_brings_a_good_code() {
    let provider = wso2();
    let server = with_wso2(&provider);
    let listed = server.anonymous().get("/providers").json();
    assert_eq!(listed["providers"]["external"], json!(["WSO2"]));

    sign_in_with_wso2(&server.anonymous(), &provider, "bad").expect(401);
    server.admin().get("/users/grace_wso2").expect(404);

    let reply = sign_in_with_wso2(&server.anonymous(), &provider, "good").expect(302);
    let user = user_after(&server, &reply);
    assert_eq!(user["user_name"], "grace_wso2");
    assert_eq!(user["email"], "grace@example.org");
}

#[test]
fn an_unlinked_identity_no_longer_signs_in_to_the_account() {
    let provider = wso2();
    let server = with_wso2(&provider);
    let ada = ada(&server);
    let signed_in_name = || {
        let reply = sign_in_with_wso2(&server.anonymous(), &provider, "good").expect(302);
        user_after(&server, &reply)["user_name"].take()
    };
    let page = || ada.get("/ui/users/current").expect(200).text();
    let submit = |form: &str| {
        ada.with("Content-Type", "application/x-www-form-urlencoded")
            .send("POST", "/ui/users/current", form.as_bytes())
    };
    sign_in_with_wso2(&ada, &provider, "good").expect(302);
    assert!(page().contains("<td>grace</td>"));

    let question = submit("action=unlink&subject=wso2").expect(200);
    assert!(question.text().contains("Unlink wso2?"));
    assert_eq!(signed_in_name(), "ada");

    submit("action=unlink&subject=wso2&confirmed=true").expect(303);
    assert!(!page().contains("<td>grace</td>"));
    assert_eq!(signed_in_name(), "grace_wso2");
}

pub(crate) struct RsaKey {
    pub(crate) private: EncodingKey,
    /// The JSON Web Key that a provider publishes.
    pub(crate) public: Value,
}

pub(crate) fn key(id: &str) -> Option<RsaKey> {
    let output = std::process::Command::new(program("openssl")?)
        .args(["genrsa", "-traditional", "2048"])
        .output()
        .unwrap();
    let pem: String = String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .filter(|line| !line.starts_with('-'))
        .collect();
    let key = EncodingKey::from_rsa_der(
        &base64::engine::general_purpose::STANDARD
            .decode(pem)
            .unwrap(),
    );
    let mut public = json!(Jwk::from_encoding_key(&key, Algorithm::RS256).unwrap());
    public["kid"] = id.into();
    Some(RsaKey {
        private: key,
        public,
    })
}

#[test]
fn access_tokens_are_checked_for_signature_issuer_audience_and_expiry() {
    let Some(old) = key("old") else { return };
    let new = key("new").unwrap();
    let published = Arc::new(Mutex::new(old.public.clone()));
    let current = Arc::clone(&published);
    let provider = Backend::replying(move |request| {
        let base = format!("http://{}", request.header("host").unwrap());
        let answer = match (request.target.as_str(), request.header("authorization")) {
            ("/keys", _) => json!({"keys": [*current.lock().unwrap()]}),
            ("/info", Some("Bearer opaque")) => json!({"sub": "grace"}),
            ("/api/v3/user", Some("Bearer opaque")) => {
                json!({"login": "Octo", "email": "octo@example.org"})
            }
            ("/info", Some("Bearer unverified")) => {
                json!({"sub": "eve", "email": "boss@example.org", "email_verified": "false"})
            }
            (_, Some("Bearer unlucky")) => return (502, String::new(), Vec::new()),
            (_, Some(_)) => {
                return (
                    401,
                    String::new(),
                    br#"{"error": "invalid_token"}"#.to_vec(),
                );
            }
            _ => json!({
                "issuer": base,
                "jwks_uri": format!("{base}/keys"),
                "authorization_endpoint": base,
                "token_endpoint": base,
                "userinfo_endpoint": format!("{base}/info"),
            }),
        };
        (200, String::new(), answer.to_string().into())
    });
    let settings = with_site(&format!(
        "identity_providers: {{idp: {{issuer: '{}', client_id: magpie}}}}",
        provider.url()
    ));
    let server = settings
        .set("GITHUB_URL", &provider.url())
        .set("GITHUB_CLIENT_ID", "a")
        .set("GITHUB_CLIENT_SECRET", "b")
        .start();
    assert_eq!(
        server.anonymous().get("/providers").json()["providers"]["external"],
        json!(["GitHub", "idp"])
    );

    let good = json!({
        "iss": provider.url(),
        "aud": "magpie",
        "sub": "grace",
        "exp": magpie_store::now() + 600,
    });
    let sign = |key: &RsaKey, change: Value| {
        let mut header = Header::new(Algorithm::RS256);
        header.kid = key.public["kid"].as_str().map(str::to_owned);
        let mut claims = good.as_object().unwrap().clone();
        claims.extend(change.as_object().unwrap().clone());
        jsonwebtoken::encode(&header, &claims, &key.private).unwrap()
    };
    let who = |token: &str, query| {
        server
            .anonymous()
            .with("Authorization", &format!("Bearer {token}"))
            .get(&format!("/users/current{query}"))
    };
    assert_eq!(
        who(&sign(&old, json!({})), "").json()["user"]["user_name"],
        "grace_idp"
    );
    let unsigned = format!(
        "{}.{}.",
        BASE64.encode(r#"{"alg":"none"}"#),
        BASE64.encode(good.to_string())
    );
    let changed = [
        json!({"aud": "other"}),
        json!({"exp": 1000}),
        json!({"exp": null}),
        json!({"iss": "http://other.invalid"}),
        json!({"at_hash": "x"}),
        json!({"typ": "ID"}),
    ]
    .map(|it| sign(&old, it));
    for token in changed.into_iter().chain([unsigned, sign(&new, json!({}))]) {
        for query in ["", "?provider_name=idp"] {
            who(&token, query).expect(401);
        }
    }
    *published.lock().unwrap() = new.public.clone();
    who(&sign(&new, json!({})), "").expect(200);

    who("opaque", "").expect(401);
    assert_eq!(
        who("opaque", "?provider_name=github").json()["user"]["user_name"],
        "octo_github"
    );
    assert_eq!(
        who("opaque", "?provider_name=idp").json()["user"]["user_name"],
        "grace_idp"
    );
    assert_eq!(
        who("unverified", "?provider_name=idp").json()["user"]["email"],
        "eve_idp@unknown.invalid"
    );
    who("unlucky", "?provider_name=idp").expect(503);
    who("wrong", "?provider_name=idp").expect(401);
    server.process.output_with("401: invalid_token");

    let settings = server
        .settings
        .clone()
        .set("MAGPIE_OPAQUE_TOKENS_ENABLED", "false");
    drop(server);
    settings
        .start()
        .anonymous()
        .with("Authorization", "Bearer opaque")
        .get("/users/current?provider_name=github")
        .expect(401);
}
