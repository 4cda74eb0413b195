//! Sending bytes to a server, on a new connection or on one that is kept.

use std::io::{self, BufReader, Write};
use std::net::TcpStream;
use std::time::Duration;

use super::reply::{self, Reply};

/// A connection that is kept from one request to the next, and opened again if the server ends it.
pub struct Connection {
    port: u16,
    kept: Option<BufReader<TcpStream>>,
}

impl Connection {
    /// A connection to a port on loopback, which the first request opens.
    pub fn to(port: u16) -> Self {
        Self { port, kept: None }
    }

    /// Sends these bytes, and reads one answer. An answer that is cut short is an error.
    pub fn exchange(&mut self, request: &[u8]) -> io::Result<Reply> {
        if let Some(stream) = self.kept.take()
            && let Ok(reply) = self.exchange_on(stream, request)
        {
            return Ok(reply);
        }
        let stream = TcpStream::connect(("127.0.0.1", self.port))?;
        stream.set_read_timeout(Some(Duration::from_secs(60)))?;
        self.exchange_on(BufReader::new(stream), request)
    }

    fn exchange_on(
        &mut self,
        mut stream: BufReader<TcpStream>,
        request: &[u8],
    ) -> io::Result<Reply> {
        // A server may answer, and close, before it has read everything.
        _ = stream.get_mut().write_all(request);
        let reply = reply::read(&mut stream, request)?;
        if reply.header("connection") != Some("close") {
            self.kept = Some(stream);
        }
        Ok(reply)
    }
}

/// Sends these bytes on a new connection, and reads one answer. An answer that is cut short is an
/// error.
pub fn exchange(port: u16, request: &[u8]) -> io::Result<Reply> {
    Connection::to(port).exchange(request)
}
