//! A connection to a caller or a backend.

use tokio::net::TcpStream;
use tokio_rustls::TlsStream;
use tokio_util::either::Either;

/// How much of an answer the server takes whether or not the caller reads it.
pub(crate) const ALWAYS_TAKEN: usize = 64 << 10;

/// Plain on the left, and TLS on the right.
pub(crate) type Socket = Either<TcpStream, Box<TlsStream<TcpStream>>>;
