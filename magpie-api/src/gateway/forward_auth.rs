//! `/ows/forward-auth/SERVICE`: judging a request that a front proxy describes.

use std::sync::Arc;

use actix_http::RequestHead;
use magpie_services::Request;
use magpie_services::program::percent_encode;

use super::headers::identity_headers;
use super::judge::{admit, decide};
use super::shared::Shared;
use super::{Failure, failure};
use crate::auth::Caller;
use crate::http::{Response, append};

pub(super) async fn answer(
    shared: &Arc<Shared>,
    head: &RequestHead,
    route_target: &str,
) -> Result<(Response, Caller), Failure> {
    let only = |name| match head.headers.get_all(name).as_slice() {
        [value] => std::str::from_utf8(value.as_bytes())
            .ok()
            .filter(|text| !text.is_empty()),
        _ => None,
    };
    let own = Request::new("GET", route_target);
    // nginx keeps a `#` in `$request_uri`, and backends differ on whether it ends the path.
    let uri = only("x-forwarded-uri")
        .filter(|uri| uri.starts_with('/') && !uri.contains('#') && own.path().len() <= 1);
    let (Some(method), Some(uri)) = (only("x-forwarded-method"), uri) else {
        return Err(Failure::Undescribed);
    };
    let target = format!("/{}{uri}", percent_encode(&own.service_name()));
    let request = Request::new(method, &target);
    let request = if request.is_read() {
        request
    } else {
        request.with_unseen_body()
    };

    let (caller, snapshot) = (
        admit(shared, head, &request).await?,
        shared.policy.store.snapshot(),
    );
    _ = decide(shared, snapshot.site(), caller, &request)?;
    let mut response = failure::allowed();
    if snapshot
        .site()
        .service_for(&request)
        .is_some_and(|(_, service)| service.gateway.identity_headers)
    {
        identity_headers(caller.principal(snapshot.policy()))
            .into_iter()
            .for_each(|(name, value)| append(&mut response, name, value));
    }
    Ok((response, caller))
}
