//! What holds for a connection, whichever version of HTTP it speaks.

use std::time::Duration;

use actix_http::StatusCode;

use crate::http::{Raw, Response};

/// The longest path and query that actix-http can hold.
pub(super) const LONGEST_TARGET: usize = 65_534;
/// These two are what actix-http allows over HTTP/1.
pub(super) const LARGEST_HEAD: u32 = 128 << 10;
pub(super) const MOST_HEADERS: usize = 96;
/// How long a handshake, or the head of a request, may take to arrive.
pub(super) const HEAD_PATIENCE: Duration = Duration::from_secs(10);
/// How long a connection may go without a request.
pub(super) const KEEP_ALIVE: Duration = Duration::from_secs(75);

pub(super) fn target_too_long() -> Response {
    let text = format!(
        "The path and query are longer than the limit of {LONGEST_TARGET} bytes. \
         Send the parameters in the body of a POST."
    );
    refusal(StatusCode::URI_TOO_LONG, &text)
}

/// The answer to a request that gets no further than the connection.
pub(super) fn refusal(status: StatusCode, text: &str) -> Response {
    Raw::new(status, "text/plain; charset=UTF-8", format!("{text}\n")).into_response()
}
