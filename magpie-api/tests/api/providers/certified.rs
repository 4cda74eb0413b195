//! Against oidc-provider, a certified implementation of OpenID Connect.

use magpie_runtime::basic;
use magpie_testkit::{Client, Peer, Reply, Server, oidc_provider};
use serde_json::{Value, json};
use url::{Position, Url, form_urlencoded};

use super::{ask_with, parameter, start};
use crate::outside::user_after;
use crate::with_site;

const SUBJECT: &str = "https://broker.example.org/realms/research/people/0123456789/0123456789";
const SECRET: &str = "a secret: 100% + more";

/// The provider, and a server that is its client `magpie`. It has the client `portal` too.
fn start_both(metadata: Value) -> Option<(Peer, Server)> {
    let settings = with_site("");
    let callback = callback(settings.get("MAGPIE_URL"));
    let client =
        |id| json!({"client_id": id, "client_secret": SECRET, "redirect_uris": [callback]});
    let mut ours = client("magpie");
    let more = metadata.as_object().unwrap().clone();
    ours.as_object_mut().unwrap().extend(more);
    let claims =
        json!({"email": "grace@example.org", "email_verified": true, "groups": ["climate"]});
    let provider = oidc_provider(&json!({
        "clients": [ours, client("portal")],
        "accounts": {SUBJECT: claims},
    }))?;
    let entry = json!({
        "issuer": provider.url(),
        "client_id": "magpie",
        "client_secret": SECRET,
        "groups": {"climate": "lab"},
    });
    let site = json!({"groups": [{"name": "lab"}], "identity_providers": {"idp": entry}});
    Some((provider, settings.site(&site.to_string()).start()))
}

fn callback(server: &str) -> String {
    format!("{server}/providers/idp/signin")
}

fn post(client: &Client, target: &str, fields: &[(&str, &str)]) -> Reply {
    let form = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(fields)
        .finish();
    let client = client.with("Content-Type", "application/x-www-form-urlencoded");
    client.send("POST", target, form.as_bytes())
}

/// Signs in and consents on the provider's pages. Returns where it then sends the browser.
fn authorize(provider: &Peer, request: &Url) -> Url {
    let next = |reply: &Reply| request.join(reply.header("location").unwrap()).unwrap();
    let mut browser = Client::new(provider.port);
    let mut reply = browser.get(&request[Position::BeforePath..]).expect(303);
    for prompt in ["login", "consent"] {
        browser = browser.keeping(&reply);
        let page = next(&reply);
        let text = browser.get(page.path()).expect(200).text();
        assert!(text.contains(&format!(r#"value="{prompt}""#)), "{text}");
        let fields = [("prompt", prompt), ("login", SUBJECT), ("password", "any")];
        let submitted = post(&browser, page.path(), &fields).expect(303);
        reply = browser.get(next(&submitted).path()).expect(303);
    }
    next(&reply)
}

/// Calls the provider as one of its clients.
fn as_client(provider: &Peer, id: &str) -> Client {
    let secret: String = form_urlencoded::byte_serialize(SECRET.as_bytes()).collect();
    Client::new(provider.port).with("Authorization", &basic(id, &secret))
}

/// An opaque access token that the user has given to that client.
fn access_token(provider: &Peer, server: &Server, client: &str) -> String {
    let callback = callback(&server.url());
    let query = [
        ("client_id", client),
        ("response_type", "code"),
        ("scope", "openid email profile"),
        ("redirect_uri", &callback),
    ];
    let request = Url::parse_with_params(&format!("{}/auth", provider.url()), query).unwrap();
    let code = parameter(&authorize(provider, &request), "code");
    let fields = [
        ("grant_type", "authorization_code"),
        ("code", &code),
        ("redirect_uri", &callback),
    ];
    let tokens = post(&as_client(provider, client), "/token", &fields).expect(200);
    tokens.json()["access_token"].as_str().unwrap().to_owned()
}

#[test]
fn the_code_flow_works_with_a_url_subject_and_signed_user_info() {
    let signing = json!({"userinfo_signed_response_alg": "RS256"});
    let Some((provider, server)) = start_both(signing) else {
        return;
    };
    let sign_in = || {
        let (browser, request) = start(&server.anonymous(), "idp");
        let back = authorize(&provider, &request);
        user_after(
            &server,
            &browser.get(&back[Position::BeforePath..]).expect(302),
        )
    };
    // This provider tells these two in its user info alone.
    let user = sign_in();
    assert_eq!(user["email"], "grace@example.org");
    assert_eq!(user["group_names"], json!(["anonymous", "lab", "users"]));
    assert_eq!(sign_in()["user_name"], user["user_name"]);

    let bearer = format!("Bearer {}", access_token(&provider, &server, "magpie"));
    let user_info = Client::new(provider.port)
        .with("Authorization", &bearer)
        .get("/me");
    assert!(
        user_info
            .header("content-type")
            .unwrap()
            .starts_with("application/jwt")
    );
}

#[test]
fn our_opaque_tokens_pass_and_another_clients_do_not() {
    let Some((provider, server)) = start_both(json!({})) else {
        return;
    };
    let foreign = access_token(&provider, &server, "portal");
    ask_with(&server, "idp", &foreign).expect(401);
    let trade = |token: &str| {
        let holder = server
            .anonymous()
            .with("Authorization", &format!("Bearer {token}"));
        holder.get("/providers/idp/signin")
    };
    trade(&foreign).expect(401);

    let ours = access_token(&provider, &server, "magpie");
    let user = ask_with(&server, "idp", &ours).expect(200).json()["user"].take();
    assert_eq!(user["group_names"], json!(["anonymous", "lab", "users"]));
    assert_eq!(
        user_after(&server, &trade(&ours).expect(302))["user_name"],
        user["user_name"]
    );
    // Another site would sign the visitor in to an account of its own.
    server
        .anonymous()
        .with("Authorization", &format!("Bearer {ours}"))
        .with("Sec-Fetch-Site", "cross-site")
        .get("/providers/idp/signin")
        .expect(403);

    let revoked = access_token(&provider, &server, "magpie");
    post(
        &as_client(&provider, "magpie"),
        "/token/revocation",
        &[("token", &revoked)],
    )
    .expect(200);
    ask_with(&server, "idp", &revoked).expect(401);
}
