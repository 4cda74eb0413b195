//! Composing an answer from a backend's replies.

use std::pin::Pin;
use std::sync::Arc;

use magpie_core::Principal;

use crate::Refusal;
use crate::listing::ListingContext;

/// Work that may wait for the backend.
pub type Pending<'a, T> = Pin<Box<dyn Future<Output = Result<T, MediationError>> + Send + 'a>>;

/// One answer to compose.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Errand<'a> {
    /// The request, with its body, and its service.
    pub context: ListingContext<'a>,
    /// Who has sent it.
    pub caller: Principal<'a>,
    /// What does the I/O.
    pub proxy: &'a dyn Proxy,
}

impl<'a> Errand<'a> {
    /// The errand of these three parts.
    pub fn new(context: ListingContext<'a>, caller: Principal<'a>, proxy: &'a dyn Proxy) -> Self {
        Self {
            context,
            caller,
            proxy,
        }
    }
}

/// What a proxy does for a mediator, on behalf of one caller at one service.
pub trait Proxy: Sync {
    /// Asks the backend for a document, in JSON or XML. Only one request is under way at a time.
    fn fetch(&self, request: BackendRequest) -> Pending<'_, Reply>;

    /// Encrypts `plain` into text for a URL. Only the same caller, at the same service, can have it opened.
    fn seal(&self, bound_to: &[u8], plain: &[u8]) -> Result<String, MediationError>;

    /// What was sealed, unless the text or what it was bound to differs.
    fn unseal(&self, bound_to: &[u8], sealed: &str) -> Option<Vec<u8>>;

    /// The names that were remembered for this service a few seconds ago, unless it has been written to since.
    fn recall(&self) -> Option<Arc<[String]>> {
        None
    }

    /// See [`Proxy::recall`].
    fn remember(&self, _names: Arc<[String]>) {}
}

/// A request that a mediator makes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BackendRequest {
    /// The path and query under the service.
    pub target: String,
    /// The `Accept` header.
    pub accept: &'static str,
    /// The JSON of a `POST`. Without any, it is a `GET`.
    pub json: Option<String>,
}

impl BackendRequest {
    /// A `GET`.
    pub fn new(target: String, accept: &'static str) -> Self {
        Self {
            target,
            accept,
            json: None,
        }
    }
}

/// A backend's reply, or the answer that is made of it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reply {
    /// The status.
    pub status: u16,
    /// The `Content-Type` header, or an empty text.
    pub content_type: String,
    /// The `Location` header. For a consequence, a `Link` with `rel=monitor` stands in for a missing one.
    pub location: Option<String>,
    /// The body, not compressed.
    pub body: Vec<u8>,
}

impl Reply {
    /// A reply without a `Location`.
    pub fn new(status: u16, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self {
            status,
            content_type: content_type.to_owned(),
            location: None,
            body: body.into(),
        }
    }

    pub(crate) fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }
}

/// Why there is no answer. The caller is told the cause, so it names nothing that is hidden.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MediationError {
    /// The caller is at fault, and gets a 400.
    #[error("{0}")]
    Request(String),
    /// The backend is, and the caller gets a 502.
    #[error("{0}")]
    Backend(String),
}

impl MediationError {
    /// How many of the backend's pages may be read for one of the caller's.
    pub(crate) const MOST_PAGES: usize = 100;

    pub(crate) fn request(cause: impl Into<String>) -> Self {
        Self::Request(cause.into())
    }

    pub(crate) fn backend(cause: impl Into<String>) -> Self {
        Self::Backend(cause.into())
    }

    pub(crate) fn too_many_pages() -> Self {
        Self::Backend(format!(
            "one page took more than the limit of {} of the backend's; narrow the request, or ask for fewer entries",
            Self::MOST_PAGES
        ))
    }
}

impl From<Refusal> for MediationError {
    fn from(refusal: Refusal) -> Self {
        Self::Request(refusal.to_string())
    }
}
