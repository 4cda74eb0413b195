//! RSA private keys in PEM files: PKCS#1 or PKCS#8, plain or encrypted.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use aws_lc_rs::cipher::{
    AES_128, AES_192, AES_256, DecryptionContext, PaddedBlockDecryptingKey, UnboundCipherKey,
};
use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rsa::{KeyPair, KeySize};
use magpie_core::Secret;
use magpie_services::program::decode_text;
use md5::{Digest, Md5};
use pem::{EncodeConfig, LineEnding, Pem};
use pkcs8::{EncryptedPrivateKeyInfoRef, PrivateKeyInfoRef};

const PKCS1: &str = "RSA PRIVATE KEY";
const PKCS8: &str = "PRIVATE KEY";
const ENCRYPTED_PKCS8: &str = "ENCRYPTED PRIVATE KEY";
const WRONG_PASSWORD: &str =
    "its password in MAGPIE_NETWORK_PEM_PASSWORDS is wrong, or its cipher is not AES";

/// The key of a file, in the DER of PKCS#1.
pub(super) fn read(path: &Path, password: Option<&Secret>) -> Result<Vec<u8>, String> {
    let bytes = fs::read(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => {
            "there is no such file; `magpie create_private_key` makes one".to_owned()
        }
        _ => error.to_string(),
    })?;
    let text = decode_text(&bytes).map_err(|error| error.to_string())?;
    let blocks = pem::parse_many(text.as_bytes()).unwrap_or_default();
    let block = blocks
        .iter()
        .find(|block| [PKCS1, PKCS8, ENCRYPTED_PKCS8].contains(&block.tag()));
    let block = block.ok_or("it holds no private key in PEM")?;
    let password = || {
        password
            .map(|it| it.expose().as_bytes())
            .ok_or("it is encrypted, and has no password in MAGPIE_NETWORK_PEM_PASSWORDS")
    };
    let key = match (block.tag(), block.headers().get("DEK-Info")) {
        (PKCS1, None) => block.contents().to_vec(),
        (PKCS1, Some(cipher)) => {
            decrypt_pkcs1(block.contents(), cipher, password()?).ok_or(WRONG_PASSWORD)?
        }
        (PKCS8, _) => inside_pkcs8(block.contents())?,
        _ => {
            let password = password()?;
            let plain = EncryptedPrivateKeyInfoRef::try_from(block.contents())
                .and_then(|key| key.decrypt(password));
            inside_pkcs8(plain.map_err(|_| WRONG_PASSWORD)?.as_bytes())?
        }
    };
    KeyPair::from_der(&key).map_err(|_| "it is not an RSA key of 2,048 to 8,192 bits")?;
    Ok(key)
}

fn inside_pkcs8(der: &[u8]) -> Result<Vec<u8>, &'static str> {
    let info = PrivateKeyInfoRef::try_from(der).map_err(|_| "its key is damaged")?;
    Ok(info.private_key.as_bytes().to_vec())
}

/// OpenSSL's traditional encryption, which Python Magpie writes. `cipher` is its name, a comma and its IV.
fn decrypt_pkcs1(encrypted: &[u8], cipher: &str, password: &[u8]) -> Option<Vec<u8>> {
    let (name, digits) = cipher.split_once(',')?;
    let (algorithm, key_length) = match name.trim() {
        "AES-128-CBC" => (&AES_128, 16),
        "AES-192-CBC" => (&AES_192, 24),
        "AES-256-CBC" => (&AES_256, 32),
        _ => return None,
    };
    let mut iv = [0; 16];
    hex::decode_to_slice(digits.trim(), &mut iv).ok()?;
    // The key is MD5(password, salt), then MD5(that, password, salt). The salt is the start of the IV.
    let digest = |before: &[u8]| Md5::digest([before, password, iv.split_at(8).0].concat());
    let first = digest(&[]);
    let key = [first, digest(&first)].concat();
    let key = UnboundCipherKey::new(algorithm, key.get(..key_length)?).ok()?;
    let mut bytes = encrypted.to_vec();
    let decrypting = PaddedBlockDecryptingKey::cbc_pkcs7(key).ok()?;
    let plain = decrypting
        .decrypt(&mut bytes, DecryptionContext::Iv128(iv.into()))
        .ok()?;
    // One wrong password in 256 gives a padding that looks right.
    KeyPair::from_der(plain).is_ok().then(|| plain.to_vec())
}

/// What becomes of a file that is there already.
pub(super) enum Existing {
    Stays,
    IsReplaced,
}

/// Writes a new key of 2,048 bits, which only its owner can read. The file is never seen half done.
pub(super) fn create(path: &Path, password: Option<&Secret>, existing: Existing) -> io::Result<()> {
    let der = KeyPair::generate(KeySize::Rsa2048)
        .and_then(|key| key.as_der())
        .map_err(io::Error::other)?;
    let block = match password {
        None => Pem::new(PKCS8, der.as_ref()),
        Some(password) => {
            let encrypted = PrivateKeyInfoRef::try_from(der.as_ref())
                .and_then(|key| key.encrypt(password.expose()));
            Pem::new(
                ENCRYPTED_PKCS8,
                encrypted.map_err(io::Error::other)?.as_bytes(),
            )
        }
    };
    let text = pem::encode_config(&block, EncodeConfig::new().set_line_ending(LineEnding::LF));
    let draft = path.with_added_extension(std::process::id().to_string());
    let mut file = File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(&draft)?;
    let written = file
        .write_all(text.as_bytes())
        .and_then(|()| file.sync_all());
    let outcome = written.and_then(|()| match existing {
        Existing::IsReplaced => fs::rename(&draft, path),
        Existing::Stays => fs::hard_link(&draft, path),
    });
    // After a rename it is gone already.
    _ = fs::remove_file(&draft);
    outcome
}
