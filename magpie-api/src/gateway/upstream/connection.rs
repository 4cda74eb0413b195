//! One connection to a backend.

use std::error::Error;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{BufMut, BytesMut};
use futures_util::FutureExt;
use magpie_runtime::Trust;
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;
use tokio::time::Sleep;
use tokio_util::io::poll_read_buf;
use url::Url;

use crate::http::Socket;

const SMALLEST_READ: usize = 16 << 10;
const LARGEST_READ: usize = 256 << 10;

pub(super) struct Connection {
    pub(super) socket: Socket,
    /// What has been read, and not yet passed on.
    pub(super) input: BytesMut,
    /// How much to read at once. It grows while a large reply keeps filling it.
    read_size: usize,
    /// It serves every request in turn, since putting a timer off is much cheaper than making one.
    pub(super) timer: Pin<Box<Sleep>>,
}

impl Connection {
    pub(super) async fn open(url: &Url, trust: &Trust) -> Result<Box<Self>, Box<dyn Error>> {
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let port = url.port_or_known_default().unwrap_or(80);
        let stream = TcpStream::connect((host, port)).await?;
        stream.set_nodelay(true)?;
        let socket = if url.scheme() == "http" {
            Socket::Left(stream)
        } else {
            let connector = tokio_rustls::TlsConnector::from(trust.client_config()?);
            let secured = connector
                .connect(host.to_owned().try_into()?, stream)
                .await?;
            Socket::Right(Box::new(secured.into()))
        };
        Ok(Box::new(Self {
            socket,
            input: BytesMut::new(),
            read_size: SMALLEST_READ,
            timer: Box::pin(tokio::time::sleep(Duration::ZERO)),
        }))
    }

    /// Adds to the input, and says how much. Zero means that the backend has closed the connection.
    pub(super) fn poll_read(&mut self, context: &mut Context<'_>) -> Poll<io::Result<usize>> {
        self.input.reserve(self.read_size);
        // The buffer may have more room, but a larger part would be copied on its way out.
        let mut room = (&mut self.input).limit(self.read_size);
        let count = ready!(poll_read_buf(
            Pin::new(&mut self.socket),
            context,
            &mut room
        ))?;
        if count >= self.read_size {
            self.read_size = LARGEST_READ.min(self.read_size * 4);
        }
        Poll::Ready(Ok(count))
    }

    /// Lets go of the room that a large reply took.
    pub(super) fn shrink(&mut self) {
        if self.read_size > SMALLEST_READ {
            self.read_size = SMALLEST_READ;
            self.input = BytesMut::new();
        }
    }

    /// Whether the backend has neither closed the connection nor sent anything unasked, which would be taken for
    /// the reply to the next caller.
    pub(super) fn is_quiet(&mut self) -> bool {
        // The runtime would otherwise have a busy task wait, though there is something to read.
        let reading = tokio::task::unconstrained(self.socket.read_u8());
        self.input.is_empty() && reading.now_or_never().is_none()
    }
}
