//! A body in `aws-chunked`, each chunk of which may be signed.

use bytes::{Buf, Bytes, BytesMut};
use magpie_runtime::signature_v4::{EMPTY_HASH, Hex};
use subtle::ConstantTimeEq;

use super::check::Seed;
use super::framing::Framing;
use super::upload::Inspector;
use crate::http::BodyError;

/// A chunk is held until it has been checked. Clients send from 64 KiB to 1 MiB.
const LARGEST_CHUNK: usize = 16 << 20;
const LONGEST_LINE: usize = 128;
const LARGEST_TRAILER: usize = 4096;
const TRAILER_SIGNATURE: &str = "x-amz-trailer-signature:";

pub(super) struct Chunks {
    /// With the last signature so far. `None` if the chunks are not signed.
    seed: Option<Seed>,
    framing: Framing,
    input: BytesMut,
    has_ended: bool,
}

impl Chunks {
    pub(super) fn new(seed: Option<Seed>, framing: Framing) -> Self {
        Self {
            seed,
            framing,
            input: BytesMut::new(),
            has_ended: false,
        }
    }

    /// The data of the next chunk, if all of it has come.
    fn next_chunk(&mut self) -> Result<Option<Bytes>, BodyError> {
        let start = self.input.get(..LONGEST_LINE).unwrap_or(&self.input);
        let Some(line_length) = memchr::memmem::find(start, b"\r\n") else {
            return if start.len() < LONGEST_LINE {
                Ok(None)
            } else {
                Err(BodyError::Broken)
            };
        };
        let line = str::from_utf8(start.get(..line_length).unwrap_or_default()).unwrap_or_default();
        let (size, signature) = line.split_once(";chunk-signature=").unwrap_or((line, ""));
        let size = usize::from_str_radix(size, 16).map_err(|_| BodyError::Broken)?;
        if size > LARGEST_CHUNK {
            return Err(BodyError::TooLarge(LARGEST_CHUNK));
        }
        // The trailer follows the last line at once.
        let ending: &[u8] = if size == 0 { b"" } else { b"\r\n" };
        if self.input.len() < line_length + 2 + size + ending.len() {
            return Ok(None);
        }
        let signature = signature.to_owned();
        self.input.advance(line_length + 2);
        let data = self.input.split_to(size).freeze();
        if self.input.split_to(ending.len()) != ending {
            return Err(BodyError::Broken);
        }
        if let Some(seed) = &mut self.seed {
            check(
                seed,
                "AWS4-HMAC-SHA256-PAYLOAD",
                &[EMPTY_HASH, Hex::hash_of(&data).as_str()].join("\n"),
                &signature,
            )?;
        }
        self.has_ended = size == 0;
        Ok(Some(data))
    }
}

fn check(seed: &mut Seed, algorithm: &str, lines: &str, claimed: &str) -> Result<(), BodyError> {
    seed.signature = seed
        .key
        .sign(algorithm, &seed.time, &[seed.signature.as_str(), lines]);
    let is_right = seed.signature.as_str().as_bytes().ct_eq(claimed.as_bytes());
    bool::from(is_right)
        .then_some(())
        .ok_or(BodyError::OtherSignature)
}

impl Inspector for Chunks {
    fn take(&mut self, part: Bytes) -> Result<Bytes, BodyError> {
        self.input.extend_from_slice(&part);
        let mut output = Vec::new();
        while !self.has_ended
            && let Some(data) = self.next_chunk()?
        {
            self.framing.write(&data, &mut output)?;
        }
        if self.has_ended && self.input.len() > LARGEST_TRAILER {
            return Err(BodyError::Broken);
        }
        Ok(output.into())
    }

    fn finish(&mut self) -> Result<Bytes, BodyError> {
        let text = str::from_utf8(&self.input)
            .ok()
            .filter(|_| self.has_ended)
            .ok_or(BodyError::Broken)?;
        let (fields, signature) = text.split_once(TRAILER_SIGNATURE).unwrap_or((text, ""));
        let fields: Vec<_> = fields
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty())
            .collect();
        if let Some(seed) = self.seed.as_mut().filter(|_| self.framing.has_trailer) {
            let signed: String = fields.iter().flat_map(|field| [field, "\n"]).collect();
            check(
                seed,
                "AWS4-HMAC-SHA256-TRAILER",
                Hex::hash_of(signed.as_bytes()).as_str(),
                signature.trim(),
            )?;
        }
        Ok(self.framing.end(&fields)?.into())
    }
}

#[cfg(test)]
mod tests {
    use magpie_core::Secret;
    use magpie_runtime::signature_v4::SigningKey;

    use super::*;

    /// The example of a trailer in the S3 API Reference, cut into parts of this size.
    fn decode(body: &str, part_size: usize) -> Result<String, BodyError> {
        let secret = Secret::new("wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY");
        let signature =
            hex::decode("106e2a8a18243abcf37539882f36619c00e2dfc72633413f02d3b74544bfeb8e")
                .unwrap();
        let seed = Seed {
            key: SigningKey::derive(&secret, "20130524/us-east-1/s3/aws4_request").into(),
            time: "20130524T000000Z".to_owned(),
            signature: Hex::of(<[u8; 32]>::try_from(signature).unwrap()),
        };
        let mut chunks = Chunks::new(Some(seed), Framing::new(66_560, true));
        let mut output = Vec::new();
        for part in body.as_bytes().chunks(part_size) {
            output.extend(chunks.take(Bytes::copy_from_slice(part))?);
        }
        output.extend(chunks.finish()?);
        Ok(String::from_utf8(output).unwrap())
    }

    #[test]
    fn signed_chunks_and_their_trailer_are_checked_however_they_arrive() {
        let [long, short] = [65536, 1024].map(|length| "a".repeat(length));
        let body = format!(
            "10000;chunk-signature=b474d8862b1487a5145d686f57f013e54db672cee1c953b3010fb58501ef5aa2\r\n{long}\r\n\
             400;chunk-signature=1c1344b170168f8e65b41376b44b20fe354e373826ccbbe2c1d40a8cae51e5c7\r\n{short}\r\n\
             0;chunk-signature=2ca2aba2005185cf7159c6277faf83795951dd77a3a99e6e65d5c9f85863f992\r\n\
             x-amz-checksum-crc32c:sOO8/Q==\r\n\
             x-amz-trailer-signature:d81f82fc3505edab99d459891051a732e8730629a2e4a59689829ca17fe2e435\r\n\r\n"
        );
        let unsigned = format!(
            "10000\r\n{long}\r\n400\r\n{short}\r\n0\r\nx-amz-checksum-crc32c:sOO8/Q==\r\n\r\n"
        );
        let announced = Framing::new(66_560, true).length("x-amz-checksum-crc32c");
        assert_eq!(announced, Some(unsigned.len() as u64));
        for part_size in [1, 87, 4096, 1 << 20] {
            assert!(decode(&body, part_size).unwrap() == unsigned, "{part_size}");
        }
        for (right, wrong) in [
            ("aaa\r\n0", "aab\r\n0"),
            ("sOO8", "sOO9"),
            ("400;", "401;"),
            ("10000;", "ffffffff;"),
        ] {
            assert!(
                decode(&body.replace(right, wrong), 4096).is_err(),
                "{wrong}"
            );
        }
        assert!(decode(&body[..65_700], 4096).is_err());
    }
}
