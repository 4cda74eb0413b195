//! A backend's compression reaches the caller, and what the gateway must read is compressed again.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use magpie_testkit::{Backend, Reply, Seeded, Server};

use crate::{with_open_api, with_site};

const FEATURES: &str = "/ows/proxy/maps?service=WFS&request=GetFeature&typeName=roads";
const CAPABILITIES: &str = "/ows/proxy/maps?service=WFS&request=GetCapabilities";

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn plain_text(reply: &Reply) -> String {
    if reply.header("content-encoding").is_none() {
        return reply.text();
    }
    let mut text = String::new();
    GzDecoder::new(&reply.body[..])
        .read_to_string(&mut text)
        .unwrap();
    text
}

/// About a megabyte, which is still many pieces when compressed.
fn features(address: &str) -> String {
    let mut random = Seeded::new(19);
    let members: String = (0..40_000)
        .map(|_| format!("<member>{}</member>", random.below(1 << 30)))
        .collect();
    format!(
        "<FeatureCollection next='{address}?STARTINDEX=1'>{members}<a href='{address}?last'/></FeatureCollection>"
    )
}

/// A map server whose replies are in gzip as `compresses` says, given the request's `Accept-Encoding`.
fn maps(compresses: fn(&str) -> bool, spoil: fn(&mut Vec<u8>)) -> (Server, Backend) {
    let backend = Backend::replying(move |request| {
        let text = if request.target.contains("GetCapabilities") {
            let types = "<FeatureType><Name>roads</Name></FeatureType><FeatureType><Name>secret</Name></FeatureType>";
            format!("<WFS_Capabilities>{}</WFS_Capabilities>", types.repeat(100))
        } else {
            features(&format!("http://{}/ows", request.header("host").unwrap()))
        };
        let headers = "Content-Type: text/xml\nETag: \"1\"".to_owned();
        if !compresses(request.header("accept-encoding").unwrap()) {
            return (200, headers, text.into());
        }
        let mut body = gzip(text.as_bytes());
        spoil(&mut body);
        (200, headers + "\nContent-Encoding: gzip", body)
    });
    let site = format!(
        "providers: {{maps: {{url: '{}/ows', type: ows}}}}
permissions:
- {{service: maps, permission: getcapabilities, group: anonymous}}
- {{service: maps, resource: roads, permission: getfeature, group: anonymous}}",
        backend.url()
    );
    (with_site(&site).start(), backend)
}

#[test]
fn a_reply_that_is_not_read_passes_in_the_coding_that_the_caller_asked_for() {
    let backend = Backend::replying(|_| {
        (
            200,
            "Content-Encoding: br\nETag: \"1\"".to_owned(),
            b"opaque".to_vec(),
        )
    });
    let server = with_open_api(&backend.url(), "").start();
    let reply = server
        .anonymous()
        .with("Accept-Encoding", "br, gzip;q=0.5")
        .get("/ows/proxy/web/a");
    assert_eq!(
        backend.last().header("accept-encoding"),
        Some("br, gzip;q=0.5")
    );
    assert_eq!(
        (reply.header("content-encoding"), reply.header("etag")),
        (Some("br"), Some("\"1\""))
    );
    assert_eq!(reply.text(), "opaque");
    server.anonymous().get("/ows/proxy/web/a");
    assert_eq!(backend.last().header("accept-encoding"), Some("identity"));
}

#[test]
fn a_reply_that_is_read_goes_out_in_gzip_if_the_caller_allows_it() {
    let habits: [fn(&str) -> bool; 3] = [|asked| asked == "gzip", |_| true, |_| false];
    for compresses in habits {
        let (server, backend) = maps(compresses, |_| {});
        let expected = features(&format!("{}/ows/proxy/maps", server.url()));
        for (accepted, coding) in [
            ("zstd, br, GZIP", Some("gzip")),
            ("*", Some("gzip")),
            ("br", None),
            ("*, gzip; q=0.0", None),
        ] {
            let client = server.anonymous().with("Accept-Encoding", accepted);
            let reply = client.get(FEATURES).expect(200);
            assert_eq!(
                backend.last().header("accept-encoding"),
                coding.or(Some("identity"))
            );
            assert_eq!(reply.header("content-encoding"), coding, "{accepted}");
            assert_eq!(reply.header("vary"), Some("Accept-Encoding"));
            assert!(plain_text(&reply) == expected, "{accepted}");
            if coding.is_some() {
                assert!(reply.body.len() < expected.len() / 2);
                assert_eq!(reply.header("etag"), Some("W/\"1\""));
            }
            assert_eq!(
                client
                    .send("HEAD", FEATURES, b"")
                    .expect(200)
                    .header("content-encoding"),
                coding
            );

            let listing = client.get(CAPABILITIES).expect(200);
            assert_eq!(listing.header("content-encoding"), coding, "{accepted}");
            let listed = plain_text(&listing);
            assert!(listed.contains("roads") && !listed.contains("secret"));
        }
    }
}

#[test]
fn a_damaged_stream_does_not_pass_for_a_whole_one() {
    let damages: [fn(&mut Vec<u8>); 2] = [
        |body| body.truncate(body.len() - 3),
        |body| *body.last_mut().unwrap() ^= 1,
    ];
    for spoil in damages {
        let (server, _backend) = maps(|_| true, spoil);
        let client = server.anonymous().with("Accept-Encoding", "gzip");
        assert!(client.try_send("GET", FEATURES, b"").is_err());
        client.get(CAPABILITIES).expect(502);
    }
}
