//! Reading requests and writing answers, for the gateway, the REST API and the pages alike.

mod body;
mod budget;
mod cross_site;
mod error;
mod fields;
mod format;
mod headers;
mod own_parameters;
mod peer;
mod port;
mod reply;
mod secure;
mod socket;

pub(crate) use self::body::{BodyError, declared_length};
pub(crate) use self::budget::{Budget, Reservation, SMALL_BODY};
pub(crate) use self::cross_site::is_cross_site;
pub(crate) use self::error::{ApiError, ApiResult};
pub(crate) use self::fields::{Fields, is_true};
pub(crate) use self::format::Format;
pub(crate) use self::headers::{
    BASIC_CHALLENGE, Response, accepts_gzip, append, header, is_from_browser, is_gzip,
    is_navigation,
};
pub(crate) use self::own_parameters::{OwnParameters, TOKEN_PARAMETER, may_hold_token};
pub(crate) use self::peer::{Network, Peer};
pub(crate) use self::port::Port;
pub(crate) use self::reply::{Answer, Envelope, Exchange, Failure, Nothing, Raw, Reply};
pub(crate) use self::secure::secure_for;
pub(crate) use self::socket::{ALWAYS_TAKEN, Socket};
