//! Tests of what the programs share.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod settings;
