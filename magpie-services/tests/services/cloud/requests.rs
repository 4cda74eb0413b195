//! What each request needs.

use magpie_services::{Request, Site};
use proptest::prelude::*;

use super::public_site;

/// Who lets a request pass.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Passes {
    Always,
    /// Only a proxy that follows the mediator.
    Mediated,
    Never,
}
use Passes::{Always, Mediated, Never};

/// Each request is `METHOD TARGET`, and then its body or one header.
#[track_caller]
fn check(site: &Site, cases: &[(&str, Passes)]) {
    for (case, expected) in cases {
        let mut words = case.splitn(3, ' ');
        let method = words.next().unwrap();
        let target = format!("/x{}", words.next().unwrap());
        let rest = words.next().unwrap_or_default();
        let header = rest.split_once(": ").filter(|_| rest.starts_with("x-amz-"));
        let headers: Vec<_> = header
            .iter()
            .map(|(name, value)| (*name, value.as_bytes()))
            .collect();
        let mut request = Request::new(method, &target).with_amz_headers(&headers);
        if rest == "unseen" {
            request = request.with_unseen_body();
        } else if header.is_none() && site.needs_body(&request) {
            request = request.with_body(rest.as_bytes());
        }
        let passes = |request| {
            site.authorize(site.policy().anonymous(), &request)
                .is_allowed()
        };
        let got = match (passes(request), passes(request.mediated())) {
            (true, true) => Always,
            (false, true) => Mediated,
            (false, false) => Never,
            (true, false) => panic!("{case} passes only unfiltered"),
        };
        assert_eq!(got, *expected, "{case}");
    }
}

