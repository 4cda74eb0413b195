//! What Magpie's three programs share: settings, site files on disk, logging, TLS, an HTTP client
//! and background jobs.
//!
//! This crate is internal to Magpie. Any of it may change in any release.

mod client;
mod jobs;
mod line_writer;
mod logging;
mod settings;
pub mod signature_v4;
mod site_files;
mod tls;

pub use client::{Answer, Client, Unanswered, basic, basic_in};
pub use jobs::{fresh_name, repeat};
pub use line_writer::LineWriter;
pub use logging::{BackgroundLog, dropped_log_lines, start_background_logging, start_logging};
pub use settings::Settings;
pub use site_files::{files_at, read_site_files};
pub use tls::Trust;
