//! The arithmetic of AWS Signature Version 4, for checking callers and for signing requests to a backend.

use std::borrow::Cow;

use hmac::{Hmac, KeyInit, Mac};
use magpie_core::Secret;
use magpie_services::program::percent_encode;
use parking_lot::Mutex;
use percent_encoding::percent_decode_str;
use sha2::{Digest, Sha256};
use url::Url;

/// The name of the algorithm.
pub const ALGORITHM: &str = "AWS4-HMAC-SHA256";
/// The hash of an empty body.
pub const EMPTY_HASH: &str = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
/// How `x-amz-date` is written.
pub const TIME_FORMAT: &str = "%Y%m%dT%H%M%SZ";

/// A hash or a signature, in lower-case hexadecimal digits.
#[derive(Clone, Copy)]
pub struct Hex([u8; 64]);

impl Hex {
    /// The digits of these bytes.
    pub fn of(bytes: impl Into<[u8; 32]>) -> Self {
        let mut digits = [0; 64];
        // The lengths fit.
        _ = hex::encode_to_slice(bytes.into(), &mut digits);
        Self(digits)
    }

    /// The SHA-256 of these bytes.
    pub fn hash_of(bytes: &[u8]) -> Self {
        Self::of(Sha256::digest(bytes))
    }

    /// The digits.
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default()
    }
}

/// What a secret key comes to for one day, region and service.
pub struct SigningKey {
    scope: String,
    mac: Hmac<Sha256>,
}

impl SigningKey {
    /// `scope` is `DAY/REGION/SERVICE/aws4_request`.
    pub fn derive(secret: &Secret, scope: &str) -> Self {
        let mut mac = keyed(format!("AWS4{}", secret.expose()).as_bytes());
        for part in scope.split('/') {
            mac = keyed(&mac.chain_update(part).finalize().into_bytes());
        }
        Self {
            scope: scope.to_owned(),
            mac,
        }
    }

    /// What it was derived for.
    pub fn scope(&self) -> &str {
        &self.scope
    }

    /// Signs the lines that follow the algorithm, the time and the scope.
    pub fn sign(&self, algorithm: &str, time: &str, lines: &[&str]) -> Hex {
        let mut mac = self.mac.clone().chain_update(algorithm);
        for line in [time, &self.scope].iter().chain(lines) {
            mac.update(b"\n");
            mac.update(line.as_bytes());
        }
        Hex::of(mac.finalize().into_bytes())
    }
}

#[expect(clippy::expect_used, reason = "an HMAC takes a key of any length")]
fn keyed(key: &[u8]) -> Hmac<Sha256> {
    Hmac::new_from_slice(key).expect("any length fits")
}

/// The parts of a request that are signed.
#[derive(Clone, Copy)]
pub struct Canonical<'a> {
    /// The method.
    pub method: &'a str,
    /// The path, as it is sent.
    pub path: &'a str,
    /// What [`canonical_query`] gives.
    pub query: &'a str,
    /// In lower case, and sorted by name. A name may be repeated.
    pub headers: &'a [(&'a str, &'a [u8])],
    /// The value of `x-amz-content-sha256`.
    pub payload: &'a str,
}

impl Canonical<'_> {
    /// The signature of the request.
    pub fn sign(&self, key: &SigningKey, time: &str) -> Hex {
        let mut text = Vec::with_capacity(512);
        for line in [self.method, self.path, self.query] {
            text.extend_from_slice(line.as_bytes());
            text.push(b'\n');
        }
        for same_name in self.headers.chunk_by(|one, next| one.0 == next.0) {
            for (number, (name, value)) in same_name.iter().enumerate() {
                if number == 0 {
                    text.extend_from_slice(name.as_bytes());
                }
                text.push(if number == 0 { b':' } else { b',' });
                push_collapsed(&mut text, value);
            }
            text.push(b'\n');
        }
        for line in [&self.header_names(), self.payload] {
            text.push(b'\n');
            text.extend_from_slice(line.as_bytes());
        }
        key.sign(ALGORITHM, time, &[Hex::hash_of(&text).as_str()])
    }

    fn header_names(&self) -> String {
        let mut names: Vec<&str> = self.headers.iter().map(|(name, _)| *name).collect();
        names.dedup();
        names.join(";")
    }
}

