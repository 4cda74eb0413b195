//! Reading a request's body whole.

use std::time::Duration;

use actix_http::Payload;
use actix_http::StatusCode;
use actix_http::error::PayloadError;
use actix_http::header::{CONTENT_LENGTH, HeaderMap};
use futures_util::StreamExt;

/// How long a caller may pause in the middle of a body that we hold in memory.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
pub(crate) enum BodyError {
    #[error("The body is larger than the limit of {}.", size(*.0))]
    TooLarge(usize),
    #[error(
        "The bodies that are being read hold more than the limit of {} between them. \
         Try again shortly.",
        size(*.0)
    )]
    Crowded(usize),
    #[error("The body paused for longer than the limit of {} seconds.", .0.as_secs())]
    Stalled(Duration),
    #[error("The body is malformed or incomplete.")]
    Broken,
    #[error("The body does not have the hash that x-amz-content-sha256 gives.")]
    OtherHash,
    #[error("A chunk of the body does not have its signature.")]
    OtherSignature,
}

fn size(bytes: usize) -> String {
    if bytes > 0 && bytes.is_multiple_of(1 << 20) {
        format!("{} MiB", bytes >> 20)
    } else {
        format!("{bytes} bytes")
    }
}

impl BodyError {
    pub(crate) fn status(&self) -> StatusCode {
        match self {
            Self::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Self::Crowded(_) => StatusCode::SERVICE_UNAVAILABLE,
            Self::Stalled(_) => StatusCode::REQUEST_TIMEOUT,
            Self::Broken | Self::OtherHash => StatusCode::BAD_REQUEST,
            Self::OtherSignature => StatusCode::FORBIDDEN,
        }
    }
}

/// A payload that we have wrapped carries our own errors.
impl From<PayloadError> for BodyError {
    fn from(error: PayloadError) -> Self {
        match error {
            PayloadError::Io(error) => error.downcast().unwrap_or(Self::Broken),
            _ => Self::Broken,
        }
    }
}

impl From<BodyError> for PayloadError {
    fn from(error: BodyError) -> Self {
        Self::Io(std::io::Error::other(error))
    }
}

pub(crate) fn declared_length(headers: &HeaderMap) -> Option<u64> {
    headers
        .get(CONTENT_LENGTH)?
        .to_str()
        .ok()?
        .trim()
        .parse()
        .ok()
}

/// Reads a body of at most `limit` bytes. `reserve` is told the size of each part before it is
/// kept.
pub(super) async fn read_body(
    headers: &HeaderMap,
    payload: &mut Payload,
    limit: usize,
    mut reserve: impl FnMut(usize) -> Result<(), BodyError>,
) -> Result<Vec<u8>, BodyError> {
    if declared_length(headers).is_some_and(|length| length > limit as u64) {
        return Err(BodyError::TooLarge(limit));
    }
    let mut body = Vec::new();
    while let Some(part) = tokio::time::timeout(PATIENCE, payload.next())
        .await
        .map_err(|_| BodyError::Stalled(PATIENCE))?
    {
        let part = part?;
        if body.len() + part.len() > limit {
            return Err(BodyError::TooLarge(limit));
        }
        reserve(part.len())?;
        body.extend_from_slice(&part);
    }
    Ok(body)
}
