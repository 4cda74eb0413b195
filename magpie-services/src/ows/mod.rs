//! What OGC requests ask for, in their parameters and bodies.
//!
//! A [`Reader`] gives a service type of your own the parser that the built-in ones use.

pub(crate) mod api;
mod body;
mod cookies;
mod coverages;
mod document;
mod element;
mod expression;
mod json;
mod message;
mod names;
mod namespaces;
mod parameters;
mod pins;
mod print;
mod protocol;
mod reach;
mod reader;
mod scan;
mod tables;
mod target;
mod vetting;
mod words;

pub(crate) use self::body::{Bodies, for_each_message, is_plainly_json};
pub use self::cookies::is_parameter_cookie;
pub(crate) use self::cookies::parameter_among;
pub(crate) use self::message::Message;
pub(crate) use self::names::{Name, Names, of_bounded_length};
pub(crate) use self::parameters::Parameters;
pub use self::protocol::Protocol;
pub(crate) use self::protocol::{
    PROCESS, WCS, WFS, WMS, WPS, is_endpoint_operation, is_listing_operation, is_map_operation,
    join,
};
pub use self::reader::{Operation, Reader};
pub(crate) use self::tables::{Key, Table};
pub(crate) use self::target::Target;
pub(crate) use self::vetting::{Purpose, Vetting};
pub(crate) use self::words::words_of;
