//! The parts of an HTTP request that a decision reads.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use crate::Refusal;
use crate::ows::parameter_among;

/// A borrowed view of a request to a protected service.
///
/// ```
/// use magpie_services::Request;
///
/// let request = Request::new("POST", "/geo/wfs?version=2.0.0").with_content_type("text/xml").with_body(b"<x/>");
/// assert_eq!((&*request.service_name(), request.path(), request.query()), ("geo", "/wfs", "version=2.0.0"));
/// ```
#[derive(Clone, Copy)]
pub struct Request<'a> {
    method: &'a str,
    service: &'a str,
    path: &'a str,
    query: &'a str,
    content_type: &'a str,
    content_encoding: &'a str,
    cookies: &'a [u8],
    /// `None` is a body that is not at hand.
    body: Option<&'a [u8]>,
    /// `None` if they are not known.
    amz_headers: Option<&'a [(&'a str, &'a [u8])]>,
    is_mediated: bool,
}

impl<'a> Request<'a> {
    /// A request without a body. `target` is `/SERVICE/PATH?QUERY` exactly as it was received, not decoded.
    pub fn new(method: &'a str, target: &'a str) -> Self {
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let path = path.trim_start_matches('/');
        let (service, path) = path.split_at(path.find('/').unwrap_or(path.len()));
        Self {
            method,
            service,
            path,
            query,
            content_type: "",
            content_encoding: "",
            cookies: b"",
            body: Some(&[]),
            amz_headers: None,
            is_mediated: false,
        }
    }

    /// Takes what a decision reads from all of a request's headers. A body that they announce counts as unseen, until
    /// [`Request::with_body`] gives it.
    ///
    /// It refuses a `Content-Type` or `Content-Encoding` that is given twice, since a backend may read either.
    ///
    /// ```
    /// use magpie_services::Request;
    ///
    /// let request = Request::new("POST", "/geo/wfs");
    /// assert_eq!(request.with_headers([("Content-Type", "text/xml")])?.content_type(), "text/xml");
    /// assert!(request.with_headers([("Content-Type", "text/xml"), ("content-type", "text/plain")]).is_err());
    /// # Ok::<(), magpie_services::Refusal>(())
    /// ```
    pub fn with_headers<N: AsRef<str>, V: AsRef<[u8]> + ?Sized + 'a>(
        mut self,
        headers: impl IntoIterator<Item = (N, &'a V)>,
    ) -> Result<Self, Refusal> {
        let mut content_type = None;
        let mut content_encoding = None;
        for (name, value) in headers {
            let is = |other: &str| name.as_ref().eq_ignore_ascii_case(other);
            let value = value.as_ref().trim_ascii();
            if is("Content-Type") {
                set_once(&mut content_type, "Content-Type", value)?;
            } else if is("Content-Encoding") {
                set_once(&mut content_encoding, "Content-Encoding", value)?;
            } else if is("Cookie") {
                self = self.with_cookies(value);
            } else if (is("Transfer-Encoding") || (is("Content-Length") && value != b"0"))
                && self.body().is_empty()
            {
                self.body = None;
            }
        }
        self.content_type = content_type.unwrap_or_default();
        self.content_encoding = content_encoding.unwrap_or_default();
        Ok(self)
    }

    /// Adds the `Content-Type` header.
    #[must_use]
    pub fn with_content_type(self, content_type: &'a str) -> Self {
        Self {
            content_type,
            ..self
        }
    }

    /// Adds the `Content-Encoding` header.
    #[must_use]
    pub fn with_content_encoding(self, content_encoding: &'a str) -> Self {
        Self {
            content_encoding,
            ..self
        }
    }

    /// Adds a `Cookie` header. MapServer reads cookies as parameters, so a request to a type that may
    /// stand before it is refused if one of them is a parameter that matters.
    #[must_use]
    pub fn with_cookies(self, cookies: &'a [u8]) -> Self {
        // One such cookie settles the matter, so of several headers only one that has it is kept.
        if !self.cookies.is_empty() && parameter_among(self.cookies).is_some() {
            return self;
        }
        Self { cookies, ..self }
    }

    /// Adds the whole body. It is needed only if [`Site::needs_body`](crate::Site::needs_body) says so.
    #[must_use]
    pub fn with_body(self, body: &'a [u8]) -> Self {
        Self {
            body: Some(body),
            ..self
        }
    }

    /// Says that there is a body, but that it is not at hand. If the decision needs it, it may name anything, so the
    /// caller must hold every permission on the whole service.
    #[must_use]
    pub fn with_unseen_body(self) -> Self {
        Self { body: None, ..self }
    }

    /// Adds all headers whose names start with `x-amz-`, in lower case. They can make an upload to an object
    /// store a copy, so without this call an upload needs `read` on the whole service.
    #[must_use]
    pub fn with_amz_headers(self, headers: &'a [(&'a str, &'a [u8])]) -> Self {
        Self {
            amz_headers: Some(headers),
            ..self
        }
    }

    /// Promises that the proxy follows the [`Mediator`](crate::mediation::Mediator) of the service's type.
    /// Without that, a listing that would be filtered needs a caller who may see all of it.
    #[must_use]
    pub fn mediated(self) -> Self {
        Self {
            is_mediated: true,
            ..self
        }
    }

    /// See [`Request::mediated`].
    pub fn is_mediated(&self) -> bool {
        self.is_mediated
    }

    /// What [`Request::with_amz_headers`] was given.
    pub fn amz_headers(&self) -> Option<&'a [(&'a str, &'a [u8])]> {
        self.amz_headers
    }

    /// The method.
    pub fn method(&self) -> &'a str {
        self.method
    }

    /// Whether the method is `GET` or `HEAD`.
    pub fn is_read(&self) -> bool {
        matches!(self.method, "GET" | "HEAD")
    }

    /// The first segment of the target, decoded.
    pub fn service_name(&self) -> Cow<'a, str> {
        percent_decode_str(self.service).decode_utf8_lossy()
    }

    /// What follows the service's name, not decoded: empty, or starting with `/`.
    pub fn path(&self) -> &'a str {
        self.path
    }

    /// What follows the `?`, not decoded.
    pub fn query(&self) -> &'a str {
        self.query
    }

    /// The `Content-Type` header, or an empty text.
    pub fn content_type(&self) -> &'a str {
        self.content_type
    }

    /// The `Content-Encoding` header, or an empty text.
    pub fn content_encoding(&self) -> &'a str {
        self.content_encoding
    }

    /// The `Cookie` header, or of several the one that matters.
    pub fn cookies(&self) -> &'a [u8] {
        self.cookies
    }

    /// The body. It is empty if there is none, or if it is unseen.
    pub fn body(&self) -> &'a [u8] {
        self.body.unwrap_or_default()
    }

    pub(crate) fn body_is_unseen(&self) -> bool {
        self.body.is_none()
    }
}

/// Keeps the value of a header that may be given only once.
fn set_once<'a>(kept: &mut Option<&'a str>, name: &str, value: &'a [u8]) -> Result<(), Refusal> {
    let text = match str::from_utf8(value) {
        Ok(text) if text.is_ascii() => text,
        _ => return Err(Refusal::unreadable(format!("its {name} is not ASCII"))),
    };
    if kept.replace(text).is_some() {
        return Err(Refusal::unreadable(format!("its {name} is given twice")));
    }
    Ok(())
}

/// Leaves out the query and the body, which may hold secrets.
impl std::fmt::Debug for Request<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} /{}{}", self.method, self.service, self.path)
    }
}
