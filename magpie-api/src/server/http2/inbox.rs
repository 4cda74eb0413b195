//! A request's body, taken from h2 as soon as it arrives.
//!
//! h2 queues each frame until it is asked for, and the window bounds only their bytes. So a caller could fill the
//! memory with empty frames while their request waits. Here the frames become one buffer, which the window does bound.

use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use actix_http::error::PayloadError;
use bytes::{Bytes, BytesMut};
use futures_util::Stream;
use h2::{FlowControl, RecvStream};
use tokio::task::JoinHandle;

pub(super) struct Inbox {
    arrived: Rc<RefCell<Arrived>>,
    window: FlowControl,
    collector: JoinHandle<()>,
}

#[derive(Default)]
struct Arrived {
    bytes: BytesMut,
    /// Whether the body was whole, once it has ended.
    is_whole: Option<bool>,
    reader: Option<Waker>,
}

impl Inbox {
    pub(super) fn new(mut body: RecvStream) -> Self {
        let arrived = Rc::default();
        Self {
            window: body.flow_control().clone(),
            collector: tokio::task::spawn_local(collect(body, Rc::clone(&arrived))),
            arrived,
        }
    }
}

async fn collect(mut body: RecvStream, arrived: Rc<RefCell<Arrived>>) {
    loop {
        let part = body.data().await;
        let mut arrived = arrived.borrow_mut();
        match part {
            Some(Ok(bytes)) => arrived.bytes.extend_from_slice(&bytes),
            Some(Err(_)) => arrived.is_whole = Some(false),
            None => arrived.is_whole = Some(true),
        }
        if let Some(reader) = arrived.reader.take() {
            reader.wake();
        }
        if arrived.is_whole.is_some() {
            return;
        }
    }
}

impl Stream for Inbox {
    type Item = Result<Bytes, PayloadError>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        let mut arrived = this.arrived.borrow_mut();
        match arrived.is_whole {
            Some(false) => Poll::Ready(Some(Err(PayloadError::Incomplete(None)))),
            _ if !arrived.bytes.is_empty() => {
                // This fails only on a stream that has been reset, which the collector finds out.
                _ = this.window.release_capacity(arrived.bytes.len());
                Poll::Ready(Some(Ok(arrived.bytes.split().freeze())))
            }
            Some(true) => Poll::Ready(None),
            None => {
                arrived.reader = Some(context.waker().clone());
                Poll::Pending
            }
        }
    }
}

impl Drop for Inbox {
    fn drop(&mut self) {
        self.collector.abort();
        // The connection's window is shared with the requests that follow.
        _ = self
            .window
            .release_capacity(self.arrived.borrow().bytes.len());
    }
}
