//! What OGC requests (WMS, WFS, WPS) ask for, in their parameters and bodies.

mod body;
mod document;
mod json;
mod message;
mod names;
mod namespaces;
mod parameters;
mod protocol;
mod scan;

pub(crate) use body::{Bodies, for_each_message};
pub(crate) use message::Message;
pub(crate) use names::{Name, Names, of_bounded_length};
pub(crate) use parameters::{Key, Parameters};
pub(crate) use protocol::{PROCESS, Protocol, WFS, WMS, WPS, is_endpoint_operation, join};