#[test]
fn stac() {
    let grants = [
        "/ read",
        "collections/secret read-deny",
        "collections/open read",
        "collections/partial/items/hidden read-deny-match",
        "collections/mine write",
        "collections/mine/items/locked write-deny-match",
    ];
    check(
        &public_site("stac", &grants),
        &[
            ("GET /", Mediated),
            ("GET /conformance", Always),
            ("GET /queryables?collections=secret", Never),
            ("GET /collections/open/items", Always),
            ("GET /collections/partial/items", Mediated),
            ("GET /collections/SECRET", Never),
            ("GET /collections/secret.json", Never),
            ("GET /collections/partial/items;x", Never),
            ("GET /collections%2Fpartial%2Fitems", Never),
            ("GET /Search", Never),
            ("GET /search;x", Never),
            ("GET /search?collections=open", Always),
            ("GET /search?collections=open,%20secret", Never),
            ("GET /search?collections=%5B%22secret%22%5D", Mediated),
            (
                "GET /search?collections=open&collections%5B%5D=secret",
                Mediated,
            ),
            ("GET /search?collections=open&ids=a", Mediated),
            ("GET /search?collections=open/../secret", Never),
            (r#"POST /search {"collections":["open"]}"#, Always),
            (
                r#"POST /search?collections=secret {"collections":["open"]}"#,
                Mediated,
            ),
            (
                r#"POST /search {"collections":["open"],"Collections":["secret"]}"#,
                Never,
            ),
            (
                r#"POST /search {"collections":["open"],"a":{"b":1,"\u0062":2}}"#,
                Never,
            ),
            ("POST /search unseen", Mediated),
            (r#"POST /collections/mine/items {"id":"a"}"#, Always),
            (r#"POST /collections/mine/items {"id":"LOCKED"}"#, Never),
            (r#"POST /collections/mine/items {"id":"locked "}"#, Never),
            (
                r#"POST /collections/mine/items {"id":"a","ID":"locked"}"#,
                Never,
            ),
            (r#"POST /collections/mine/items {"features":[{}]}"#, Never),
            (
                r#"POST /collections/mine/bulk_items {"items":{"locked":{"id":"a"}}}"#,
                Never,
            ),
            ("POST /collections/mine/items unseen", Never),
            ("PUT /collections/mine/items/a unseen", Never),
            (r#"PUT /collections/mine/items/a {"id":5}"#, Never),
            (
                r#"PATCH /collections/mine/items/a [{"op":"add","path":"/properties/id"}]"#,
                Always,
            ),
            (
                r#"PATCH /collections/mine/items/a [{"op":"move","path":"/a","from":"collection"}]"#,
                Never,
            ),
            (
                r#"PATCH /collections/mine/items/a [{"op":"replace","path":""}]"#,
                Never,
            ),
        ],
    );
}

#[test]
fn ogcapi() {
    let grants = [
        "/ read",
        "collections/secret read-deny",
        "collections/drop read-deny",
        "collections/drop write",
        "collections/part/items/7 read-deny-match",
        "processes execute",
        "processes/classified execute-deny",
        "jobs/mine status",
        "jobs/mine dismiss",
    ];
    check(
        &public_site("ogcapi", &grants),
        &[
            ("GET /collections", Mediated),
            ("GET /processes", Always),
            ("GET /collections/part/items", Never),
            ("GET /collections/part/items.json", Never),
            ("GET /collections/part/items/8", Always),
            ("GET /collections/open/map?collections=secret", Never),
            ("GET /map?collections=open&collections=", Never),
            (r#"POST /collections/open/items {"op":"="}"#, Always),
            (r#"POST /collections/drop/items {"type":"Feature"}"#, Never),
            (
                r#"POST /collections/drop/items {"type":"Feature","op":"="}"#,
                Never,
            ),
            ("POST /collections/drop/items {}", Never),
            ("POST /collections/open/items unseen", Never),
            ("POST /collections/open/items/area", Never),
            ("POST /processes/echo/execution", Always),
            ("POST /processes/classified/Execution", Never),
            ("POST /providers/far/processes/echo/jobs", Never),
            ("GET /jobs", Mediated),
            ("GET /jobs/mine/results", Always),
            ("DELETE /providers/far/processes/echo/jobs/mine", Always),
            ("GET /jobs/MINE", Never),
            ("GET /Jobs/other", Never),
            ("GET /jobs.json", Never),
            ("GET /providers/far/jobs/other", Never),
        ],
    );
}

#[test]
fn whoever_may_only_write_must_post_features_as_geojson() {
    let site = public_site("ogcapi", &["collections/drop write"]);
    let request = Request::new("POST", "/x/collections/drop/items?filter=id>0")
        .with_body(br#"{"type":"Feature"}"#);
    let passes = |content_type| {
        site.authorize(
            site.policy().anonymous(),
            &request.with_content_type(content_type),
        )
        .is_allowed()
    };
    assert_eq!(
        [
            "application/geo+json",
            "application/geo+json; charset=utf-8",
            "application/json"
        ]
        .map(passes),
        [true, false, false]
    );
}

const S3_GRANTS: [&str; 5] = [
    "data/home read",
    "data/home write",
    "data/home/keep write-deny-match",
    "data/home/a b read-deny",
    "all read",
];

#[test]
fn s3() {
    check(
        &public_site("s3", &S3_GRANTS),
        &[
            ("GET /", Mediated),
            ("GET /data", Mediated),
            ("GET /all?list-type=2", Always),
            ("GET /data?prefix=home//", Never),
            ("GET /data?location", Mediated),
            ("GET /all/a//b", Always),
            ("GET /all/a%5C..%5Cb", Never),
            ("GET /tenant:all/a", Never),
            ("GET /data/home/a+b", Always),
            ("GET /data/home/a%20b", Never),
            ("GET /data/home/key?uploads", Never),
            ("DELETE /data/home/key?uploadId=", Never),
            ("DELETE /data/home/keep/", Never),
            ("PUT /data/home/folder/", Always),
            (
                "PUT /data/home/key x-amz-copy-source: all/key?versionId=1",
                Always,
            ),
            (
                "PUT /data/home/key x-amz-copy-source: data/home/a+b",
                Mediated,
            ),
            ("PUT /data/home/key x-amz-copy-source: all", Never),
            (
                "PUT /data/home/key x-amz-copy-source: all/key%3FversionId=1",
                Never,
            ),
            ("PUT /data/home/key x-amz-acl: private", Always),
            (
                "PUT /data/home/key x-amz-meta-snowball-auto-extract: true",
                Never,
            ),
            (
                "DELETE /data/home/key x-amz-bypass-governance-retention: true",
                Never,
            ),
            (
                "POST /data?delete <Delete><Object><Key>home/a</Key></Object></Delete>",
                Always,
            ),
            (
                "POST /data?delete <Delete><Object><Key>home/keep </Key></Object></Delete>",
                Never,
            ),
            (
                "POST /data?delete <Delete><Object><Key>home/keep<!---->x</Key></Object></Delete>",
                Never,
            ),
            (
                "POST /data?delete <Delete><Object><Key>home/a</Key><n:key>b</n:key></Object></Delete>",
                Never,
            ),
            ("POST /data?delete unseen", Never),
        ],
    );
}

#[test]
fn an_upload_whose_headers_are_unknown_may_be_a_copy() {
    let site = public_site("s3", &S3_GRANTS);
    let request = Request::new("PUT", "/x/data/home/key");
    assert!(
        !site
            .authorize(site.policy().anonymous(), &request)
            .is_allowed()
    );
}

proptest! {
    #![proptest_config(crate::properties::seeded(2000))]

    #[test]
    fn nothing_opens_a_service_without_grants(
        service_type in "stac|ogcapi|s3",
        method in "GET|POST|PUT|PATCH|DELETE",
        path in "(/(collections|items|search|jobs|processes|execution|providers|map|a|%2F|;|\\.|%00|é)){1,5}",
        query in "((collections|delete|prefix|uploadId|%FF)=?[a,/%.]{0,4}&){0,3}",
        body in r#"(\{|\}|\[|\]|"id"|"items"|:|,|1|<Key>|</Key>|a){0,9}"#,
    ) {
        let site = public_site(&service_type, &[""; 0]);
        let target = format!("/x{path}?{query}");
        let request = Request::new(&method, &target).with_body(body.as_bytes()).mediated();
        prop_assert!(!site.authorize(site.policy().anonymous(), &request).is_allowed());
    }
}
