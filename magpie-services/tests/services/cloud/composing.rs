//! Composing a listing from a backend's pages, and from rubbish.

use std::sync::Mutex;
use std::task::{Context, Poll, Waker};

use magpie_services::listing::ListingContext;
use magpie_services::mediation::{BackendRequest, Errand, MediationError, Pending, Proxy, Reply};
use magpie_services::program::percent_encode;
use magpie_services::{Request, Site};
use serde_json::{Value, json};

use super::public_site;

const PUBLIC_URL: &str = "https://example.org/x";

/// A proxy whose backend answers at once, and whose cursors are plain.
pub(super) struct Instant<F> {
    answer: F,
    pub(super) asked: Mutex<Vec<BackendRequest>>,
}

impl<F: Fn(&BackendRequest) -> String + Sync> Instant<F> {
    pub(super) fn new(answer: F) -> Self {
        Self {
            answer,
            asked: Mutex::default(),
        }
    }

    /// What the public gets.
    pub(super) fn compose(
        &self,
        site: &Site,
        request: Request<'_>,
    ) -> Result<String, MediationError> {
        let destination = site.destination(&request).unwrap();
        let context = ListingContext::new(destination, request.mediated(), PUBLIC_URL);
        let mediator = destination.interface().mediator().unwrap();
        let mut work = mediator.compose(Errand::new(context, site.policy().anonymous(), self));
        match work.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(reply) => Ok(String::from_utf8(reply?.body).unwrap()),
            Poll::Pending => panic!("it waits for something other than the proxy"),
        }
    }
}

impl<F: Fn(&BackendRequest) -> String + Sync> Proxy for Instant<F> {
    fn fetch(&self, request: BackendRequest) -> Pending<'_, Reply> {
        let reply = Reply::new(200, "", (self.answer)(&request));
        self.asked.lock().unwrap().push(request);
        Box::pin(async { Ok(reply) })
    }

    fn seal(&self, bound_to: &[u8], plain: &[u8]) -> Result<String, MediationError> {
        Ok(percent_encode(
            str::from_utf8(&[bound_to, plain].concat()).unwrap(),
        ))
    }

    fn unseal(&self, bound_to: &[u8], sealed: &str) -> Option<Vec<u8>> {
        let bytes: Vec<u8> = percent_encoding::percent_decode_str(sealed).collect();
        bytes.strip_prefix(bound_to).map(<[u8]>::to_vec)
    }
}

fn catalog() -> Site {
    public_site("stac", &["/ read", "collections/secret read-deny"])
}

#[test]
fn a_reply_that_cannot_be_read_is_never_passed_on() {
    let next = |href: &str| {
        json!({"collections": [], "links": [{"rel": "next", "href": href}]}).to_string()
    };
    for (reply, cause) in [
        (
            "<html>secret</html>".to_owned(),
            "not a list of collections",
        ),
        (
            r#"{"collections": {"secret": {}}}"#.to_owned(),
            "not a list of collections",
        ),
        (
            r#"{"collections": [{"title": "secret"}]}"#.to_owned(),
            "has no id",
        ),
        (
            r#"{"collections": [{"id": "open", "id": "secret"}]}"#.to_owned(),
            "not a list of collections",
        ),
        (next("http://elsewhere/v1/collections"), "leads out"),
        (
            json!({"collections": [], "links": [{"rel": "next", "href": "", "headers": {"Search-After": "secret"}}]}).to_string(),
            "pages by headers",
        ),
        (next("http://backend:8000/v1/../secret"), "leads out"),
        (
            next("http://backend:8000/v1/collections?again"),
            "limit of 100",
        ),
    ] {
        let outcome = Instant::new(|_| reply.clone())
            .compose(&catalog(), Request::new("GET", "/x/collections"));
        let Err(MediationError::Backend(said)) = outcome else {
            panic!("{reply} gave {outcome:?}");
        };
        assert!(said.contains(cause) && !said.contains("secret"), "{said}");
    }
}

#[test]
fn only_members_and_links_that_say_nothing_of_the_hidden_stay() {
    let links = ["root", "child", "alternate", "last"]
        .map(|rel| json!({"rel": rel, "href": format!("http://backend:8000/v1/{rel}")}));
    let reply = json!({"collections": ["open", "secret"], "providers": ["secret"], "total": 2, "links": links});
    let page = Instant::new(|_| reply.to_string())
        .compose(&catalog(), Request::new("GET", "/x/collections"));
    let own = json!({"rel": "self", "type": "application/json", "href": "https://example.org/x/collections", "method": "GET"});
    assert_eq!(
        serde_json::from_str::<Value>(&page.unwrap()).unwrap(),
        json!({"collections": ["open"], "links": [links[0], own], "numberReturned": 1})
    );
}

