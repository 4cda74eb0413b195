//! Encrypting a place in a backend's listing, so that any node can go on from it and no caller can read it.

use aws_lc_rs::aead::{AES_256_GCM_SIV, Aad, NONCE_LEN, Nonce, RandomizedNonceKey};
use aws_lc_rs::error::Unspecified;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use sha2::{Digest, Sha256};

use crate::auth::Authenticator;

pub(crate) struct Cursors(RandomizedNonceKey);

impl Cursors {
    pub(crate) fn new(auth: &Authenticator) -> Result<Self, Unspecified> {
        let key = Sha256::digest(auth.sessions.signature("cursor key", ""));
        RandomizedNonceKey::new(&AES_256_GCM_SIV, &key).map(Self)
    }

    pub(super) fn seal(&self, bound_to: &[u8], plain: &[u8]) -> Option<String> {
        let mut bytes = plain.to_vec();
        let nonce = self
            .0
            .seal_in_place_append_tag(Aad::from(bound_to), &mut bytes)
            .ok()?;
        bytes.extend_from_slice(nonce.as_ref());
        Some(BASE64.encode(bytes))
    }

    pub(super) fn unseal(&self, bound_to: &[u8], sealed: &str) -> Option<Vec<u8>> {
        let mut bytes = BASE64.decode(sealed).ok()?;
        let (encrypted, nonce) = bytes.split_last_chunk_mut::<NONCE_LEN>()?;
        let plain = self
            .0
            .open_in_place(Nonce::from(&*nonce), Aad::from(bound_to), encrypted);
        Some(plain.ok()?.to_vec())
    }
}
