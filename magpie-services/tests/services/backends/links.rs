//! Links in streamed replies, and listings with flaws.

use magpie_services::listing::{LinkRewriter, ListingContext};
use magpie_services::{Request, Site};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{shown, wms};

const PUBLIC: &str = "https://example.org/ows/proxy/maps";
const CAPABILITIES: &str = "/maps?service=WMS&request=GetCapabilities";

/// `IN` is a link to the backend, and `KEPT` the same address where it is no link.
const REPLIES: [&str; 5] = [
    "<FeatureCollection xmlns:a='KEPT/a' next='IN?STARTINDEX=1&amp;a=b' xsi:schemaLocation='KEPT/a IN?x=1\n http://www.opengis.net/wfs http://schemas.opengis.net/wfs.xsd'>",
    "<member><link>KEPT/page</link><p srsName=\"http://www.opengis.net/def/crs\" xlink:href=\"IN/other\"/></member>",
    "<TileMap tilemapservice='IN/tms'/><kml><href>IN/kml/0.png</href><href><![CDATA[IN?a=1&b=2]]></href></kml>",
    r#"{"features": [{"properties": {"source": "KEPT/x", "é": "h"}}], "links": [{"href" : "IN/items?offset=1"}]}"#,
    r#"{"tiles": ["IN/{z}/{x}/{y}.png"], "other": {"href": "https://elsewhere.example/ows"}} http"#,
];

fn site_with(gateway: &str) -> Site {
    crate::site(&format!(
        "providers: {{maps: {{url: 'http://backend:8080/ows', type: ows, gateway: {{{gateway}}}}}}}
users: [{{username: wide}}]
permissions:
- {{service: maps, permission: getcapabilities, user: wide}}
- {{service: maps, permission: getmap, user: wide}}
- {{service: maps, resource: secret, permission: getmap-deny, user: wide}}
- {{service: maps, resource: Соль, permission: getmap-deny, user: wide}}"
    ))
}

fn streamed(site: &Site, public_url: &str, reply: &str, piece_length: usize) -> String {
    let request = Request::new("GET", "/maps");
    let context = ListingContext::new(site.destination(&request).unwrap(), request, public_url);
    let mut rewriter = LinkRewriter::new(&context);
    let mut sent = Vec::new();
    for piece in reply.as_bytes().chunks(piece_length) {
        sent.extend_from_slice(&rewriter.rewrite(&context, piece));
    }
    sent.extend(rewriter.finish(&context));
    String::from_utf8(sent).unwrap()
}

#[test]
fn links_are_replaced_and_data_is_not_however_the_reply_is_cut() {
    let site = site_with("");
    // The backend may call itself by its URL, by the forwarded host, or by another inner name.
    for inner in [
        "http://backend:8080/ows",
        "https://example.org:443/ows",
        "http://maps.internal/ows",
    ] {
        let reply = REPLIES.concat().replace("KEPT", inner);
        let expected = reply
            .replace("IN?", &format!("{PUBLIC}?"))
            .replace("IN/", &format!("{PUBLIC}/"));
        let reply = reply
            .replace("IN?", &format!("{inner}?"))
            .replace("IN/", &format!("{inner}/"));
        for piece_length in (1..70).chain([10_000]) {
            assert_eq!(
                streamed(&site, PUBLIC, &reply, piece_length),
                expected,
                "{piece_length}"
            );
        }
    }
    let to_another_service = "<a href='https://example.org/ows/proxy/other?x'/>";
    assert_eq!(
        streamed(&site, PUBLIC, to_another_service, 99),
        to_another_service
    );
}

#[test]
fn a_token_is_repeated_only_in_links_to_the_service() {
    let reply = r#"<a href="http://backend:8080/ows?a=1"/><a href="http://backend:8080/elsewhere"/> {"href": "http://backend:8080/ows/items?a=1"}"#;
    assert_eq!(
        streamed(&site_with(""), &format!("{PUBLIC}?t=1"), reply, 7),
        format!(
            r#"<a href="{PUBLIC}?t=1&amp;a=1"/><a href="https://example.org/elsewhere"/> {{"href": "{PUBLIC}/items?t=1&a=1"}}"#
        )
    );
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(18), failure_persistence: None, ..Config::with_cases(200) })]

    #[test]
    fn the_outcome_does_not_depend_on_the_pieces(
        reply in "(http://backend:8080/ows|href=|[\"' ?<>:/hé]|https?|://)*",
        piece_length in 1_usize..40,
    ) {
        let site = site_with("");
        prop_assert_eq!(streamed(&site, PUBLIC, &reply, piece_length), streamed(&site, PUBLIC, &reply, usize::MAX));
    }
}

#[test]
fn flaws_that_clients_overlook_are_mended_and_hide_nothing_less() {
    let document = wms("roads, secret, NAME").replace("All", "TITLE");
    let with = |title: &[u8], name: &[u8]| {
        let (start, rest) = document.split_once("TITLE").unwrap();
        let (middle, end) = rest.split_once("NAME").unwrap();
        [
            start.as_bytes(),
            title,
            middle.as_bytes(),
            name,
            end.as_bytes(),
        ]
        .concat()
    };
    let cases = [
        ([&b"\xff\xfe"[..], &with(b"Maps", b"x")].concat(), ">Maps<"),
        (
            with(b"R&D &amp; <![CDATA[a&b]]> &", b"x"),
            "R&amp;D &amp; <![CDATA[a&b]]> &amp;",
        ),
        // This is the denied name, in an encoding that cannot be guessed.
        (with(b"Qu\xe9bec", b"\xd1\xee\xeb\xfc"), "Québec"),
    ];
    for (flawed, title) in cases {
        let listed = shown(&site_with(""), "wide", CAPABILITIES, flawed);
        assert!(
            listed.contains(title) && listed.contains("roads"),
            "{listed}"
        );
        assert!(
            !listed.contains("secret") && !listed.contains('Ñ'),
            "{listed}"
        );
    }
}

#[test]
fn where_nothing_is_hidden_any_flaw_passes() {
    let site = site_with("filter_listings: false");
    for start in [
        "<WMS_Capabilities><a></b>",
        "<?xml version='1.0' encoding='Shift_JIS'?><WMS_Capabilities>",
    ] {
        let listed = shown(
            &site,
            "wide",
            CAPABILITIES,
            format!("{start}<a href='http://backend:8080/ows'/>"),
        );
        assert_eq!(listed, format!("{start}<a href='{PUBLIC}'/>"));
    }
}