/// Appends a value without its outer blanks, and with one blank for each run of them.
fn push_collapsed(text: &mut Vec<u8>, value: &[u8]) {
    let words = value
        .split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty());
    for (number, word) in words.enumerate() {
        if number > 0 {
            text.push(b' ');
        }
        text.extend_from_slice(word);
    }
}

/// A key or a value of a query, in which `+` is a blank.
pub fn decode(text: &str) -> Cow<'_, str> {
    if text.contains('+') {
        return decode(&text.replace('+', " ")).into_owned().into();
    }
    percent_decode_str(text).decode_utf8_lossy()
}

/// The query, encoded afresh and sorted, without a signature that is in it.
pub fn canonical_query(query: &str) -> String {
    let mut pairs = Vec::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
        if key != "X-Amz-Signature" {
            pairs.push([key, value].map(|part| percent_encode(&decode(part))));
        }
    }
    pairs.sort_unstable();
    let pairs: Vec<_> = pairs.iter().map(|pair| pair.join("=")).collect();
    pairs.join("&")
}

/// The time, as `x-amz-date` has it.
pub fn time_now() -> String {
    jiff::Timestamp::now().strftime(TIME_FORMAT).to_string()
}

/// A backend's key pair.
pub struct Signer {
    key_id: String,
    secret: Secret,
    /// Deriving a key takes longer than signing with it.
    last_key: Mutex<Option<SigningKey>>,
}

impl Signer {
    /// The pair in a URL's `KEY:SECRET@`, if it has one.
    pub fn of(url: &Url) -> Option<Self> {
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        (!url.username().is_empty()).then(|| Self {
            key_id: decoded(url.username()),
            secret: Secret::new(decoded(url.password().unwrap_or_default())),
            last_key: Mutex::default(),
        })
    }

    /// The `Authorization` header of a request, which has `time` as its `x-amz-date`.
    pub fn authorization(&self, request: Canonical<'_>, region: &str, time: &str) -> String {
        let scope = [
            time.get(..8).unwrap_or_default(),
            "/",
            region,
            "/s3/aws4_request",
        ]
        .concat();
        let mut last_key = self.last_key.lock();
        last_key.take_if(|key| key.scope() != scope);
        let key = last_key.get_or_insert_with(|| SigningKey::derive(&self.secret, &scope));
        [
            ALGORITHM,
            " Credential=",
            &self.key_id,
            "/",
            &scope,
            ", SignedHeaders=",
            &request.header_names(),
            ", Signature=",
            request.sign(key, time).as_str(),
        ]
        .concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The example "GET Bucket (List Objects)" of the S3 API Reference.
    #[test]
    fn a_request_is_signed_as_in_the_example_of_aws() {
        let url = "http://AKIAIOSFODNN7EXAMPLE:wJalrXUtnFEMI%2FK7MDENG%2FbPxRfiCYEXAMPLEKEY@host";
        let time = "20130524T000000Z";
        let request = Canonical {
            method: "GET",
            path: "/",
            query: &canonical_query("prefix=J&max-keys=2"),
            headers: &[
                ("host", b" examplebucket.s3.amazonaws.com"),
                ("x-amz-content-sha256", EMPTY_HASH.as_bytes()),
                ("x-amz-date", time.as_bytes()),
            ],
            payload: EMPTY_HASH,
        };
        let header =
            Signer::of(&url.parse().unwrap())
                .unwrap()
                .authorization(request, "us-east-1", time);
        assert!(
            header.ends_with("=34b48302e7b5fa45bde8084f4b7868a86f0a534bc59db6670ed5711ef69dc6f7"),
            "{header}"
        );
    }
}
