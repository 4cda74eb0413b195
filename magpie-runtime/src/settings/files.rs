//! What the readers of INI and dotenv files share.
//!
//! Both are written by hand, to read as Python does. The Rust crates for these formats differ on
//! `$`, `#`, blanks and quotes inside values, which would silently change a password. No error
//! quotes a value.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;

use magpie_services::program::decode_text;
use magpie_store::SettingError;

/// Settings by their variable names.
pub(super) type Values = BTreeMap<String, String>;

/// Reads and parses a file of settings. An error names the file.
pub(super) fn read(
    path: &Path,
    parse: impl FnOnce(&str) -> Result<Values, String>,
) -> Result<Values, SettingError> {
    let failed = |cause: &dyn Display| SettingError::new(path.to_string_lossy(), cause);
    let bytes = std::fs::read(path).map_err(|error| failed(&error))?;
    let text = decode_text(&bytes).map_err(|error| failed(&error))?;
    parse(&text).map_err(|cause| failed(&cause))
}

/// The lines of a file with their numbers, from 1. As in Python, a lone carriage return ends a line
/// too.
pub(super) fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().flat_map(|line| line.split('\r')))
}
