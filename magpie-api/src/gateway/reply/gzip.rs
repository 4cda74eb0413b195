//! Decompressing and compressing a body as it streams, in constant memory.

use std::error::Error;
use std::io::{self, BufRead, ErrorKind, Read, Write};
use std::pin::{Pin, pin};
use std::task::{Context, Poll, ready};

use actix_http::body::{BodySize, BoxBody, MessageBody};
use bytes::{Buf, Bytes};
use flate2::bufread::MultiGzDecoder;
use flate2::write::GzEncoder;

use super::compression::encoder;

/// How many plain bytes are worked on before the worker's other requests have their turn.
const STEP: usize = 64 << 10;

type Part = Option<Result<Bytes, Box<dyn Error>>>;

/// The plain bytes of a body in gzip.
pub(super) struct Decompressed {
    body: BoxBody,
    decoder: MultiGzDecoder<Arrived>,
    has_begun: bool,
}

/// What has arrived of the body. A reader who wants more is told to try again.
#[derive(Default)]
struct Arrived {
    bytes: Bytes,
    is_last: bool,
}

impl BufRead for Arrived {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.bytes.is_empty() && !self.is_last {
            return Err(ErrorKind::WouldBlock.into());
        }
        Ok(&self.bytes)
    }

    fn consume(&mut self, count: usize) {
        self.bytes.advance(count);
    }
}

impl Read for Arrived {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl Decompressed {
    pub(super) fn new(body: BoxBody) -> Self {
        Self {
            body,
            decoder: MultiGzDecoder::new(Arrived::default()),
            has_begun: false,
        }
    }
}

impl MessageBody for Decompressed {
    type Error = Box<dyn Error>;

    fn size(&self) -> BodySize {
        BodySize::Stream
    }

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Part> {
        let this = self.get_mut();
        let mut plain = vec![0; STEP];
        loop {
            match this.decoder.read(&mut plain) {
                Ok(0) => return Poll::Ready(None),
                Ok(count) => {
                    plain.truncate(count);
                    return Poll::Ready(Some(Ok(plain.into())));
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) => return Poll::Ready(Some(Err(error.into()))),
            }
            match ready!(Pin::new(&mut this.body).poll_next(context)).transpose()? {
                Some(part) => this.decoder.get_mut().bytes = part,
                // The reply to a `HEAD` names its coding, and has no body.
                None if !this.has_begun => return Poll::Ready(None),
                None => this.decoder.get_mut().is_last = true,
            }
            this.has_begun = true;
        }
    }
}

/// A body in gzip.
pub(super) struct Compressed {
    body: BoxBody,
    /// `None` after the end.
    encoder: Option<GzEncoder<Vec<u8>>>,
    /// What is left of the last part.
    rest: Bytes,
    /// How much has been compressed since the worker last had a turn.
    worked: usize,
    /// Whether the encoder holds something back.
    is_holding: bool,
}

impl Compressed {
    pub(super) fn new(body: BoxBody) -> Self {
        Self {
            body,
            encoder: Some(encoder()),
            rest: Bytes::new(),
            worked: 0,
            is_holding: false,
        }
    }
}

impl MessageBody for Compressed {
    type Error = Box<dyn Error>;

    fn size(&self) -> BodySize {
        BodySize::Stream
    }

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Part> {
        let this = self.get_mut();
        while let Some(encoder) = &mut this.encoder {
            if !encoder.get_ref().is_empty() {
                return Poll::Ready(Some(Ok(std::mem::take(encoder.get_mut()).into())));
            }
            if this.worked >= STEP {
                this.worked = 0;
                ready!(pin!(tokio::task::yield_now()).poll(context));
            }
            if !this.rest.is_empty() {
                let piece = this.rest.split_to(this.rest.len().min(STEP));
                encoder.write_all(&piece)?;
                this.worked += piece.len();
                this.is_holding = true;
                continue;
            }
            match Pin::new(&mut this.body).poll_next(context)? {
                Poll::Ready(Some(part)) => this.rest = part,
                Poll::Ready(None) => {
                    let end = this.encoder.take().map(GzEncoder::finish).transpose()?;
                    return Poll::Ready(end.map(|end| Ok(end.into())));
                }
                // What a slow backend has sent so far should not wait for the rest.
                Poll::Pending if std::mem::take(&mut this.is_holding) => encoder.flush()?,
                Poll::Pending => return Poll::Pending,
            }
        }
        Poll::Ready(None)
    }
}
