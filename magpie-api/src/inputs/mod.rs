//! Reads what a caller sent into the typed input of an operation.
//!
//! A page's form has the field names of the REST API, so both read them here. Fields are read in
//! the order in which the contract reports their faults.

pub(crate) mod access;
pub(crate) mod accounts;
pub(crate) mod groups;
pub(crate) mod network;
pub(crate) mod queries;
mod reader;
pub(crate) mod services;
pub(crate) mod tokens;

pub(crate) use self::reader::Reader;
