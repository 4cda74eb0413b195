//! One entry of the routing table: a handler, with everything that the OpenAPI document says of it.

use actix_http::StatusCode;
use schemars::{Schema, SchemaGenerator};

use super::call::Call;
use super::level::Level;
use crate::http::{Answer, ApiError, ApiResult, Exchange, Raw};

/// The method of a route that takes every method.
pub(super) const ANY_METHOD: &str = "*";

type Handler = dyn Fn(&Call, &Exchange) -> ApiResult<Raw> + Send + Sync;

/// The checks that come before a handler, and the answer if one of them fails.
type Door = dyn Fn(&Call, &Exchange) -> Option<ApiResult<Raw>> + Send + Sync;

pub(crate) struct Route {
    pub(super) method: &'static str,
    /// The pattern of the path, with its `{parameters}`.
    pub(super) path: &'static str,
    /// A route with an empty summary is left out of the OpenAPI document.
    pub(super) summary: &'static str,
    pub(super) level: &'static str,
    pub(super) statuses: &'static [StatusCode],
    pub(super) query: &'static [Input],
    pub(super) body: &'static [Input],
    pub(super) schema: fn(&mut SchemaGenerator) -> Option<Schema>,
    pub(super) handler: Box<Handler>,
    /// The handler makes these checks too. They stand alone so that they can come before a body is read.
    pub(super) door: Box<Door>,
    pub(super) hashes: bool,
    pub(super) calls_provider: bool,
    pub(super) is_diagnostic: bool,
    /// Whether the route gives HTML, whatever the request accepts.
    pub(super) is_page: bool,
}

/// A query parameter, or a field of the body.
#[derive(Clone, Copy)]
pub(crate) struct Input {
    pub(super) name: &'static str,
    pub(super) json_type: &'static str,
    pub(super) is_required: bool,
    pub(super) about: &'static str,
}

impl Input {
    pub(crate) const fn of(
        json_type: &'static str,
        name: &'static str,
        about: &'static str,
    ) -> Self {
        Self {
            name,
            json_type,
            is_required: false,
            about,
        }
    }

    pub(crate) const fn text(name: &'static str, about: &'static str) -> Self {
        Self::of("string", name, about)
    }

    pub(crate) const fn flag(name: &'static str, about: &'static str) -> Self {
        Self::of("boolean", name, about)
    }

    pub(crate) const fn required(self) -> Self {
        Self {
            is_required: true,
            ..self
        }
    }
}

impl Route {
    /// `line` is a method and a path, as in `GET /users/{user_name}`.
    pub(crate) fn new<L: Level + 'static, A: Answer + 'static>(
        line: &'static str,
        handler: fn(L, &Call) -> ApiResult<A>,
        summary: &'static str,
    ) -> Self {
        let (method, path) = line.split_once(' ').unwrap_or((ANY_METHOD, line));
        let handler = Box::new(move |call: &Call, exchange: &Exchange| {
            Ok(handler(enter(call)?, call)?.into_raw(exchange))
        });
        Self {
            method,
            path,
            summary,
            level: L::NAME,
            statuses: &[StatusCode::OK],
            query: &[],
            body: &[],
            schema: A::schema,
            door: Box::new(|call, _| enter::<L>(call).err().map(Err)),
            handler,
            hashes: false,
            calls_provider: false,
            is_diagnostic: false,
            is_page: false,
        }
    }

    /// A route for browsers. `refuse` is given the request's URL, and shows an error.
    pub(crate) fn page<L: Level + 'static>(
        method: &'static str,
        path: &'static str,
        answer: impl Fn(L, &Call) -> ApiResult<Raw> + Send + Sync + 'static,
        refuse: fn(&Call, &str, &ApiError) -> Raw,
    ) -> Self {
        let handler = Box::new(move |call: &Call, exchange: &Exchange| {
            let outcome = enter(call).and_then(|level| answer(level, call));
            Ok(outcome.unwrap_or_else(|error| refuse(call, &exchange.url, &error)))
        });
        Self {
            method,
            path,
            summary: "",
            level: L::NAME,
            statuses: &[],
            query: &[],
            body: &[],
            schema: Raw::schema,
            door: Box::new(move |call, exchange| {
                let error = enter::<L>(call).err()?;
                Some(Ok(refuse(call, &exchange.url, &error)))
            }),
            handler,
            hashes: false,
            calls_provider: false,
            is_diagnostic: false,
            is_page: true,
        }
    }

    /// As [`Self::hashes`], for the one of a page's routes that takes its forms.
    pub(crate) fn hashes_on_post(self) -> Self {
        Self {
            hashes: self.method == "POST",
            ..self
        }
    }

    /// The statuses of success, if not just 200.
    pub(crate) fn statuses(self, statuses: &'static [StatusCode]) -> Self {
        Self { statuses, ..self }
    }

    pub(crate) fn query(self, query: &'static [Input]) -> Self {
        Self { query, ..self }
    }

    pub(crate) fn body(self, body: &'static [Input]) -> Self {
        Self { body, ..self }
    }

    /// The handler may hash a password, so it waits for a turn first.
    pub(crate) fn hashes(self) -> Self {
        Self {
            hashes: true,
            ..self
        }
    }

    /// The handler may wait for the provider that the path names, so it runs in one of its turns.
    pub(crate) fn calls_provider(self) -> Self {
        Self {
            calls_provider: true,
            ..self
        }
    }

    /// The route tells of the server itself, so it answers without the database, and on every port.
    pub(crate) fn diagnostic(self) -> Self {
        Self {
            is_diagnostic: true,
            ..self
        }
    }

    /// Whether the route answers in a format of its own, whatever the request accepts.
    pub(super) fn has_own_format(&self) -> bool {
        self.is_page || self.path == "/metrics"
    }

    /// The key by which routes are tried and listed. A fixed word comes before a parameter in its
    /// place.
    pub(super) fn order(&self) -> Vec<(bool, &'static str)> {
        let parts = self.path.split('/');
        parts.map(|part| (part.starts_with('{'), part)).collect()
    }

    pub(super) fn parameter_names(&self) -> impl Iterator<Item = &'static str> {
        self.path.split('/').filter_map(parameter_name)
    }
}

/// The checks before any handler. Access comes first, so that a caller who may not use a route
/// does not learn from it what exists.
fn enter<L: Level>(call: &Call) -> ApiResult<L> {
    let level = call.admit()?;
    call.check_parameters()?;
    Ok(level)
}

/// The name in a part of a pattern that is like `{name}`.
pub(super) fn parameter_name(part: &'static str) -> Option<&'static str> {
    part.strip_prefix('{')?.strip_suffix('}')
}
