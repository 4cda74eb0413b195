//! A server's answer, and how it is read.

use std::io::{self, BufRead};

use serde_json::Value;

use super::wire::{self, Head};

const CONTINUE: u16 = 100;
const NO_CONTENT: u16 = 204;
const NOT_MODIFIED: u16 = 304;

/// An answer.
#[derive(Debug)]
pub struct Reply {
    /// The status code.
    pub status: u16,
    /// The headers, with their names in lower case.
    pub headers: Vec<(String, String)>,
    /// The body, without its chunking.
    pub body: Vec<u8>,
}

impl Reply {
    /// Fails the test unless it has this status.
    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.text());
        self
    }

    /// The first header of that name.
    pub fn header(&self, name: &str) -> Option<&str> {
        wire::find_header(&self.headers, name)
    }

    /// The body as text.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    /// The body as JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body)
            .unwrap_or_else(|error| panic!("{error}: {}", self.text()))
    }
}

/// Reads the answer to a request. An answer that is cut short is an error.
pub(super) fn read(reader: &mut impl BufRead, request: &[u8]) -> io::Result<Reply> {
    let mut head = Head::read(reader)?;
    while head.status()? == CONTINUE {
        head = Head::read(reader)?;
    }
    let status = head.status()?;
    let headers = head.headers;

    let mut body = Vec::new();
    let has_body = !request.starts_with(b"HEAD ") && !matches!(status, NO_CONTENT | NOT_MODIFIED);
    if has_body {
        if wire::announces_body(&headers) {
            wire::copy_body(reader, &headers, &mut body)?;
        } else {
            // An answer that gives no length ends with its connection.
            reader.read_to_end(&mut body)?;
        }
    }
    Ok(Reply {
        status,
        headers,
        body,
    })
}
