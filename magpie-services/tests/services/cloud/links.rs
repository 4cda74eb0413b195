//! The inner URLs in a reply.

use magpie_services::Request;
use magpie_services::listing::{LinkRewriter, ListingContext};

use super::public_site;

#[test]
fn the_services_url_is_replaced_anywhere_and_that_of_another_in_links() {
    let site = public_site("stac", &["/ read"]);
    let request = Request::new("GET", "/x/collections/a");
    let public_url = "https://example.org/ows/x?magpie_token=t";
    let context = ListingContext::new(site.destination(&request).unwrap(), request, public_url);
    for (text, expected) in [
        (
            r#"{"url":"http://backend:8000/v1"}"#,
            r#"{"url":"https://example.org/ows/x"}"#,
        ),
        (
            r#"{"href":"http://backend:8000/v1/a?f=json"}"#,
            r#"{"href":"https://example.org/ows/x/a?magpie_token=t&f=json"}"#,
        ),
        (
            r#"{"href":"https://example.org/ows/x/a"}"#,
            r#"{"href":"https://example.org/ows/x/a?magpie_token=t"}"#,
        ),
        (
            r#"{"href": "https://data.example.org/thredds/a.nc"}"#,
            r#"{"href": "https://example.org/ows/files/a.nc"}"#,
        ),
        (r#"{"note":"https://data.example.org/thredds/a.nc"}"#, ""),
        (
            r#"{"href":"http://backend:8000/v10","a":"http://backend:80001/v1"}"#,
            "",
        ),
        (r#"{"href":"s3://bucket/key"}"#, ""),
    ] {
        let expected = if expected.is_empty() { text } else { expected };
        for size in [1, 7, text.len()] {
            let mut rewriter = LinkRewriter::new(&context);
            let mut sent = Vec::new();
            for piece in text.as_bytes().chunks(size) {
                sent.extend_from_slice(&rewriter.rewrite(&context, piece));
            }
            sent.extend(rewriter.finish(&context));
            assert_eq!(
                String::from_utf8(sent).unwrap(),
                expected,
                "in pieces of {size}"
            );
        }
    }
}
