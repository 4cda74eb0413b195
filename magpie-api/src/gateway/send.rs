//! One request to a backend, on a pooled connection.

use std::error::Error;
use std::rc::Rc;
use std::time::Duration;

use actix_http::body::BodySize;
use hyper::body::Incoming;
use hyper::header::{CONTENT_LENGTH, HeaderValue, TRANSFER_ENCODING};
use hyper::http::request::Parts;
use tokio::time::Instant;

use super::Failure;
use super::pool::{Backend, Connection};
use super::shared::Shared;
use super::stream::{Download, Upload};
use crate::http::BodyError;

/// A backend may be closing an older connection at this very moment, so a request that cannot be sent twice avoids it.
const SURELY_OPEN: Duration = Duration::from_secs(1);

/// Sends the request, and waits for the head of the reply. `head` is asked again if the request must be repeated.
pub(super) async fn exchange(
    shared: &Shared,
    backend: Rc<Backend>,
    head: impl Fn() -> Result<Parts, Failure>,
    upload: Upload,
    patience: Duration,
) -> Result<(hyper::http::response::Parts, Download), Failure> {
    let progress = if let Upload::Streamed { progress, .. } = &upload {
        Some(Rc::clone(progress))
    } else {
        None
    };
    let outcome = {
        let mut sending =
            std::pin::pin!(send(shared, &backend, framed(head()?, upload), || head().ok()));
        let mut deadline = Instant::now() + patience;
        loop {
            match tokio::time::timeout_at(deadline, &mut sending).await {
                Ok(outcome) => break outcome,
                Err(_) => {
                    let later = progress
                        .as_ref()
                        .map(|it| it.moved.get() + patience)
                        .filter(|later| *later > deadline);
                    let is_the_callers = progress.as_ref().is_some_and(|it| it.awaits_caller.get());
                    deadline = later.ok_or(if is_the_callers {
                        Failure::Body(BodyError::Stalled(patience))
                    } else {
                        Failure::Timeout
                    })?;
                }
            }
        }
    };
    let (reply, connection) = outcome.map_err(|error| {
        let causes: Vec<_> = std::iter::successors(Some(&*error), |error| (*error).source())
            .map(ToString::to_string)
            .collect();
        tracing::warn!(
            backend = backend.host.to_str().ok(),
            "the request failed: {}",
            causes.join(": ")
        );
        Failure::Backend("the service could not be reached, or did not answer".to_owned())
    })?;
    let (reply, body) = reply.into_parts();
    let mut codings = reply.headers.get_all(TRANSFER_ENCODING).iter();
    if reply.status.is_informational()
        || codings.any(|it| !it.as_bytes().eq_ignore_ascii_case(b"chunked"))
    {
        return Err(Failure::Backend(
            "it answered in a protocol or transfer coding that was not asked for".to_owned(),
        ));
    }
    // The header, not the body's own count, which is zero for a HEAD.
    let length = reply
        .headers
        .get(CONTENT_LENGTH)
        .filter(|_| !reply.headers.contains_key(TRANSFER_ENCODING));
    let size = length
        .and_then(|it| it.to_str().ok()?.parse().ok())
        .map_or(BodySize::Stream, BodySize::Sized);
    let size = if has_no_body(reply.status) {
        BodySize::None
    } else {
        size
    };
    Ok((
        reply,
        Download {
            body,
            size,
            patience,
            backend,
            connection: Some(connection),
            upload: progress,
            timer: None,
            is_waiting: false,
            ahead: None,
        },
    ))
}

pub(super) fn has_no_body(status: hyper::StatusCode) -> bool {
    matches!(status.as_u16(), 204 | 304)
}

fn framed(mut parts: Parts, upload: Upload) -> hyper::Request<Upload> {
    // Said outright, since hyper would take a GET for one without a body.
    match &upload {
        Upload::Whole(None) => None,
        Upload::Whole(Some(bytes)) => parts.headers.insert(CONTENT_LENGTH, bytes.len().into()),
        Upload::Streamed {
            length: Some(length),
            ..
        } => parts.headers.insert(CONTENT_LENGTH, (*length).into()),
        Upload::Streamed { length: None, .. } => parts
            .headers
            .insert(TRANSFER_ENCODING, HeaderValue::from_static("chunked")),
    };
    hyper::Request::from_parts(parts, upload)
}

/// A pooled connection that turns out to be closed costs a second try, if the request was not sent or can be repeated.
async fn send(
    shared: &Shared,
    backend: &Backend,
    mut request: hyper::Request<Upload>,
    head: impl FnOnce() -> Option<Parts>,
) -> Result<(hyper::Response<Incoming>, Connection), Box<dyn Error>> {
    let repeatable = match request.body() {
        Upload::Whole(bytes) if request.method().is_idempotent() => {
            Some(Upload::Whole(bytes.clone()))
        }
        _ => None,
    };
    if let Some(mut connection) = backend.take_idle(repeatable.is_none().then_some(SURELY_OPEN))
        && connection.ready().await.is_ok()
    {
        let mut error = match connection.try_send_request(request).await {
            Ok(reply) => return Ok((reply, connection)),
            Err(error) => error,
        };
        request = error
            .take_message()
            .or_else(|| Some(framed(head()?, repeatable?)))
            .ok_or(error.into_error())?;
    }
    let mut connection = Box::pin(backend.connect(&shared.backend_trust)).await?;
    Ok((connection.send_request(request).await?, connection))
}
