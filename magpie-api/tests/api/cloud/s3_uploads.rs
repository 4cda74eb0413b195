//! What an object store is sent, and what of its replies reaches the caller.

use magpie_testkit::{Backend, Server};

use super::for_lab;
use crate::{ada, with_site};

const HASH_OF_HELLO: &str = "2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824";

fn before(backend: &Backend) -> Server {
    let url = backend.url().replace("//", "//inner:inner-secret@");
    let grants = for_lab("store", &["data read", "data write"]);
    with_site(&format!(
        "providers: {{store: {{url: '{url}', type: s3}}}}\npermissions:\n{grants}"
    ))
    .start()
}

#[test]
fn a_body_that_differs_from_its_hash_never_arrives_whole() {
    let backend = Backend::ok();
    let server = before(&backend);
    let caller = ada(&server).with("x-amz-content-sha256", HASH_OF_HELLO);
    for body in [&b"jello"[..], b"", &[0; 300_000]] {
        let reply = caller
            .send("PUT", "/ows/proxy/store/data/key", body)
            .expect(400);
        assert!(
            reply
                .text()
                .contains("<Code>XAmzContentSHA256Mismatch</Code>")
        );
    }
    caller
        .send("PUT", "/ows/proxy/store/data/key", b"hello")
        .expect(200);
    let bodies: Vec<_> = backend.received().into_iter().map(|it| it.body).collect();
    assert_eq!(bodies, [b"hello"]);
}

#[test]
fn a_store_gets_none_of_the_callers_credentials_nor_headers_of_its_own() {
    let backend = Backend::ok();
    let server = before(&backend);
    let caller = ada(&server)
        .with("X-Minio-Force-Delete", "true")
        .with("x_amz_copy_source", "vault/key")
        .with("x-amz-security-token", "theirs")
        .with("content-md5", "1B2M2Y8AsgTpgAmY7PhCfg==")
        .with("x-amz-meta-note", "kept");
    caller
        .send(
            "DELETE",
            "/ows/proxy/store/data/a+b;c?x-id=DeleteObject",
            b"",
        )
        .expect(200);

    let request = backend.last();
    assert_eq!(request.target, "/data/a%2Bb%3Bc");
    let mut names: Vec<_> = request
        .headers
        .iter()
        .map(|(name, _)| name.as_str())
        .collect();
    names.sort_unstable();
    assert_eq!(
        names.join(" "),
        "accept-encoding authorization content-md5 host via x-amz-content-sha256 x-amz-date x-amz-meta-note x-forwarded-for"
    );
    let signed = "SignedHeaders=content-md5;host;x-amz-content-sha256;x-amz-date;x-amz-meta-note,";
    assert!(request.header("authorization").unwrap().contains(signed));
}

#[test]
fn a_stores_redirects_and_complaints_about_our_key_are_faults_of_the_site() {
    let backend = Backend::replying(|request| {
        let error = |code: &str| {
            format!("<Error><Code>{code}</Code><AWSAccessKeyId>inner</AWSAccessKeyId></Error>")
        };
        match request.target.as_str() {
            "/data/moved" => (
                307,
                "Location: http://elsewhere.invalid/".to_owned(),
                Vec::new(),
            ),
            "/data/stale" => (403, String::new(), error("InvalidAccessKeyId").into()),
            _ => (403, String::new(), error("InvalidObjectState").into()),
        }
    });
    let server = before(&backend);
    for key in ["moved", "stale"] {
        let reply = ada(&server)
            .get(&format!("/ows/proxy/store/data/{key}"))
            .expect(502);
        assert!(!reply.text().contains("inner") && reply.header("location").is_none());
    }
    assert!(
        ada(&server)
            .get("/ows/proxy/store/data/archived")
            .expect(403)
            .text()
            .contains("InvalidObjectState")
    );
}
