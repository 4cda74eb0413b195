//! What a `next` link carries.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::call::{Call, Difference};
use crate::mediation::{Errand, MediationError};

/// A cursor's length would tell that of a hidden id, so it is padded to a multiple of this.
const CURSOR_STEP: usize = 256;

/// Where the next visible entry is.
#[derive(Serialize, Deserialize)]
pub(super) struct Cursor {
    /// From the backend's first page to the one that has the entry.
    pub(super) page: Difference,
    pub(super) entry: String,
    /// Its place on that page, in case it has gone.
    pub(super) index: usize,
}

impl Cursor {
    pub(super) fn seal(
        &self,
        errand: Errand<'_>,
        request: &Call,
    ) -> Result<String, MediationError> {
        let mut plain = json!(self).to_string().into_bytes();
        plain.resize(plain.len().next_multiple_of(CURSOR_STEP), b' ');
        errand.proxy.seal(request.fingerprint().as_bytes(), &plain)
    }

    pub(super) fn open(
        errand: Errand<'_>,
        request: &Call,
        sealed: &str,
    ) -> Result<Self, MediationError> {
        let plain = errand
            .proxy
            .unseal(request.fingerprint().as_bytes(), sealed);
        let cursor = plain.and_then(|plain| serde_json::from_slice(&plain).ok());
        cursor.ok_or_else(|| {
            MediationError::request("its cursor is damaged, or is of another caller or request")
        })
    }
}
