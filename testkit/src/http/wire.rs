//! Reading HTTP/1.1 messages, for both the client and the backend.

use std::io::{self, BufRead, Read, Write};

/// The start of a request or of an answer.
pub(crate) struct Head {
    pub(crate) first_line: String,
    /// The names are in lower case.
    pub(crate) headers: Vec<(String, String)>,
}

impl Head {
    pub(crate) fn read(reader: &mut impl BufRead) -> io::Result<Self> {
        let first_line = read_line(reader)?;
        let mut headers = Vec::new();
        while let Some((name, value)) = read_line(reader)?.split_once(':') {
            headers.push((name.to_lowercase(), value.trim().to_owned()));
        }
        Ok(Self {
            first_line,
            headers,
        })
    }

    /// The status, if this is the head of an answer.
    pub(super) fn status(&self) -> io::Result<u16> {
        let code = self.first_line.split(' ').nth(1).unwrap_or_default();
        code.parse().map_err(|_| io::ErrorKind::InvalidData.into())
    }
}

/// The value of the first header of that name.
pub(crate) fn find_header<'a>(headers: &'a [(String, String)], wanted: &str) -> Option<&'a str> {
    headers
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(wanted))
        .map(|(_, value)| value.as_str())
}

/// Whether the headers say that a body follows, and how to find its end.
pub(super) fn announces_body(headers: &[(String, String)]) -> bool {
    find_header(headers, "transfer-encoding").is_some()
        || find_header(headers, "content-length").is_some()
}

/// Copies the body that the headers announce, if any, without its chunking.
pub(crate) fn copy_body(
    reader: &mut impl BufRead,
    headers: &[(String, String)],
    sink: &mut impl Write,
) -> io::Result<()> {
    if find_header(headers, "transfer-encoding").is_some() {
        copy_chunks(reader, sink)
    } else if let Some(length) = find_header(headers, "content-length") {
        copy_exactly(reader, length.parse().map_err(io::Error::other)?, sink)
    } else {
        Ok(())
    }
}

fn copy_chunks(reader: &mut impl BufRead, sink: &mut impl Write) -> io::Result<()> {
    loop {
        let length = u64::from_str_radix(&read_line(reader)?, 16).map_err(io::Error::other)?;
        copy_exactly(reader, length, sink)?;
        // A line break follows each chunk, even the empty one that ends the body.
        read_line(reader)?;
        if length == 0 {
            return Ok(());
        }
    }
}

fn copy_exactly(reader: &mut impl BufRead, length: u64, sink: &mut impl Write) -> io::Result<()> {
    if io::copy(&mut reader.take(length), sink)? < length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(())
}

fn read_line(reader: &mut impl BufRead) -> io::Result<String> {
    let mut line = Vec::new();
    reader.read_until(b'\n', &mut line)?;
    let line = line
        .strip_suffix(b"\r\n")
        .ok_or(io::ErrorKind::UnexpectedEof)?;
    Ok(String::from_utf8_lossy(line).into_owned())
}
