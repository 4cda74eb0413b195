//! Reading several fields whose faults all have one status.

use std::fmt::Display;
use std::str::FromStr;

use actix_http::StatusCode;
use magpie_core::Secret;
use serde::de::DeserializeOwned;

use crate::http::{ApiError, ApiResult, Fields};

/// The methods of [`Fields`] that can fail, with their status chosen once.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    fields: &'a Fields,
    status: StatusCode,
}

impl<'a> Reader<'a> {
    pub(crate) fn bad_request(fields: &'a Fields) -> Self {
        Self {
            fields,
            status: StatusCode::BAD_REQUEST,
        }
    }

    pub(crate) fn unprocessable(fields: &'a Fields) -> Self {
        Self {
            fields,
            status: StatusCode::UNPROCESSABLE_ENTITY,
        }
    }

    pub(crate) fn error(self, name: &'static str, detail: impl ToString) -> ApiError {
        self.fields.error(name, self.status, detail)
    }

    pub(crate) fn text(self, name: &'static str) -> ApiResult<&'a str> {
        self.fields.text(name, self.status)
    }

    pub(crate) fn optional_text(self, name: &'static str) -> ApiResult<Option<&'a str>> {
        self.fields.optional_text(name, self.status)
    }

    /// As [`Self::optional_text`], but empty text counts as absent.
    pub(crate) fn filled_text(self, name: &'static str) -> ApiResult<Option<&'a str>> {
        Ok(self.optional_text(name)?.filter(|text| !text.is_empty()))
    }

    pub(crate) fn words(self, name: &'static str) -> ApiResult<&'a str> {
        self.fields.words(name, self.status)
    }

    pub(crate) fn optional_words(self, name: &'static str) -> ApiResult<Option<&'a str>> {
        match self.fields.get(name) {
            Some(_) => self.words(name).map(Some),
            None => Ok(None),
        }
    }

    pub(crate) fn secret(self, name: &'static str) -> ApiResult<Secret> {
        self.fields.secret(name, self.status)
    }

    pub(crate) fn parsed<T: FromStr<Err: Display>>(self, name: &'static str) -> ApiResult<T> {
        self.fields.parsed(name, self.status)
    }

    pub(crate) fn typed<T: DeserializeOwned>(self, name: &'static str) -> ApiResult<Option<T>> {
        self.fields.typed(name, self.status)
    }
}
