//! Random secrets, and the form in which they are stored.

use magpie_core::Secret;
use sha2::{Digest, Sha256};

use crate::StoreError;

/// 192 random bits as 48 hexadecimal digits, fit for a password or a key.
pub fn random_secret() -> Result<Secret, StoreError> {
    Ok(Secret::new(hex::encode(random_bytes::<24>()?)))
}

pub(super) fn random_bytes<const N: usize>() -> Result<[u8; N], StoreError> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|error| StoreError::System(error.to_string()))?;
    Ok(bytes)
}

/// What is stored of a random secret. Unlike a password it cannot be guessed, so a fast hash is
/// enough.
pub(super) fn digest(secret: &str) -> String {
    hex::encode(Sha256::digest(secret))
}
