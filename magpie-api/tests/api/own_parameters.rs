//! For clients that cannot send a header: a token in the address, and a way to be asked for a password.

use magpie_testkit::{Backend, Server};
use serde_json::json;

use crate::{PASSWORD, ada, with_site};

const MAP: &str = "service=WMS&request=GetMap&layers=secret";
const CAPABILITIES: &str = "service=WMS&request=GetCapabilities";

/// `open` takes a token in the address, `plain` does not, and `own` has its own `Authorization`.
fn gateway() -> (Server, Backend, String) {
    let backend = Backend::replying(|request| {
        let here = format!("http://{}/ows", request.header("host").unwrap());
        let document = format!(
            "<WMS_Capabilities><Get href='{here}?'/><Legend href='{here}?a=1'/><Home href='https://other.example/'/>\
             <Layer><Layer><Name>secret</Name></Layer></Layer></WMS_Capabilities>"
        );
        (200, "Content-Type: text/xml".to_owned(), document.into())
    });
    let mut site = "providers:\n".to_owned();
    let mut grants = "permissions:\n".to_owned();
    for (name, options) in [
        ("open", "token_in_url: true"),
        ("plain", ""),
        ("own", "backend_authorization: true"),
    ] {
        site += &format!(
            "  {name}: {{url: '{}/ows', type: ows, gateway: {{{options}}}}}\n",
            backend.url()
        );
        grants += &format!(
            "- {{service: {name}, permission: getcapabilities, group: anonymous}}
- {{service: {name}, resource: secret, permission: getmap, group: lab}}\n"
        );
    }
    let server = with_site(&(site + &grants))
        .set("MAGPIE_DECISION_LOG", "-")
        .set("MAGPIE_LOG_LEVEL", "debug")
        .start();
    let made = ada(&server).json("POST", "/users/current/tokens", json!({"name": "maps"}));
    let token = made.json()["token"]["secret"].as_str().unwrap().to_owned();
    (server, backend, token)
}

#[test]
fn a_token_in_the_address_counts_where_it_is_allowed_and_goes_no_further() {
    let (server, backend, token) = gateway();
    let anyone = server.anonymous().with(
        "Referer",
        &format!("https://example.org/?magpie_token={token}"),
    );
    for query in [
        format!("magpie_token={token}&{MAP}"),
        format!("{MAP}&MAGPIE%5FTOKEN={token}"),
        format!("magpie_token={token}?{MAP}"),
        format!("{MAP}?magpie_token={token}"),
        format!("magpie_login?magpie_token={token}?{MAP}"),
    ] {
        let reply = anyone.get(&format!("/ows/proxy/open?{query}")).expect(200);
        assert_eq!(reply.header("referrer-policy"), Some("no-referrer"));
        assert!(reply.header("cache-control").unwrap().contains("private"));
        assert_eq!(backend.last().target, format!("/ows?{MAP}"));
        anyone.get(&format!("/ows/verify/open?{query}")).expect(200);
        anyone.get(&format!("/ows/proxy/plain?{query}")).expect(401);
    }
    anyone
        .get(&format!(
            "/ows/proxy/plain?{CAPABILITIES}&magpie_token={token}"
        ))
        .expect(200);
    for wrong in [&format!("{token}0"), PASSWORD, "", "mgp_%0a"] {
        anyone
            .get(&format!(
                "/ows/proxy/open?{CAPABILITIES}&magpie_token={wrong}"
            ))
            .expect(401);
    }
    assert!(!format!("{:?}", backend.received()).contains(&token));
    assert!(
        !server
            .process
            .output_with("were not accepted")
            .contains(&token)
    );
}

#[test]
fn a_tiles_path_may_follow_it_and_no_header_repeats_it() {
    let (server, backend, token) = gateway();
    let target = format!("/ows/proxy/open/tms/1.0.0/secret/0?magpie_token={token}/1/2.png");
    let client = server.anonymous().with("X-Original-URI", &target);
    let client = client.with(
        "Referer",
        &format!("https://example.org/#Magpie%5FToken={token}"),
    );
    client.get(&target).expect(200);
    let seen = backend.last();
    assert_eq!(seen.target, "/ows/tms/1.0.0/secret/0/1/2.png");
    assert_eq!(
        (seen.header("x-original-uri"), seen.header("referer")),
        (None, None)
    );
}

#[test]
fn it_is_repeated_in_the_links_of_a_listing() {
    let (server, _backend, token) = gateway();
    let listing = server.anonymous().get(&format!(
        "/ows/proxy/open?{CAPABILITIES}&magpie_token={token}"
    ));
    let link = format!("{}/ows/proxy/open?magpie_token={token}&amp;", server.url());
    let expected = format!(
        "<Get href='{link}'/><Legend href='{link}a=1'/><Home href='https://other.example/'/>"
    );
    assert!(
        listing.text().contains(&expected) && listing.text().contains("secret"),
        "{}",
        listing.text()
    );
}

#[test]
fn a_client_can_ask_to_be_asked_for_a_password() {
    let (server, backend, token) = gateway();
    let target = format!("/ows/proxy/plain?magpie_login&{CAPABILITIES}");
    let challenge = server.anonymous().get(&target).expect(401);
    assert!(
        challenge
            .header("www-authenticate")
            .unwrap()
            .starts_with("Basic realm")
    );
    let listing = server
        .anonymous()
        .with("Authorization", &format!("Bearer {token}"))
        .get(&target);
    assert!(listing.expect(200).text().contains("secret"));
    assert_eq!(backend.last().target, format!("/ows?{CAPABILITIES}"));
}

#[test]
fn a_backends_own_authorization_is_never_tried_on_magpie() {
    let (server, backend, token) = gateway();
    let of_backend = "Basic dGhlaXJzOnBhc3N3b3Jk";
    let stranger = server.anonymous().with("Authorization", of_backend);
    stranger
        .get(&format!("/ows/proxy/plain?{CAPABILITIES}"))
        .expect(401);
    stranger
        .get(&format!("/ows/proxy/own?{CAPABILITIES}"))
        .expect(200);
    assert_eq!(backend.last().header("authorization"), Some(of_backend));
    ada(&server)
        .with("Authorization", of_backend)
        .get(&format!("/ows/proxy/own?{MAP}"))
        .expect(200);

    let with_token = server
        .anonymous()
        .with("Authorization", &format!("Bearer {token}"));
    with_token.get(&format!("/ows/proxy/own?{MAP}")).expect(401);
    with_token
        .get(&format!("/ows/proxy/own?{CAPABILITIES}"))
        .expect(200);
    assert_eq!(backend.last().header("authorization"), None);
}
