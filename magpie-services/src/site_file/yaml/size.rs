//! The limit on a file's size.

use std::cell::Cell;

use serde::de;
use serde_json::Value;

/// The most bytes that a file may hold, with its aliases expanded.
pub const MAX_SIZE: usize = 256 << 20;
/// What a value costs against that limit once a file has more values than bytes, which only aliases
/// achieve.
const ALIASED_VALUE_SIZE: usize = size_of::<Value>();

/// What has been read so far, so that aliases cannot expand a small file until memory runs out.
pub(super) struct Spent {
    file_size: usize,
    bytes: Cell<usize>,
    values: Cell<usize>,
}

impl Spent {
    /// Nothing yet, on the file with that text.
    pub(super) fn on(text: &str) -> Self {
        Self {
            file_size: text.len(),
            bytes: Cell::new(0),
            values: Cell::new(0),
        }
    }

    pub(super) fn add<E: de::Error>(&self, bytes: usize) -> Result<(), E> {
        self.values.update(|values| values + 1);
        let extra = if self.values.get() > self.file_size {
            ALIASED_VALUE_SIZE
        } else {
            0
        };
        self.bytes.update(|spent| spent + bytes + extra);
        if self.bytes.get() > MAX_SIZE {
            Err(E::custom(too_large()))
        } else {
            Ok(())
        }
    }
}

pub(super) fn too_large() -> String {
    format!(
        "it is larger than the limit of {} MiB, with its aliases expanded",
        MAX_SIZE >> 20
    )
}
