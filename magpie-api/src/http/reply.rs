//! What a handler returns.

use actix_http::StatusCode;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;

use super::error::Param;
use super::format::{Format, write_json};
use super::{ApiError, Response, append};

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
        raw.headers.extend(
            self.cookies
                .into_iter()
                .map(|cookie| ("set-cookie", cookie)),
        );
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
        let mut raw = self.wrap(error.status, &error.detail, &|json| {
            write_json(
                json,
                &Failure {
                    param: error.param.as_deref(),
                },
            )
        });
        raw.headers.extend(
            error
                .retry_after
                .map(|seconds| ("retry-after", seconds.to_string())),
        );
        raw
    }

    fn wrap(
        &self,
        code: StatusCode,
        detail: &str,
        write_payload: &dyn Fn(&mut Vec<u8>) -> serde_json::Result<()>,
    ) -> Raw {
        let Self {
            format,
            method,
            path,
            url,
        } = self;
        let body = || {
            let mut json = Vec::new();
            write_json(
                &mut json,
                &Envelope {
                    code: code.as_u16(),
                    r#type: format.media_type(),
                    detail,
                    method,
                    path,
                    url,
                },
            )?;
            json.pop();
            let seam = json.len();
            write_payload(&mut json)?;
            // The two objects become one, without a copy of a payload that may be large.
            match json.get_mut(seam..) {
                Some([opening, _, _, ..]) => *opening = b',',
                _ => _ = json.remove(seam),
            }
            format.convert(json)
        };
        match body() {
            Ok(body) => Raw::new(code, &format.content_type(), body),
            Err(error) => Raw::new(
                StatusCode::INTERNAL_SERVER_ERROR,
                "text/plain",
                error.to_string(),
            ),
        }
    }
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
        self.headers
            .iter()
            .for_each(|(name, value)| append(&mut response, name, value));
        append(&mut response, "x-content-type-options", "nosniff");
        if !is_cached {
            append(&mut response, "cache-control", "no-store");
        }
        response
    }
}
