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

use super::{ApiError, ApiResult};

pub(crate) struct Fields(Map<String, Value>);

/// The words that switch a flag on. Anything else is off.
pub(crate) fn is_true(word: &str) -> bool {
    ["true", "t", "yes", "y", "on", "1"]
        .iter()
        .any(|yes| word.trim().eq_ignore_ascii_case(yes))
}

impl Fields {
    /// A small value takes a hundred times its bytes once it is parsed, so their number is held to `most`.
    pub(crate) fn parse(content_type: &str, body: &[u8], most: usize) -> ApiResult<Self> {
        let too_many = || {
            ApiError::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("The body has more than the limit of {most} values"),
            )
        };
        let malformed = |cause: &dyn Display| {
            ApiError::new(
                StatusCode::BAD_REQUEST,
                format!("The body cannot be read: {cause}"),
            )
        };
        match content_type
            .split(';')
            .next()
            .unwrap_or_default()
            .trim()
            .to_ascii_lowercase()
            .as_str()
        {
            _ if body.is_empty() => Ok(Self(Map::new())),
            "application/json" if JsonShape::of(body).values > most => Err(too_many()),
            "application/json" => {
                match serde_json::from_slice(body.strip_prefix(b"\xef\xbb\xbf").unwrap_or(body)) {
                    Ok(Value::Object(members)) => Ok(Self(members)),
                    Ok(_) => Err(malformed(&"it is not a JSON object")),
                    Err(error) => Err(malformed(
                        &error
                            .to_string()
                            .replace("recursion limit", "the nesting limit of 128 is"),
                    )),
                }
            }
            "application/x-www-form-urlencoded" | ""
                if memchr::memchr_iter(b'&', body).count() >= most =>
            {
                Err(too_many())
            }
            "application/x-www-form-urlencoded" | "" => {
                Ok(url::form_urlencoded::parse(body).into_owned().collect())
            }
            // The whole body is at hand, so the parser never has to wait.
            "multipart/form-data" => match multipart(content_type, body).now_or_never() {
                Some(fields) => fields.map_err(|error| malformed(&error)),
                None => Err(malformed(&"it is incomplete")),
            },
            _ => Ok(Self(Map::new())),
        }
    }

    /// Null counts as absent.
    pub(crate) fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name).filter(|value| !value.is_null())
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
        let text = self
            .optional_text(name, status)?
            .filter(|text| !text.is_empty());
        text.ok_or_else(|| {
            self.error(
                name,
                status,
                format!("The field {name} is missing or empty"),
            )
        })
    }

    pub(crate) fn secret(&self, name: &'static str, status: StatusCode) -> ApiResult<Secret> {
        self.text(name, status).map(Secret::new)
    }

    /// Text that is words joined by single separators.
    pub(crate) fn words(&self, name: &'static str, status: StatusCode) -> ApiResult<&str> {
        let malformed = || {
            self.error(
                name,
                status,
                format!("The field {name} must be words joined by a space or one of _ - ."),
            )
        };
        Some(self.text(name, status)?)
            .filter(|text| is_plain_name(text))
            .ok_or_else(malformed)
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
        self.get(name).map(|value| {
            value
                .as_str()
                .map_or_else(|| is_true(&value.to_string()), is_true)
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

async fn multipart(content_type: &str, body: &[u8]) -> multer::Result<Fields> {
    let whole = futures_util::stream::iter([Ok::<_, Infallible>(body.to_vec())]);
    let (mut parts, mut pairs) = (
        multer::Multipart::new(whole, multer::parse_boundary(content_type)?),
        Vec::new(),
    );
    while let Some(part) = parts.next_field().await? {
        pairs.push((
            part.name().unwrap_or_default().to_owned(),
            part.text().await?,
        ));
    }
    Ok(pairs.into_iter().collect())
}
