//! What OGC requests (WMS, WFS, WPS) ask for, in their parameters and bodies.

mod document;
mod json;
mod message;
mod names;
mod parameters;
mod protocol;

pub(crate) use message::{Bodies, Message, for_each_message};
pub(crate) use names::{Name, Names, of_bounded_length};
pub(crate) use parameters::{Key, Parameters};
pub(crate) use protocol::{PROCESS, Protocol, WFS, WMS, WPS, is_endpoint_operation, join};
