//! Paging through a bucket gives exactly the keys that may be read.

use std::collections::BTreeSet;

use magpie_services::mediation::BackendRequest;
use magpie_services::program::percent_encode;
use magpie_services::{Request, Site};
use percent_encoding::percent_decode_str;
use proptest::prelude::*;

use super::composing::Instant;
use super::public_site;

/// Names that sort on either side of a slash, and differ by case.
const PATH: &str = "(a|a-|a0|A|é)(/(a|a-|a0|A|é)){0,2}";

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8().unwrap().into_owned()
}

/// The keys under a prefix, with those in folders rolled up if there is a delimiter.
fn entries<'a>(
    keys: impl Iterator<Item = &'a String>,
    prefix: &str,
    has_delimiter: bool,
) -> BTreeSet<String> {
    let entry = |rest: &str| match rest.split_once('/').filter(|_| has_delimiter) {
        Some((folder, _)) => format!("{prefix}{folder}/"),
        None => format!("{prefix}{rest}"),
    };
    keys.filter_map(|key| key.strip_prefix(prefix))
        .map(entry)
        .collect()
}

/// A store whose pages hold three entries, and which has no tokens.
fn page_of(keys: &BTreeSet<String>, request: &BackendRequest) -> String {
    let parameter = |key: &str| {
        request
            .target
            .split(['?', '&'])
            .find_map(|pair| pair.strip_prefix(key))
            .map(decoded)
    };
    let after = parameter("start-after=").unwrap_or_default();
    let later = keys.iter().filter(|key| **key > after);
    let all = entries(
        later,
        &parameter("prefix=").unwrap_or_default(),
        parameter("delimiter=").is_some(),
    );
    let mut page = format!(
        "<ListBucketResult><IsTruncated>{}</IsTruncated>",
        all.len() > 3
    );
    for name in all.iter().take(3) {
        page += &match name.ends_with('/') {
            true => format!("<CommonPrefixes><Prefix>{name}</Prefix></CommonPrefixes>"),
            false => format!("<Contents><Key>{name}</Key></Contents>"),
        };
    }
    page + "</ListBucketResult>"
}

fn texts(page: &str, start: &str) -> Vec<String> {
    page.split(start)
        .skip(1)
        .map(|rest| rest.split('<').next().unwrap().to_owned())
        .collect()
}

fn may_read(site: &Site, key: &str) -> bool {
    let target = format!("/x/data/{}", percent_encode(key));
    site.authorize(site.policy().anonymous(), &Request::new("GET", &target))
        .is_allowed()
}

proptest! {
    #![proptest_config(crate::properties::seeded(400))]

    #[test]
    fn pages_are_full_and_hold_what_may_be_read(
        keys in prop::collection::btree_set(PATH, 0..60),
        grants in prop::collection::btree_map(PATH, "read|read|read-match|read-deny|read-deny-match", 0..12),
        on_bucket in "read|write",
        prefix in "|a|a/|a-/a",
        has_delimiter: bool,
        size in 1..5_usize,
    ) {
        let mut grants: Vec<_> = grants.iter().map(|(path, permission)| format!("data/{path} {permission}")).collect();
        grants.push(format!("data {on_bucket}"));
        let site = public_site("s3", &grants);
        let backend = Instant::new(|request| page_of(&keys, request));

        let delimiter = if has_delimiter { "/" } else { "" };
        let mut listed = Vec::new();
        let mut token = String::new();
        loop {
            let target = format!("/x/data?list-type=2&max-keys={size}&prefix={prefix}&delimiter={delimiter}&continuation-token={token}");
            let page = backend.compose(&site, Request::new("GET", &target)).unwrap();
            let mut names = [texts(&page, "<Key>"), texts(&page, "<CommonPrefixes><Prefix>")].concat();
            names.sort();
            prop_assert!(!names.is_empty() || listed.is_empty());
            let is_full = names.len() == size;
            listed.extend(names);
            let Some(next) = texts(&page, "<NextContinuationToken>").pop() else { break };
            prop_assert!(is_full);
            token = percent_encode(&next);
        }

        prop_assert!(listed.is_sorted_by(|one, next| one < next));
        // A folder is also shown for a grant in it on a key that does not exist.
        let expected = entries(keys.iter().filter(|key| may_read(&site, key)), &prefix, has_delimiter);
        listed.retain(|name| !name.ends_with('/') || expected.contains(name));
        prop_assert_eq!(listed, Vec::from_iter(expected));
    }
}

#[test]
fn thousands_of_hidden_keys_take_few_pages() {
    let hidden = (0..3000).flat_map(|number| {
        [
            format!("a{number}"),
            format!("m/hidden/{number}"),
            format!("z/{number}"),
        ]
    });
    let keys: BTreeSet<_> = hidden.chain(["m/a".to_owned(), "m/z".to_owned()]).collect();
    let backend = Instant::new(|request| page_of(&keys, request));
    let site = public_site("s3", &["data/m read", "data/m/hidden read-deny"]);

    let page = backend
        .compose(&site, Request::new("GET", "/x/data"))
        .unwrap();
    assert_eq!(texts(&page, "<Key>"), ["m/a", "m/z"]);
    assert_eq!(backend.asked.lock().unwrap().len(), 3);
}
