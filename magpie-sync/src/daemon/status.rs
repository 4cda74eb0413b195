//! `/health` and `/metrics`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use http::StatusCode;

use super::state::Daemon;
use super::{Outcome, metrics};

/// A caller that says nothing keeps the others waiting for this long.
const READ_TIMEOUT: Duration = Duration::from_secs(2);
const MOST_HEAD_BYTES: u64 = 8 << 10;

/// Answers one caller. Probes are few and short, so one at a time is enough.
pub(super) fn answer_next(daemon: &Daemon, listener: &TcpListener) -> Outcome {
    let (stream, _) = listener.accept()?;
    stream.set_read_timeout(Some(READ_TIMEOUT))?;
    match read_path(&stream).as_deref() {
        Some("/health") => reply(&stream, StatusCode::OK, "ok\n"),
        Some("/metrics") => reply(&stream, StatusCode::OK, &metrics::text(daemon)?),
        _ => reply(&stream, StatusCode::NOT_FOUND, ""),
    }
    Ok(())
}

/// The path of the request, without its query.
fn read_path(stream: &TcpStream) -> Option<String> {
    // The whole head is read, since closing a socket with unread bytes resets the connection.
    let head: Vec<_> = BufReader::new(stream.take(MOST_HEAD_BYTES))
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    head.first()?.split([' ', '?']).nth(1).map(str::to_owned)
}

fn reply(mut stream: &TcpStream, status: StatusCode, body: &str) {
    let length = body.len();
    // A caller that has left is no failure of the daemon.
    _ = write!(
        stream,
        "HTTP/1.1 {status}\r\n\
         Content-Type: text/plain\r\n\
         Content-Length: {length}\r\n\
         Connection: close\r\n\r\n\
         {body}"
    );
}
