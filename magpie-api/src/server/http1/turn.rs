//! Following a connection's bytes far enough to tell where each request ends.
//!
//! Nothing here accepts a request. The server parses all that passes, so a mistake could only stall a connection.

use std::cell::RefCell;
use std::rc::Rc;
use std::task::Waker;

use actix_http::h1::{Codec, Message};
use actix_http::header::TRANSFER_ENCODING;
use actix_http::{ConnectionType, RequestHead};
use bytes::BytesMut;
use tokio_util::codec::Decoder;

use crate::http::declared_length;
use crate::server::limits::LONGEST_TARGET;

/// What ends a request whose target has been cut. The rest passes for a body, which the server reads and drops, so
/// that the caller gets to the answer.
const AFTER_CUT: &[u8] = b" HTTP/1.1\r\nHost: cut\r\nContent-Length: 1000000000\r\n\r\n";
const CHUNKED_HEAD: &[u8] = b"POST / HTTP/1.1\r\nHost: any\r\nTransfer-Encoding: chunked\r\n\r\n";

/// The state of one connection, which its reader and its requests share.
#[derive(Clone, Default)]
pub(super) struct Turn(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    place: Place,
    is_answering: bool,
    /// Whether no request may follow this one.
    is_last: bool,
    has_cut_target: bool,
    /// The reader, if it is holding bytes back.
    waiting: Option<Waker>,
}

/// What the next byte belongs to.
#[derive(Default)]
enum Place {
    #[default]
    BetweenRequests,
    /// Empty lines may come before it.
    Method,
    /// With its length so far.
    Target(usize),
    /// A target that is too long, and has yet to be given an end.
    Cut,
    Line {
        is_empty: bool,
    },
    /// Only the parsed head tells whether a body follows.
    AfterHead,
    /// With the number of bytes that are left.
    Body(u64),
    /// With a second copy of the server's own parser.
    Chunks(Box<Codec>),
}

impl Turn {
    /// Says that the server has parsed a head, and that its answer has begun.
    pub(super) fn begin(&self, head: &RequestHead) {
        let mut state = self.0.borrow_mut();
        state.is_answering = true;
        state.is_last |= head.connection_type() == ConnectionType::Close;
        state.place = match declared_length(&head.headers) {
            Some(length @ 1..) => Place::Body(length),
            None if head.headers.contains_key(TRANSFER_ENCODING) => {
                let mut codec = Box::<Codec>::default();
                _ = codec.decode(&mut BytesMut::from(CHUNKED_HEAD));
                Place::Chunks(codec)
            }
            _ => Place::BetweenRequests,
        };
        state.wake();
    }

    /// Says that the head of the answer is about to be written.
    pub(super) fn end(&self, closes: bool) {
        let mut state = self.0.borrow_mut();
        state.is_answering = false;
        state.is_last |= closes;
        state.wake();
    }

    pub(super) fn has_cut_target(&self) -> bool {
        self.0.borrow().has_cut_target
    }

    /// How many of these bytes the server may have now.
    pub(super) fn admit(&self, bytes: &[u8]) -> usize {
        let mut state = self.0.borrow_mut();
        let mut admitted = 0;
        while let Some(rest @ [_, ..]) = bytes.get(admitted..)
            && let Some(count) = state.step(rest)
        {
            admitted += count;
        }
        admitted
    }

    /// What to put before the bytes that are held back, if the target has just been cut.
    pub(super) fn take_ending(&self) -> Option<&'static [u8]> {
        let mut state = self.0.borrow_mut();
        if !matches!(state.place, Place::Cut) {
            return None;
        }
        state.place = Place::Line { is_empty: false };
        state.has_cut_target = true;
        Some(AFTER_CUT)
    }

    /// Wakes the reader when more may pass. Returns whether the answer has begun.
    pub(super) fn wait(&self, waker: &Waker) -> bool {
        let mut state = self.0.borrow_mut();
        state.waiting = Some(waker.clone());
        !matches!(state.place, Place::AfterHead)
    }
}

impl State {
    fn wake(&mut self) {
        if let Some(waker) = self.waiting.take() {
            waker.wake();
        }
    }

    /// Goes on to the next place, and says how many bytes that took. `None` if the bytes must wait.
    fn step(&mut self, bytes: &[u8]) -> Option<usize> {
        let (count, next) = match &mut self.place {
            Place::BetweenRequests if self.is_answering || self.is_last => return None,
            Place::Cut | Place::AfterHead => return None,
            Place::BetweenRequests => (0, Place::Method),
            Place::Method => match bytes.iter().position(|byte| *byte == b' ') {
                Some(blank) => (blank + 1, Place::Target(0)),
                None => (bytes.len(), Place::Method),
            },
            Place::Target(length) => {
                let end = memchr::memchr2(b' ', b'\n', bytes);
                let count = end.unwrap_or(bytes.len());
                match end {
                    _ if *length + count > LONGEST_TARGET => (LONGEST_TARGET - *length, Place::Cut),
                    Some(_) => (count, Place::Line { is_empty: false }),
                    None => (count, Place::Target(*length + count)),
                }
            }
            Place::Line { is_empty } => {
                let end = memchr::memchr(b'\n', bytes);
                let text = bytes.get(..end.unwrap_or(bytes.len()))?;
                let is_empty = *is_empty && matches!(text, b"" | b"\r");
                match end {
                    Some(end) if is_empty => (end + 1, Place::AfterHead),
                    Some(end) => (end + 1, Place::Line { is_empty: true }),
                    None => (bytes.len(), Place::Line { is_empty }),
                }
            }
            Place::Body(left) => match usize::try_from(*left) {
                Ok(left) if left <= bytes.len() => (left, Place::BetweenRequests),
                _ => (bytes.len(), Place::Body(*left - bytes.len() as u64)),
            },
            Place::Chunks(codec) => match end_of_chunks(codec, bytes) {
                Some(end) => (end, Place::BetweenRequests),
                None => return Some(bytes.len()),
            },
        };
        self.place = next;
        Some(count)
    }
}

/// Where in these bytes a chunked body ends, if it does. The server finds a malformed one out for itself.
fn end_of_chunks(codec: &mut Codec, bytes: &[u8]) -> Option<usize> {
    let mut rest = BytesMut::from(bytes);
    while let Message::Chunk(Some(_)) = codec.decode(&mut rest).ok()?? {}
    Some(bytes.len() - rest.len())
}
