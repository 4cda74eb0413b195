//! How a request outside the gateway reaches its handler.
//!
//! The contract fixes an order of checks, and routing rules, that actix-web's router does not have.
//! So routes are a table of our own, from which the OpenAPI document is made too. Every handler
//! runs on the blocking pool, but for those that wait for an outside provider.

mod call;
mod dispatch;
mod facilities;
mod level;
mod openapi;
mod parameters;
mod route;
mod router;

pub(crate) use self::call::Call;
pub(crate) use self::dispatch::Dispatcher;
pub(crate) use self::facilities::Facilities;
pub(crate) use self::level::{
    Admin, Level, Manager, Owner, OwnerOrAnonymous, OwnerOrSteward, Public, Scraper, SignedIn,
    Steward, StewardOfPart,
};
pub(crate) use self::openapi::{API_LEVEL, document};
pub(crate) use self::route::{Input, Route};