#[test]
fn a_merged_next_link_is_followed_and_its_cursor_survives_a_clients_json() {
    let backend = Instant::new(|request| {
        let body = request.json.as_deref().unwrap();
        assert!(body.contains("0.30000000000000004"), "{body}");
        let page = serde_json::from_str::<Value>(body).unwrap()["page"]
            .as_u64()
            .unwrap_or(1);
        let next = json!({"rel": "next", "href": "/v1/search", "method": "POST", "merge": true, "body": {"page": page + 1}});
        let items = ["secret", "open"]
            .map(|collection| json!({"id": format!("i{page}"), "collection": collection}));
        json!({"features": items, "links": [next]}).to_string()
    });
    let search = |target: &str, body: &str| {
        let page = backend.compose(
            &catalog(),
            Request::new("POST", target).with_body(body.as_bytes()),
        )?;
        Ok::<Value, MediationError>(serde_json::from_str(&page).unwrap())
    };
    let first = search(
        "/x/search",
        r#"{"collections": ["open"], "limit": 1, "bbox": [1.0, 0.30000000000000004]}"#,
    )
    .unwrap();
    let target = first["links"][1]["href"]
        .as_str()
        .unwrap()
        .replace("https://example.org", "");
    let second = search(
        &target,
        r#"{"bbox":[1,0.30000000000000004],"limit":1,"collections":["open"]}"#,
    )
    .unwrap();
    assert_eq!(
        [&first["features"][0]["id"], &second["features"][0]["id"]],
        ["i1", "i2"]
    );

    let other = search(
        &target,
        r#"{"bbox":[2,0.30000000000000004],"limit":1,"collections":["open"]}"#,
    );
    assert!(matches!(other, Err(MediationError::Request(_))));
}

fn ids(page: &str, member: &str) -> Vec<String> {
    let page: Value = serde_json::from_str(page).unwrap();
    let entries = page[member].as_array().unwrap().iter();
    entries
        .map(|entry| entry["id"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn an_entry_is_judged_by_its_own_id_and_a_revision_by_its_process() {
    let entries =
        json!([{"id": "secret", "jobID": "other"}, {"id": "secret:1.0"}, {"id": "open:2"}]);
    let backend = Instant::new(|_| json!({"processes": entries}).to_string());
    let site = public_site("ogcapi", &["/ read", "processes/secret read-deny"]);
    let page = backend
        .compose(&site, Request::new("GET", "/x/processes"))
        .unwrap();
    assert_eq!(ids(&page, "processes"), ["open:2"]);
}

/// Entries from `first` on, in pages of two.
fn endless(member: &str, first: i64, request: &BackendRequest) -> String {
    let start = request.target.split_once("at=").map_or(first, |(_, rest)| {
        rest.split('&').next().unwrap().parse().unwrap()
    });
    let entries = [start, start + 1].map(|number| json!({"id": number.to_string()}));
    json!({member: entries, "links": [{"rel": "next", "href": format!("?at={}", start + 2)}]})
        .to_string()
}

#[test]
fn entries_that_are_added_between_two_pages_repeat_none() {
    let before = Instant::new(|request| endless("collections", 0, request));
    let page: Value = serde_json::from_str(
        &before
            .compose(&catalog(), Request::new("GET", "/x/collections?limit=1"))
            .unwrap(),
    )
    .unwrap();
    let next = page["links"][1]["href"]
        .as_str()
        .unwrap()
        .replace("https://example.org", "");

    let after = Instant::new(|request| endless("collections", -3, request));
    assert_eq!(
        ids(
            &after
                .compose(&catalog(), Request::new("GET", &next))
                .unwrap(),
            "collections"
        ),
        ["1"]
    );
}

#[test]
fn the_list_of_jobs_ends_with_the_callers_last() {
    let backend = Instant::new(|request| endless("jobs", 0, request));
    let page = backend
        .compose(
            &public_site("ogcapi", &["/ read"]),
            Request::new("GET", "/x/jobs"),
        )
        .unwrap();
    assert!(ids(&page, "jobs").is_empty());
    assert_eq!(backend.asked.lock().unwrap().len(), 1);
}

#[test]
fn what_could_probe_hidden_collections_or_hold_a_worker_up_is_refused() {
    let many: String = (0..201).map(|number| format!("p{number}&")).collect();
    for query in [
        "filter=description>1",
        "Query=x",
        "TOKEN=next:secret",
        &many,
    ] {
        let backend = Instant::new(|_| String::new());
        let outcome = backend.compose(
            &catalog(),
            Request::new("GET", &format!("/x/collections?{query}")),
        );
        assert!(
            matches!(outcome, Err(MediationError::Request(_))),
            "{query}"
        );
    }
}

#[test]
fn fields_keep_what_an_item_is_judged_by() {
    for (given, sent) in [
        ("", ""),
        ("-id,-assets", "&fields=-assets"),
        ("assets", "&fields=assets%2Cid%2Ccollection"),
    ] {
        let backend = Instant::new(|_| r#"{"features": []}"#.to_owned());
        backend
            .compose(
                &catalog(),
                Request::new("GET", &format!("/x/collections/open/items?fields={given}")),
            )
            .unwrap();
        assert_eq!(
            backend.asked.lock().unwrap()[0].target,
            format!("/collections/open/items?limit=11{sent}")
        );
    }
}
