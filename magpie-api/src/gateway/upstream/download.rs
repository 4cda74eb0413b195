//! A reply's body, which passes through in constant memory.

use std::io;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, ready};

use actix_http::body::{BodySize, MessageBody};
use actix_http::h1::ClientPayloadCodec;
use bytes::Bytes;
use tokio_util::codec::Decoder;

use super::backend::Backend;
use super::transfer::{Fault, Transfer};
use super::upload::Progress;
use crate::http::Socket;

/// A backend's body on its way to the caller. If it fails, the caller's connection is cut, so that a
/// part cannot be taken for the whole. Dropping it half read closes the backend's, which tells that the caller left.
pub(crate) struct Download {
    /// What the caller is told. The reply to a `HEAD` has a size and no body.
    pub(crate) size: BodySize,
    /// What has been read, and is still to be passed on.
    pub(crate) ahead: Option<Bytes>,
    /// `None` once the body has ended.
    transfer: Option<Transfer>,
    framing: Framing,
    backend: Rc<Backend>,
    /// Whether the backend would take another request after this one.
    is_reusable: bool,
}

/// How the end of a body is found.
pub(super) enum Framing {
    /// With the number of bytes that are left.
    Length(u64),
    Chunked(Box<ClientPayloadCodec>),
    UntilClosed,
}

impl Download {
    pub(super) fn new(
        transfer: Transfer,
        framing: Framing,
        size: BodySize,
        backend: Rc<Backend>,
        is_reusable: bool,
    ) -> Self {
        let mut download = Self {
            size,
            ahead: None,
            transfer: Some(transfer),
            framing,
            backend,
            is_reusable,
        };
        // A small body has come with its head, and the connection is free at once.
        if matches!(download.framing, Framing::Length(_)) {
            download.ahead = download.take_part().unwrap_or_default();
        }
        download
    }

    /// A body that the gateway has made itself.
    pub(crate) fn whole(body: Bytes, backend: Rc<Backend>) -> Self {
        Self {
            size: BodySize::Sized(body.len() as u64),
            ahead: Some(body).filter(|body| !body.is_empty()),
            transfer: None,
            framing: Framing::Length(0),
            backend,
            is_reusable: false,
        }
    }

    /// The next part that is not empty, or `None` at the end.
    pub(crate) fn poll_part(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Bytes, Fault>>> {
        let part = ready!(self.poll_input(context));
        if let Err(fault) = &part {
            self.transfer = None;
            tracing::warn!(
                backend = self.backend.host(),
                "the reply broke off: {fault}"
            );
        }
        Poll::Ready(part.transpose())
    }

    /// The connection of a reply that switches protocols, and what has arrived on it after the head.
    pub(crate) fn into_socket(self) -> Option<(Socket, Bytes)> {
        let connection = self.transfer?.connection;
        Some((connection.socket, Bytes::copy_from_slice(&connection.input)))
    }

    fn poll_input(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Bytes>, Fault>> {
        if let Some(bytes) = self.ahead.take() {
            return Poll::Ready(Ok(Some(bytes)));
        }
        loop {
            if let Some(part) = self.take_part()? {
                return Poll::Ready(Ok(Some(part)));
            }
            let Some(transfer) = &mut self.transfer else {
                return Poll::Ready(Ok(None));
            };
            if !ready!(transfer.poll_more(context))? {
                self.transfer = None;
                if !matches!(self.framing, Framing::UntilClosed) {
                    return Poll::Ready(Err(io::Error::from(io::ErrorKind::UnexpectedEof).into()));
                }
            }
        }
    }

    /// What the input holds of the body. Trailers are not passed on.
    fn take_part(&mut self) -> io::Result<Option<Bytes>> {
        let Some(transfer) = &mut self.transfer else {
            return Ok(None);
        };
        let input = &mut transfer.connection.input;
        let (part, has_ended) = match &mut self.framing {
            Framing::Length(left) => {
                let count = usize::try_from(*left).map_or(input.len(), |it| it.min(input.len()));
                *left -= count as u64;
                (input.split_to(count).freeze(), *left == 0)
            }
            Framing::Chunked(codec) => match codec.decode(input).map_err(io::Error::other)? {
                Some(Some(part)) => (part, false),
                Some(None) => (Bytes::new(), true),
                None => (Bytes::new(), false),
            },
            Framing::UntilClosed => (input.split().freeze(), false),
        };
        if has_ended {
            self.give_back();
        }
        Ok(Some(part).filter(|part| !part.is_empty()))
    }

    fn give_back(&mut self) {
        if let Some(transfer) = self.transfer.take()
            && self.is_reusable
            && transfer.sending.progress == Progress::Done
            && transfer.connection.input.is_empty()
        {
            self.backend.keep(transfer.connection);
        }
    }
}

impl MessageBody for Download {
    type Error = Fault;

    fn size(&self) -> BodySize {
        self.size
    }

    fn poll_next(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Bytes, Fault>>> {
        self.get_mut().poll_part(context)
    }

    fn try_into_bytes(mut self) -> Result<Bytes, Self> {
        let size = self.size;
        let whole = self
            .ahead
            .take_if(|bytes| size == BodySize::Sized(bytes.len() as u64));
        whole.ok_or(self)
    }
}
