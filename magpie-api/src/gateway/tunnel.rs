//! Carrying an open WebSocket's bytes in both directions.

use std::cell::Cell;
use std::io;
use std::time::Duration;

use bytes::Bytes;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, sleep, timeout};

use super::websocket::Permit;
use crate::http::Socket;

/// The pause between two looks at the caller's access. With [`LONGEST_CHECK`], and the second that a change takes
/// to reach every node, it must stay within five seconds.
const CHECK_PAUSE: Duration = Duration::from_secs(1);
/// A check may have to ask an identity provider.
const LONGEST_CHECK: Duration = Duration::from_millis(2500);
const BUFFER_SIZE: usize = 16 << 10;

/// A backend's connection, which has switched protocols.
pub(crate) struct Tunnel {
    pub(super) backend: Socket,
    /// What the backend sent along with its `101`.
    pub(super) early: Bytes,
    /// For how long both sides may stay silent.
    pub(super) patience: Duration,
    pub(super) permit: Permit,
}

impl Tunnel {
    /// Returns when a side closes, both stay silent, or the caller loses access. `early` is what the caller sent
    /// along with their request.
    pub(crate) async fn join(self, caller: impl AsyncRead + AsyncWrite, early: &[u8]) {
        let (from_caller, to_caller) = tokio::io::split(caller);
        let (from_backend, to_backend) = tokio::io::split(self.backend);
        let moved = Cell::new(Instant::now());
        tokio::select! {
            _ = carry(AsyncReadExt::chain(early, from_caller), to_backend, &moved) => {}
            _ = carry(AsyncReadExt::chain(&self.early[..], from_backend), to_caller, &moved) => {}
            () = watch(&self.permit, &moved, self.patience) => {}
        }
    }
}

async fn carry(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
    moved: &Cell<Instant>,
) -> io::Result<()> {
    let mut buffer = Vec::with_capacity(BUFFER_SIZE);
    while from.read_buf(&mut buffer).await? > 0 {
        to.write_all(&buffer).await?;
        to.flush().await?;
        buffer.clear();
        moved.set(Instant::now());
    }
    to.shutdown().await
}

/// Returns when the tunnel must close.
async fn watch(permit: &Permit, moved: &Cell<Instant>, patience: Duration) {
    while moved.get().elapsed() < patience {
        sleep(CHECK_PAUSE).await;
        if timeout(LONGEST_CHECK, permit.holds()).await != Ok(true) {
            tracing::info!("a WebSocket was closed, since its caller no longer has access");
            return;
        }
    }
}
