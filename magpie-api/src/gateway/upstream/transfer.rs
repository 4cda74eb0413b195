//! A connection while it carries one request and its reply.

use std::io;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::time::Instant;

use super::connection::Connection;
use super::upload::{Progress, Sending};
use crate::http::BodyError;

/// A backend may answer before it has the whole request, so both directions move together.
pub(super) struct Transfer {
    pub(super) connection: Box<Connection>,
    pub(super) sending: Sending,
    /// For how long nothing may move in either direction.
    patience: Duration,
    is_waiting: bool,
}

/// Why a transfer ended early.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Fault {
    #[error(transparent)]
    Caller(#[from] BodyError),
    #[error(transparent)]
    Backend(#[from] io::Error),
    #[error("the backend stayed silent for too long")]
    Silence,
}

impl Transfer {
    pub(super) fn new(connection: Box<Connection>, sending: Sending, patience: Duration) -> Self {
        Self {
            connection,
            sending,
            patience,
            is_waiting: false,
        }
    }

    /// Sends what it can, and reads more of the reply. `false` means that the backend has closed the connection.
    pub(super) fn poll_more(&mut self, context: &mut Context<'_>) -> Poll<Result<bool, Fault>> {
        // The reply is read whether or not the request has gone.
        _ = self.sending.poll(&mut self.connection.socket, context)?;
        if let Poll::Ready(count) = self.connection.poll_read(context)? {
            self.is_waiting = false;
            return Poll::Ready(Ok(count > 0));
        }
        let timer = &mut self.connection.timer;
        if std::mem::take(&mut self.sending.has_moved) || !self.is_waiting {
            self.is_waiting = true;
            timer.as_mut().reset(Instant::now() + self.patience);
        }
        ready!(timer.as_mut().poll(context));
        Poll::Ready(Err(match self.sending.progress {
            Progress::AwaitsCaller => BodyError::Stalled(self.patience).into(),
            _ => Fault::Silence,
        }))
    }
}
