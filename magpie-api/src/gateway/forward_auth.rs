//! `/ows/forward-auth/SERVICE`: judging a request that a front proxy describes.

use actix_http::RequestHead;
use magpie_services::Request;
use magpie_services::program::percent_encode;

use super::failure::Failure;
use super::headers::identity_headers;
use super::judge::Incoming;
use super::verify;
use crate::http::{Response, append};

/// The request that a front proxy asks about.
pub(super) struct Described<'a> {
    method: &'a str,
    pub(super) target: String,
}

impl<'a> Described<'a> {
    /// `own_target` is that of the front proxy's own request, which names the service and no more.
    pub(super) fn read(head: &'a RequestHead, own_target: &str) -> Result<Self, Failure> {
        let own = Request::new("GET", own_target);
        let method = only_header(head, "x-forwarded-method").ok_or(Failure::Undescribed)?;
        let uri = only_header(head, "x-forwarded-uri").ok_or(Failure::Undescribed)?;
        // nginx keeps a `#` in `$request_uri`, and backends differ on whether it ends the path.
        if !uri.starts_with('/') || uri.contains('#') || own.path().len() > 1 {
            return Err(Failure::Undescribed);
        }
        let target = format!("/{}{uri}", percent_encode(&own.service_name()));
        Ok(Self { method, target })
    }

    /// The request, with `target` for its own.
    pub(super) fn request<'t>(&'t self, target: &'t str) -> Request<'t> {
        let request = Request::new(self.method, target);
        // A front proxy keeps the body to itself, and does not say whether there is one.
        if request.is_read() {
            request
        } else {
            request.with_unseen_body()
        }
    }
}

pub(super) async fn answer(incoming: &Incoming<'_>) -> Result<Response, Failure> {
    let known = incoming.shared.policy.store.snapshot();
    let current;
    let mut snapshot = &known;
    let mut reading = known.site().read(&incoming.request);
    if incoming.must_catch_up(known.policy(), &reading) {
        current = incoming.caught_up().await;
        snapshot = &current;
        reading = current.site().read(&incoming.request);
    }
    let caller = incoming.caller.principal(snapshot.policy());
    let destination = incoming.decide(snapshot.policy(), &reading)?;

    let mut response = verify::allowed();
    if destination.service().gateway.identity_headers {
        for (name, value) in identity_headers(caller) {
            append(&mut response, name, value);
        }
    }
    Ok(response)
}

/// A header that is given exactly once. Of two, the caller may have sent one.
fn only_header<'a>(head: &'a RequestHead, name: &str) -> Option<&'a str> {
    match head.headers.get_all(name).as_slice() {
        [value] if !value.is_empty() => str::from_utf8(value.as_bytes()).ok(),
        _ => None,
    }
}
