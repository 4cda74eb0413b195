//! Writing a body's data for the backend, so that its length is known beforehand. Some stores take no other.

use crate::http::BodyError;

const CHUNK: u64 = 64 << 10;
/// The length in Base64 of each checksum that a trailer may have.
const CHECKSUMS: [(&str, u64); 5] = [
    ("x-amz-checksum-crc32", 8),
    ("x-amz-checksum-crc32c", 8),
    ("x-amz-checksum-crc64nvme", 12),
    ("x-amz-checksum-sha1", 28),
    ("x-amz-checksum-sha256", 44),
];

pub(super) struct Framing {
    data_length: u64,
    written: u64,
    /// Whether the data goes in unsigned chunks, with a trailer. If not, it goes bare.
    pub(super) has_trailer: bool,
}

impl Framing {
    pub(super) fn new(data_length: u64, has_trailer: bool) -> Self {
        Self {
            data_length,
            written: 0,
            has_trailer,
        }
    }

    /// The length of all that is written, unless the trailer is one that we do not know.
    pub(super) fn length(&self, trailer: &str) -> Option<u64> {
        if !self.has_trailer {
            return Some(self.data_length);
        }
        let (name, checksum) = CHECKSUMS
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(trailer))?;
        let around = |size: u64| format!("{size:x}\r\n\r\n").len() as u64;
        let around_whole = self.data_length / CHUNK * around(CHUNK);
        let around_last = Some(self.data_length % CHUNK)
            .filter(|size| *size > 0)
            .map_or(0, around);
        let end = format!("0\r\n{name}:\r\n\r\n").len() as u64 + checksum;
        self.data_length
            .checked_add(around_whole + around_last + end)
    }

    pub(super) fn write(&mut self, mut data: &[u8], output: &mut Vec<u8>) -> Result<(), BodyError> {
        if data.len() as u64 > self.data_length - self.written {
            return Err(BodyError::Broken);
        }
        while !data.is_empty() {
            let in_chunk = self.written % CHUNK;
            if self.has_trailer && in_chunk == 0 {
                let size = CHUNK.min(self.data_length - self.written);
                output.extend_from_slice(format!("{size:x}\r\n").as_bytes());
            }
            let part;
            (part, data) = data.split_at(data.len().min((CHUNK - in_chunk) as usize));
            output.extend_from_slice(part);
            self.written += part.len() as u64;
            if self.has_trailer
                && (self.written.is_multiple_of(CHUNK) || self.written == self.data_length)
            {
                output.extend_from_slice(b"\r\n");
            }
        }
        Ok(())
    }

    /// What follows the data.
    pub(super) fn end(&self, fields: &[&str]) -> Result<String, BodyError> {
        if self.written < self.data_length {
            return Err(BodyError::Broken);
        }
        if !self.has_trailer {
            return Ok(String::new());
        }
        let trailer: String = fields.iter().flat_map(|field| [field, "\r\n"]).collect();
        Ok(format!("0\r\n{trailer}\r\n"))
    }
}
