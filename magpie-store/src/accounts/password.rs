//! Password hashes: Argon2id for new ones, and the PBKDF2 and bcrypt that Python Magpie wrote.

use std::fmt;
use std::thread::ScopedJoinHandle;

use argon2::{Algorithm, Argon2, Block, Params, Version};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD as BASE64;
use magpie_core::Secret;
use subtle::ConstantTimeEq;

use super::secrets::random_bytes;
use crate::StoreError;

/// The costs that OWASP recommends: 19 MiB, two passes, one lane.
const CURRENT_COSTS: Costs = Costs {
    memory_kib: 19456,
    passes: 2,
    lanes: 1,
};
/// How a hash that was made with [`CURRENT_COSTS`] starts.
const CURRENT_PREFIX: &str = "$argon2id$v=19$m=19456,t=2,p=1$";

/// A hashed password. Making one takes tens of milliseconds, so do it before a transaction, not in
/// it.
///
/// [`Store::write`](crate::Store::write) has an example.
#[derive(Clone)]
pub struct PasswordHash(pub(crate) String);

impl PasswordHash {
    pub(crate) fn new(password: &Secret) -> Result<Self, StoreError> {
        let salt: [u8; 16] = random_bytes()?;
        let key = argon2id(password, &salt, CURRENT_COSTS, 32).ok_or_else(hashing_failed)?;
        Ok(Self::current(&salt, &key))
    }

    /// A hash that costs as much to check as a real one, and that no password matches.
    pub(crate) fn decoy() -> Self {
        Self::current(&[0; 16], &[0; 32])
    }

    fn current(salt: &[u8], key: &[u8]) -> Self {
        let salt = BASE64.encode(salt);
        let key = BASE64.encode(key);
        Self(format!("{CURRENT_PREFIX}{salt}${key}"))
    }

    /// Whether it is of a kind that a password can be checked against.
    pub(crate) fn is_readable(&self) -> bool {
        matches!(
            self.0.split('$').nth(1),
            Some("argon2id" | "pbkdf2-sha256" | "2a" | "2b" | "2y")
        )
    }

    pub(crate) fn is_current(&self) -> bool {
        self.0.starts_with(CURRENT_PREFIX)
    }

    pub(crate) fn matches(&self, password: &Secret) -> bool {
        self.check(password).unwrap_or(false)
    }

    /// Whether the password is right, or `None` if the hash is malformed or of an unknown kind.
    fn check(&self, password: &Secret) -> Option<bool> {
        let fields: Vec<_> = self.0.split('$').collect();
        match *fields {
            ["", "argon2id", "v=19", costs, salt, key] => {
                let key = decode(key)?;
                let found = argon2id(password, &decode(salt)?, Costs::parse(costs)?, key.len())?;
                Some(found.ct_eq(&key).into())
            }
            ["", "pbkdf2-sha256", rounds, salt, key] => {
                let password = password.expose().as_bytes();
                let salt = decode(salt)?;
                let rounds = rounds.parse().ok()?;
                let mut found = [0; 32];
                pbkdf2::pbkdf2_hmac::<sha2::Sha256>(password, &salt, rounds, &mut found);
                Some(found.as_slice().ct_eq(&decode(key)?).into())
            }
            ["", "2a" | "2b" | "2y", ..] => bcrypt::verify(password.expose(), &self.0).ok(),
            _ => None,
        }
    }
}

/// Hashes many passwords on up to eight threads, and keeps their order.
pub(crate) fn hash_in_parallel(passwords: &[&Secret]) -> Result<Vec<PasswordHash>, StoreError> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let share_size = passwords.len().div_ceil(cores.min(8)).max(1);
    let outcomes: Vec<_> = std::thread::scope(|scope| {
        let mut workers = Vec::new();
        for share in passwords.chunks(share_size) {
            workers.push(scope.spawn(|| hash_each(share)));
        }
        workers.into_iter().map(ScopedJoinHandle::join).collect()
    });
    let mut hashes = Vec::new();
    for outcome in outcomes {
        let share = outcome.unwrap_or_else(|_| Err(hashing_failed()))?;
        hashes.extend(share);
    }
    Ok(hashes)
}

fn hash_each(passwords: &[&Secret]) -> Result<Vec<PasswordHash>, StoreError> {
    passwords.iter().copied().map(PasswordHash::new).collect()
}

fn hashing_failed() -> StoreError {
    StoreError::System("hashing failed".to_owned())
}

/// A salt or a key. Python's hashes write `.` where standard Base64 has `+`.
fn decode(text: &str) -> Option<Vec<u8>> {
    let bytes = BASE64.decode(text.replace('.', "+")).ok()?;
    (!bytes.is_empty()).then_some(bytes)
}

/// How much work Argon2 does.
struct Costs {
    memory_kib: u32,
    passes: u32,
    lanes: u32,
}

impl Costs {
    /// Reads `m=19456,t=2,p=1`.
    fn parse(text: &str) -> Option<Self> {
        let cost = |name| {
            text.split(',')
                .find_map(|part| part.strip_prefix(name)?.parse().ok())
        };
        Some(Self {
            memory_kib: cost("m=")?,
            passes: cost("t=")?,
            lanes: cost("p=")?,
        })
    }
}

fn argon2id(password: &Secret, salt: &[u8], costs: Costs, length: usize) -> Option<Vec<u8>> {
    /// glibc keeps freed blocks of up to 32 MiB for reuse, which would leave 19 MiB resident for
    /// each thread that has hashed. A larger block goes back to the system, and its untouched part
    /// costs nothing.
    const RETURNED_BLOCKS: usize = 33 << 10;
    let params = Params::new(costs.memory_kib, costs.passes, costs.lanes, Some(length)).ok()?;
    let mut blocks = Vec::new();
    blocks
        .try_reserve_exact(params.block_count().max(RETURNED_BLOCKS))
        .ok()?;
    blocks.resize(params.block_count(), Block::new());
    let mut key = vec![0; length];
    let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
    argon2
        .hash_password_into_with_memory(password.expose().as_bytes(), salt, &mut key, &mut blocks)
        .ok()?;
    Some(key)
}

impl fmt::Debug for PasswordHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PasswordHash(..)")
    }
}
