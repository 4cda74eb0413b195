//! What the readers of INI and dotenv files share.
//!
//! Both are written by hand, to read as Python does. The Rust crates for these formats differ on
//! `$`, `#`, blanks and quotes inside values, which would silently change a password. No error
//! quotes a value.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use magpie_services::program::decode_text;
use magpie_store::SettingError;

/// The most bytes that a file of settings, or of one secret, may hold.
const MAX_SIZE: usize = 16 << 20;

/// Settings by their variable names.
pub(super) type Values = BTreeMap<String, String>;

/// Reads and parses a file of settings. An error names the file.
pub(super) fn read(
    path: &Path,
    parse: impl FnOnce(&str) -> Result<Values, String>,
) -> Result<Values, SettingError> {
    let failed = |cause: &dyn Display| SettingError::new(path.to_string_lossy(), cause);
    let bytes = read_bounded(path).map_err(|error| failed(&error))?;
    let text = decode_text(&bytes).map_err(|error| failed(&error))?;
    parse(&text).map_err(|cause| failed(&cause))
}

/// The bytes of a file, unless it is too large to be the one that was meant.
pub(super) fn read_bounded(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let file = File::open(path)?;
    file.take(MAX_SIZE as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_SIZE {
        let cause = format!("it is larger than the limit of {} MiB", MAX_SIZE >> 20);
        return Err(io::Error::other(cause));
    }
    Ok(bytes)
}

/// The lines of a file with their numbers, from 1. As in Python, a lone carriage return ends a line
/// too.
pub(super) fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().flat_map(|line| line.split('\r')))
}
