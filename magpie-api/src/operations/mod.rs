//! What a caller can do, and who may do it. The REST API and the pages both come here.
//!
//! An operation takes typed input and a [`Context`], and never sees the request. One that is only
//! for administrators, or for an account's owner, takes the proof of that level first, so it
//! cannot be called without. Finer rules about the caller are checked in the operation itself.

pub(crate) mod access_requests;
pub(crate) mod audit;
mod context;
mod delegated;
pub(crate) mod discovery;
mod error;
pub(crate) mod explain;
pub(crate) mod grants;
pub(crate) mod groups;
pub(crate) mod links;
pub(crate) mod memberships;
pub(crate) mod network;
pub(crate) mod offices;
pub(crate) mod registrations;
pub(crate) mod resources;
pub(crate) mod services;
pub(crate) mod sessions;
pub(crate) mod tokens;
pub(crate) mod users;
pub(crate) mod webhooks;

pub(crate) use self::context::Context;
pub(crate) use self::error::OperationError;
