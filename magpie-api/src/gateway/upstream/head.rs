//! The head of a request to a backend, written as it will be sent.

use std::io::Write;

use actix_http::Method;
use bytes::Bytes;

use super::upload::Upload;
use crate::gateway::failure::Failure;

/// Room for the headers of a usual request.
const USUAL_HEADERS: usize = 768;

pub(crate) struct Head {
    pub(super) method: Method,
    /// Whether the backend is asked to switch to a WebSocket.
    pub(super) asks_for_websocket: bool,
    text: Vec<u8>,
}

impl Head {
    pub(crate) fn new(method: Method, target: &str) -> Result<Self, Failure> {
        if has_any(target.as_bytes(), |byte| byte <= b' ' || byte == 0x7f) {
            return Err(Failure::Malformed("it cannot be passed on as it is".into()));
        }
        let mut text = Vec::with_capacity(target.len() + USUAL_HEADERS);
        for part in [method.as_str(), " ", target, " HTTP/1.1\r\n"] {
            text.extend_from_slice(part.as_bytes());
        }
        Ok(Self {
            method,
            asks_for_websocket: false,
            text,
        })
    }

    /// Adds a header, whose name is in lower case. One that could end its line or frame the body is left out.
    pub(crate) fn add(&mut self, name: &str, value: &[u8]) {
        let is_control = |byte: u8| (byte < b' ' && byte != b'\t') || byte == 0x7f;
        if has_any(value, is_control) || matches!(name, "content-length" | "transfer-encoding") {
            return;
        }
        self.text.extend_from_slice(name.as_bytes());
        self.text.extend_from_slice(b": ");
        self.text.extend_from_slice(value);
        self.text.extend_from_slice(b"\r\n");
    }

    pub(crate) fn ask_for_websocket(&mut self) {
        self.asks_for_websocket = true;
        self.add("connection", b"Upgrade");
        self.add("upgrade", b"websocket");
    }

    /// The whole head, which says how this body is framed.
    pub(super) fn finish(mut self, upload: &Upload) -> Bytes {
        // Writing to memory cannot fail.
        _ = match upload {
            Upload::Whole(None) => Ok(()),
            Upload::Whole(Some(bytes)) => write!(self.text, "content-length: {}\r\n", bytes.len()),
            Upload::Streamed {
                length: Some(length),
                ..
            } => write!(self.text, "content-length: {length}\r\n"),
            Upload::Streamed { length: None, .. } => {
                write!(self.text, "transfer-encoding: chunked\r\n")
            }
        };
        self.text.extend_from_slice(b"\r\n");
        self.text.into()
    }
}

/// It never stops early, which lets the compiler test many bytes at once.
fn has_any(bytes: &[u8], test: impl Fn(u8) -> bool) -> bool {
    bytes.iter().fold(false, |found, byte| found | test(*byte))
}
