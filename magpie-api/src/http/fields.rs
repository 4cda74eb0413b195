//! The fields of a JSON, form or multipart body.

use std::convert::Infallible;
use std::fmt::Display;
use std::str::FromStr;

use actix_http::StatusCode;
use futures_util::FutureExt;
use magpie_core::{Secret, is_plain_name};
use magpie_services::program::JsonShape;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::error::{ApiError, ApiResult};

/// The fields of a body, by name. A method that can fail takes the status to fail with, since the
/// contract gives the same fault another status on each route.
pub(crate) struct Fields(Map<String, Value>);

impl Fields {
    /// A small value takes a hundred times its bytes once it is parsed, so their number is held to
    /// `most`.
    pub(crate) fn parse(content_type: &str, body: &[u8], most: usize) -> ApiResult<Self> {
        let media_type = content_type.split(';').next().unwrap_or_default();
        match media_type.trim().to_ascii_lowercase().as_str() {
            _ if body.is_empty() => Ok(Self(Map::new())),
            "application/json" => from_json(body, most),
            "application/x-www-form-urlencoded" | "" => from_form(body, most),
            "multipart/form-data" => from_multipart(content_type, body),
            _ => Ok(Self(Map::new())),
        }
    }

    /// The field, unless it is absent or null.
    pub(crate) fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name).filter(|value| !value.is_null())
    }

    /// The same, with no blanks around the texts of any field but these.
    pub(crate) fn trimmed_but(mut self, exact: &[&str]) -> Self {
        for (name, value) in &mut self.0 {
            if let Value::String(text) = value
                && !exact.contains(&name.as_str())
            {
                *text = text.trim().to_owned();
            }
        }
        self
    }

    /// Whether the field is there, even as null.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// The field, unless it is null or empty text.
    pub(crate) fn given(&self, name: &str) -> Option<&Value> {
        self.get(name).filter(|value| *value != "")
    }

    pub(crate) fn error(
        &self,
        name: &'static str,
        status: StatusCode,
        detail: impl ToString,
    ) -> ApiError {
        ApiError::new(status, detail).about(name, self.get(name).cloned())
    }

    pub(crate) fn optional_text(
        &self,
        name: &'static str,
        status: StatusCode,
    ) -> ApiResult<Option<&str>> {
        let not_text = || self.error(name, status, format!("The field {name} must be text"));
        self.get(name)
            .map(|value| value.as_str().ok_or_else(not_text))
            .transpose()
    }

    pub(crate) fn text(&self, name: &'static str, status: StatusCode) -> ApiResult<&str> {
        match self.optional_text(name, status)? {
            None | Some("") => {
                let detail = format!("The field {name} is missing or empty");
                Err(self.error(name, status, detail))
            }
            Some(text) => Ok(text),
        }
    }

    pub(crate) fn secret(&self, name: &'static str, status: StatusCode) -> ApiResult<Secret> {
        self.text(name, status).map(Secret::new)
    }

    /// Text that is words joined by single separators.
    pub(crate) fn words(&self, name: &'static str, status: StatusCode) -> ApiResult<&str> {
        let text = self.text(name, status)?;
        if is_plain_name(text) {
            return Ok(text);
        }
        let detail = format!("The field {name} must be words joined by a space or one of _ - .");
        Err(self.error(name, status, detail))
    }

    pub(crate) fn parsed<T: FromStr<Err: Display>>(
        &self,
        name: &'static str,
        status: StatusCode,
    ) -> ApiResult<T> {
        self.text(name, status)?
            .parse()
            .map_err(|error| self.error(name, status, error))
    }

    pub(crate) fn flag(&self, name: &str) -> Option<bool> {
        Some(match self.get(name)? {
            Value::String(word) => is_true(word),
            other => is_true(&other.to_string()),
        })
    }

    pub(crate) fn typed<T: DeserializeOwned>(
        &self,
        name: &'static str,
        status: StatusCode,
    ) -> ApiResult<Option<T>> {
        let read = |value| {
            T::deserialize(value)
                .map_err(|error| self.error(name, status, format!("The field {name}: {error}")))
        };
        self.get(name).map(read).transpose()
    }
}

impl From<Map<String, Value>> for Fields {
    fn from(members: Map<String, Value>) -> Self {
        Self(members)
    }
}

impl FromIterator<(String, String)> for Fields {
    fn from_iter<I: IntoIterator<Item = (String, String)>>(pairs: I) -> Self {
        Self(
            pairs
                .into_iter()
                .map(|(name, value)| (name, value.into()))
                .collect(),
        )
    }
}

/// The words that switch a flag on. Anything else is off.
pub(crate) fn is_true(word: &str) -> bool {
    ["true", "t", "yes", "y", "on", "1"]
        .iter()
        .any(|yes| word.trim().eq_ignore_ascii_case(yes))
}

fn from_json(body: &[u8], most: usize) -> ApiResult<Fields> {
    const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
    if JsonShape::of(body).values > most {
        return Err(too_many_values(most));
    }
    match serde_json::from_slice(body.strip_prefix(BYTE_ORDER_MARK).unwrap_or(body)) {
        Ok(Value::Object(members)) => Ok(Fields(members)),
        Ok(_) => Err(malformed("it is not a JSON object")),
        Err(error) => {
            // A refusal names its limit, which the parser's own words do not.
            let cause = error.to_string();
            Err(malformed(
                cause.replace("recursion limit", "the nesting limit of 128 is"),
            ))
        }
    }
}

fn from_form(body: &[u8], most: usize) -> ApiResult<Fields> {
    if memchr::memchr_iter(b'&', body).count() >= most {
        return Err(too_many_values(most));
    }
    Ok(url::form_urlencoded::parse(body).into_owned().collect())
}

fn from_multipart(content_type: &str, body: &[u8]) -> ApiResult<Fields> {
    // The whole body is at hand, so the parser never has to wait.
    match read_parts(content_type, body).now_or_never() {
        Some(fields) => fields.map_err(malformed),
        None => Err(malformed("it is incomplete")),
    }
}

async fn read_parts(content_type: &str, body: &[u8]) -> multer::Result<Fields> {
    let whole = futures_util::stream::iter([Ok::<_, Infallible>(body.to_vec())]);
    let mut parts = multer::Multipart::new(whole, multer::parse_boundary(content_type)?);
    let mut members = Map::new();
    while let Some(part) = parts.next_field().await? {
        let name = part.name().unwrap_or_default().to_owned();
        members.insert(name, part.text().await?.into());
    }
    Ok(Fields(members))
}

fn too_many_values(most: usize) -> ApiError {
    let detail = format!("The body has more than the limit of {most} values");
    ApiError::new(StatusCode::PAYLOAD_TOO_LARGE, detail)
}

fn malformed(cause: impl Display) -> ApiError {
    let detail = format!("The body cannot be read: {cause}");
    ApiError::new(StatusCode::BAD_REQUEST, detail)
}
