//! Password hashes: Argon2id for new ones, and the PBKDF2 and bcrypt that Python Magpie wrote.

use std::fmt;

use argon2::{Algorithm, Argon2, Block, Params, Version};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD as BASE64;
use magpie_core::Secret;
use subtle::ConstantTimeEq;

use crate::StoreError;

/// The parameters that OWASP recommends: 19 MiB, two passes, one lane.
const CURRENT: &str = "$argon2id$v=19$m=19456,t=2,p=1$";

/// A hashed password. Making one takes tens of milliseconds, so do it before a transaction, not in it.
///
/// [`Store::write`](crate::Store::write) has an example.
#[derive(Clone)]
pub struct PasswordHash(pub(crate) String);

impl PasswordHash {
    pub(crate) fn new(password: &Secret) -> Result<Self, StoreError> {
        let salt: [u8; 16] = random_bytes()?;
        let key = argon2id(password, &salt, (19456, 2, 1), 32)
            .ok_or_else(|| StoreError::System("hashing failed".to_owned()))?;
        Ok(Self(format!(
            "{CURRENT}{}${}",
            BASE64.encode(salt),
            BASE64.encode(key)
        )))
    }

    /// A hash that costs as much to check as a real one, and that no password matches.
    pub(crate) fn decoy() -> Self {
        Self(format!("{CURRENT}{}${}", "A".repeat(22), "A".repeat(43)))
    }

    pub(crate) fn is_readable(&self) -> bool {
        matches!(
            self.0.split('$').nth(1),
            Some("argon2id" | "pbkdf2-sha256" | "2a" | "2b" | "2y")
        )
    }

    pub(crate) fn is_current(&self) -> bool {
        self.0.starts_with(CURRENT)
    }

    pub(crate) fn matches(&self, password: &Secret) -> bool {
        self.check(password).unwrap_or(false)
    }

    fn check(&self, password: &Secret) -> Option<bool> {
        let decode = |text: &str| {
            BASE64
                .decode(text.replace('.', "+"))
                .ok()
                .filter(|bytes| !bytes.is_empty())
        };
        match *self.0.split('$').collect::<Vec<_>>() {
            ["", "argon2id", "v=19", costs, salt, key] => {
                let cost = |name| {
                    costs
                        .split(',')
                        .find_map(|part| part.strip_prefix(name)?.parse().ok())
                };
                let key = decode(key)?;
                Some(
                    argon2id(
                        password,
                        &decode(salt)?,
                        (cost("m=")?, cost("t=")?, cost("p=")?),
                        key.len(),
                    )?
                    .ct_eq(&key)
                    .into(),
                )
            }
            ["", "pbkdf2-sha256", rounds, salt, key] => {
                let mut found = [0; 32];
                pbkdf2::pbkdf2_hmac::<sha2::Sha256>(
                    password.expose().as_bytes(),
                    &decode(salt)?,
                    rounds.parse().ok()?,
                    &mut found,
                );
                Some(found.as_slice().ct_eq(&decode(key)?).into())
            }
            ["", "2a" | "2b" | "2y", ..] => bcrypt::verify(password.expose(), &self.0).ok(),
            _ => None,
        }
    }
}

fn argon2id(
    password: &Secret,
    salt: &[u8],
    (memory, passes, lanes): (u32, u32, u32),
    length: usize,
) -> Option<Vec<u8>> {
    /// glibc keeps freed blocks of up to 32 MiB for reuse, which would leave 19 MiB resident for each thread that has
    /// hashed. A larger block goes back to the system, and its untouched part costs nothing.
    const RETURNED_BLOCKS: usize = 33 << 10;
    let params = Params::new(memory, passes, lanes, Some(length)).ok()?;
    let mut blocks = Vec::new();
    blocks
        .try_reserve_exact(params.block_count().max(RETURNED_BLOCKS))
        .ok()?;
    blocks.resize(params.block_count(), Block::new());
    let mut key = vec![0; length];
    let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
    argon2
        .hash_password_into_with_memory(password.expose().as_bytes(), salt, &mut key, &mut blocks)
        .ok()
        .map(|()| key)
}

impl fmt::Debug for PasswordHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PasswordHash(..)")
    }
}

fn random_bytes<const N: usize>() -> Result<[u8; N], StoreError> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)
        .map(|()| bytes)
        .map_err(|error| StoreError::System(error.to_string()))
}

/// 192 random bits as 48 hexadecimal digits, fit for a password or a key.
pub fn random_secret() -> Result<Secret, StoreError> {
    Ok(Secret::new(hex::encode(random_bytes::<24>()?)))
}
