//! Who is calling. The REST API, the pages and every route of the gateway ask here.

pub(crate) mod access_keys;
mod authenticator;
mod authorization;
mod caller;
mod cookies;
pub(crate) mod network;
pub(crate) mod outside;
mod passwords;
mod personal_token;
mod proofs;
mod rejected;
mod session;
mod site_secret;

pub(crate) use self::authenticator::{Authenticator, identify, identify_by};
pub(crate) use self::caller::Caller;
pub(crate) use self::cookies::{cookie_pairs, cookies};
pub(crate) use self::personal_token::holds_personal_token;
pub(crate) use self::rejected::Rejected;
