//! What a handler returns.

use actix_http::StatusCode;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;

use super::error::{ApiError, Param};
use super::format::{Format, write_json};
use super::headers::{Response, append};

/// A success in the envelope of the REST API. The members of `T` stand beside the envelope's.
pub(crate) struct Reply<T> {
    status: StatusCode,
    detail: &'static str,
    payload: T,
    cookies: Vec<String>,
}

/// No members beyond the envelope's.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Nothing {}

/// The members of an error.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Failure<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    param: Option<&'a Param>,
    #[serde(flatten)]
    #[schemars(skip)]
    members: Option<&'a serde_json::Value>,
}

/// An answer that is sent as it is.
pub(crate) struct Raw {
    pub(crate) status: StatusCode,
    pub(crate) headers: Vec<(&'static str, String)>,
    pub(crate) body: Vec<u8>,
}

/// What every answer says of the request.
pub(crate) struct Exchange {
    pub(crate) format: Format,
    pub(crate) method: String,
    pub(crate) path: String,
    pub(crate) url: String,
}

/// The members of every answer.
#[derive(Serialize, JsonSchema)]
pub(crate) struct Envelope<'a> {
    /// The HTTP status.
    code: u16,
    /// The negotiated media type.
    r#type: &'a str,
    /// What happened, in a sentence.
    detail: &'a str,
    method: &'a str,
    path: &'a str,
    url: &'a str,
}

/// Anything that a handler may return.
pub(crate) trait Answer {
    fn into_raw(self, exchange: &Exchange) -> Raw;

    /// The members that it adds to the envelope, or `None` if it has no envelope.
    fn schema(generator: &mut SchemaGenerator) -> Option<Schema>;
}

impl<T> Reply<T> {
    pub(crate) fn new(status: StatusCode, detail: &'static str, payload: T) -> Self {
        Self {
            status,
            detail,
            payload,
            cookies: Vec::new(),
        }
    }

    pub(crate) fn ok(detail: &'static str, payload: T) -> Self {
        Self::new(StatusCode::OK, detail, payload)
    }

    pub(crate) fn with_cookies(self, cookies: impl IntoIterator<Item = String>) -> Self {
        Self {
            cookies: cookies.into_iter().collect(),
            ..self
        }
    }
}

impl<T: Serialize + JsonSchema> Answer for Reply<T> {
    fn into_raw(self, exchange: &Exchange) -> Raw {
        let mut raw = exchange.wrap(self.status, self.detail, &|json| {
            write_json(json, &self.payload)
        });
        for cookie in self.cookies {
            raw = raw.with("set-cookie", cookie);
        }
        raw
    }

    fn schema(generator: &mut SchemaGenerator) -> Option<Schema> {
        Some(generator.subschema_for::<T>())
    }
}

impl Answer for Raw {
    fn into_raw(self, _: &Exchange) -> Raw {
        self
    }

    fn schema(_: &mut SchemaGenerator) -> Option<Schema> {
        None
    }
}

impl Exchange {
    pub(crate) fn failure(&self, error: &ApiError) -> Raw {
        let failure = Failure {
            param: error.param.as_deref(),
            members: error.members.as_deref(),
        };
        let raw = self.wrap(error.status, &error.detail, &|json| {
            write_json(json, &failure)
        });
        match error.retry_after {
            Some(seconds) => raw.with("retry-after", seconds.to_string()),
            None => raw,
        }
    }

    /// Puts a payload in the envelope.
    fn wrap(&self, status: StatusCode, detail: &str, write_payload: &WritePayload<'_>) -> Raw {
        let envelope = Envelope {
            code: status.as_u16(),
            r#type: self.format.media_type(),
            detail,
            method: &self.method,
            path: &self.path,
            url: &self.url,
        };
        match joined(&envelope, write_payload).and_then(|json| self.format.convert(json)) {
            Ok(body) => Raw::new(status, &self.format.content_type(), body),
            Err(error) => Raw::new(
                StatusCode::INTERNAL_SERVER_ERROR,
                "text/plain",
                error.to_string(),
            ),
        }
    }
}

/// Appends a JSON object. It is no type parameter, so that `wrap` is compiled only once.
type WritePayload<'a> = dyn Fn(&mut Vec<u8>) -> serde_json::Result<()> + 'a;

/// One JSON object with the members of both, made without a copy of a payload that may be large.
fn joined(
    envelope: &Envelope<'_>,
    write_payload: &WritePayload<'_>,
) -> serde_json::Result<Vec<u8>> {
    let mut json = Vec::new();
    write_json(&mut json, envelope)?;
    // The envelope loses its closing brace.
    json.pop();
    let seam = json.len();
    write_payload(&mut json)?;
    // The payload's opening brace becomes a comma, or goes if the payload is just `{}`.
    match json.get_mut(seam..) {
        Some([opening, _, _, ..]) => *opening = b',',
        _ => _ = json.remove(seam),
    }
    Ok(json)
}

impl Raw {
    pub(crate) fn new(status: StatusCode, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self {
            status,
            headers: vec![("content-type", content_type.to_owned())],
            body: body.into(),
        }
    }

    pub(crate) fn redirect(status: StatusCode, location: String) -> Self {
        Self {
            status,
            headers: vec![("location", location)],
            body: Vec::new(),
        }
    }

    pub(crate) fn with(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.headers.iter().any(|(other, _)| *other == name)
    }

    pub(crate) fn into_response(self) -> Response {
        let is_cached = self.has("cache-control");
        let mut response =
            actix_http::Response::with_body(self.status, self.body).map_into_boxed_body();
        for (name, value) in &self.headers {
            append(&mut response, name, value);
        }
        append(&mut response, "x-content-type-options", "nosniff");
        if !is_cached {
            append(&mut response, "cache-control", "no-store");
        }
        response
    }
}
