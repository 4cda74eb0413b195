//! `/ows/verify`: judging a request, and saying so.

use actix_http::header::{CONTENT_TYPE, HeaderValue, X_CONTENT_TYPE_OPTIONS};
use actix_http::{Payload, StatusCode};

use super::failure::Failure;
use super::judge::{Incoming, has_body};
use crate::http::Response;

pub(super) async fn answer(
    incoming: &Incoming<'_>,
    mut payload: Payload,
) -> Result<Response, Failure> {
    // Borrowing the snapshot spares the workers a counter that they would all write to.
    let is_settled = !has_body(incoming.head, &payload)?
        && incoming.shared.policy.store.with_snapshot(|snapshot| {
            let reading = snapshot.site().read(&incoming.request);
            if reading.may_be_recent() {
                return Ok(false);
            }
            incoming.decide(snapshot.policy(), &reading).map(|_| true)
        })?;
    if !is_settled {
        Box::pin(incoming.judge(&mut payload)).await?;
    }
    Ok(allowed())
}

/// The answer to a request that may pass.
pub(super) fn allowed() -> Response {
    let body = r#"{"description":"Access to service is allowed.","access":true}"#;
    let mut response = actix_http::Response::with_body(StatusCode::OK, body).map_into_boxed_body();
    let headers = response.headers_mut();
    headers.insert(
        CONTENT_TYPE,
        const { HeaderValue::from_static("application/json") },
    );
    headers.insert(
        X_CONTENT_TYPE_OPTIONS,
        const { HeaderValue::from_static("nosniff") },
    );
    response
}
