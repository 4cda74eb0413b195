//! What OGC requests (WMS, WFS, WPS) ask for, in their parameters and bodies.

mod body;
mod cookies;
mod document;
mod element;
mod expression;
mod json;
mod message;
mod names;
mod namespaces;
mod parameters;
mod pins;
mod protocol;
mod reach;
mod scan;
mod tables;
mod vetting;
mod words;

pub(crate) use self::body::{Bodies, for_each_message};
pub use self::cookies::is_parameter_cookie;
pub(crate) use self::cookies::parameter_among;
pub(crate) use self::message::Message;
pub(crate) use self::names::{Name, Names, of_bounded_length};
pub(crate) use self::parameters::Parameters;
pub(crate) use self::protocol::{PROCESS, Protocol, WFS, WMS, WPS, is_endpoint_operation, join};
pub(crate) use self::tables::{Key, Table};
pub(crate) use self::vetting::{Purpose, Vetting};
pub(crate) use self::words::words_of;
