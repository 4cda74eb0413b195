//! One request to a backend, on a pooled connection.

use std::error::Error;
use std::pin::pin;
use std::rc::Rc;
use std::time::Duration;

use actix_http::body::BodySize;
use hyper::StatusCode;
use hyper::body::Incoming;
use hyper::header::{CONTENT_LENGTH, HeaderValue, TRANSFER_ENCODING};
use hyper::http::{request, response};
use magpie_runtime::Trust;
use tokio::time::Instant;

use super::backend::{Backend, Connection};
use super::download::{Download, Loan};
use super::upload::{Progress, Upload};
use crate::gateway::failure::Failure;
use crate::http::BodyError;

/// A backend may be closing an older connection at this very moment, so a request that cannot be sent
/// twice avoids it.
const SURELY_OPEN: Duration = Duration::from_secs(1);

/// A backend's reply, of which the head has arrived.
pub(crate) struct Reply {
    pub(crate) head: response::Parts,
    pub(crate) download: Download,
}

/// Sends the request, and waits for the head of the reply. `make_head` is asked again if the request
/// must be repeated.
pub(crate) async fn exchange(
    backend: Rc<Backend>,
    trust: &Trust,
    make_head: impl Fn() -> Result<request::Parts, Failure>,
    upload: Upload,
    patience: Duration,
) -> Result<Reply, Failure> {
    let progress = match &upload {
        Upload::Streamed { progress, .. } => Some(Rc::clone(progress)),
        Upload::Whole(_) => None,
    };
    let request = framed(make_head()?, upload);
    let outcome = {
        let sending = pin!(send(&backend, trust, request, || make_head().ok()));
        patiently(sending, patience, progress.as_deref()).await?
    };
    let (response, connection) = outcome.map_err(|error| unreachable_backend(&backend, &*error))?;

    let (head, body) = response.into_parts();
    let size = body_size(&head)?;
    let loan = Loan {
        backend,
        connection: Some(connection),
        upload: progress,
    };
    Ok(Reply {
        head,
        download: Download::new(body, size, loan, patience),
    })
}

/// Whether a reply of this status never has a body.
pub(crate) fn has_no_body(status: StatusCode) -> bool {
    matches!(status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED)
}

/// Waits for as long as the upload moves, and for `patience` after that.
async fn patiently<F: Future + Unpin>(
    mut sending: F,
    patience: Duration,
    upload: Option<&Progress>,
) -> Result<F::Output, Failure> {
    let mut deadline = Instant::now() + patience;
    loop {
        if let Ok(outcome) = tokio::time::timeout_at(deadline, &mut sending).await {
            return Ok(outcome);
        }
        match upload {
            Some(upload) if upload.moved.get() + patience > deadline => {
                deadline = upload.moved.get() + patience
            }
            Some(upload) if upload.awaits_caller.get() => {
                return Err(BodyError::Stalled(patience).into());
            }
            _ => return Err(Failure::Timeout),
        }
    }
}

/// Logs the causes, which may name the backend's address. The caller is told none of them.
fn unreachable_backend(backend: &Backend, error: &dyn Error) -> Failure {
    let mut causes = error.to_string();
    let mut deeper = error.source();
    while let Some(cause) = deeper {
        causes = format!("{causes}: {cause}");
        deeper = cause.source();
    }
    tracing::warn!(backend = backend.host(), "the request failed: {causes}");
    Failure::backend("the service could not be reached, or did not answer")
}

fn body_size(head: &response::Parts) -> Result<BodySize, Failure> {
    let mut codings = head.headers.get_all(TRANSFER_ENCODING).iter();
    let has_other_coding =
        codings.any(|coding| !coding.as_bytes().eq_ignore_ascii_case(b"chunked"));
    if head.status.is_informational() || has_other_coding {
        return Err(Failure::backend(
            "it answered in a protocol or transfer coding that was not asked for",
        ));
    }
    if has_no_body(head.status) {
        return Ok(BodySize::None);
    }
    if head.headers.contains_key(TRANSFER_ENCODING) {
        return Ok(BodySize::Stream);
    }
    // The header counts, and not the body's own length, which is zero for a HEAD.
    let header = head.headers.get(CONTENT_LENGTH);
    let length = header.and_then(|value| value.to_str().ok()?.parse().ok());
    Ok(length.map_or(BodySize::Stream, BodySize::Sized))
}

/// Says outright how the body is framed, since hyper would take a GET for one without a body.
fn framed(mut head: request::Parts, upload: Upload) -> hyper::Request<Upload> {
    let headers = &mut head.headers;
    match &upload {
        Upload::Whole(None) => {}
        Upload::Whole(Some(bytes)) => {
            headers.insert(CONTENT_LENGTH, bytes.len().into());
        }
        Upload::Streamed {
            length: Some(length),
            ..
        } => {
            headers.insert(CONTENT_LENGTH, (*length).into());
        }
        Upload::Streamed { length: None, .. } => {
            headers.insert(TRANSFER_ENCODING, HeaderValue::from_static("chunked"));
        }
    }
    hyper::Request::from_parts(head, upload)
}

/// A pooled connection that turns out to be closed costs a second try, if the request was not sent or
/// can be repeated.
async fn send(
    backend: &Backend,
    trust: &Trust,
    mut request: hyper::Request<Upload>,
    make_head: impl FnOnce() -> Option<request::Parts>,
) -> Result<(hyper::Response<Incoming>, Connection), Box<dyn Error>> {
    let body_again = match request.body() {
        Upload::Whole(bytes) if request.method().is_idempotent() => {
            Some(Upload::Whole(bytes.clone()))
        }
        _ => None,
    };
    let longest_idle = body_again.is_none().then_some(SURELY_OPEN);
    if let Some(mut connection) = backend.take_idle(longest_idle)
        && connection.ready().await.is_ok()
    {
        let mut error = match connection.try_send_request(request).await {
            Ok(response) => return Ok((response, connection)),
            Err(error) => error,
        };
        request = if let Some(unsent) = error.take_message() {
            unsent
        } else if let Some(body) = body_again
            && let Some(head) = make_head()
        {
            framed(head, body)
        } else {
            return Err(error.into_error().into());
        };
    }
    let mut connection = Box::pin(backend.connect(trust)).await?;
    let response = connection.send_request(request).await?;
    Ok((response, connection))
}
