//! The answer of a route that does not always reply in the API's envelope.

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;

use crate::http::{Answer, Exchange, Raw, Reply};

pub(super) enum Outcome<T> {
    /// What the OpenAPI document describes.
    Reply(Reply<T>),
    Page(Raw),
    Redirect(Raw),
}

impl<T: Serialize + JsonSchema> Answer for Outcome<T> {
    fn into_raw(self, exchange: &Exchange) -> Raw {
        match self {
            Self::Reply(reply) => reply.into_raw(exchange),
            Self::Page(raw) | Self::Redirect(raw) => raw,
        }
    }

    fn schema(generator: &mut SchemaGenerator) -> Option<Schema> {
        Reply::<T>::schema(generator)
    }
}
