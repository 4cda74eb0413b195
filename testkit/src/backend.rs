//! A backend that shows what the gateway sent to it.

use std::io::{self, BufReader, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use crate::http::wire::{self, Head};
use crate::port::listener;

/// How much of a request's body is kept.
const KEPT_BYTES: usize = 1 << 20;

/// An HTTP server that keeps what it receives, and answers with whatever bytes a test writes.
#[derive(Clone)]
pub struct Backend {
    /// Its port.
    pub port: u16,
    received: Arc<Mutex<Vec<Received>>>,
    connections: Arc<AtomicUsize>,
}

/// A request as it arrived.
#[derive(Clone, Debug, Default)]
pub struct Received {
    /// The method.
    pub method: String,
    /// The path and query.
    pub target: String,
    /// The headers, with their names in lower case.
    pub headers: Vec<(String, String)>,
    /// The first mebibyte of the body.
    pub body: Vec<u8>,
    /// The length of the whole body.
    pub length: usize,
}

impl Received {
    /// The first header of that name.
    pub fn header(&self, name: &str) -> Option<&str> {
        wire::find_header(&self.headers, name)
    }

    /// The body as JSON, or null.
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }
}

impl Write for Received {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = KEPT_BYTES - self.body.len();
        self.body.extend(&bytes[..bytes.len().min(room)]);
        self.length += bytes.len();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Backend {
    /// Serves until the tests end. If `answer` fails, the connection is closed.
    pub fn start(
        answer: impl Fn(&Received, &mut TcpStream) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        let (listener, port) = listener();
        let backend = Self {
            port,
            received: Arc::default(),
            connections: Arc::default(),
        };
        let acceptor = backend.clone();
        let answer = Arc::new(answer);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                acceptor.connections.fetch_add(1, Ordering::SeqCst);
                let backend = acceptor.clone();
                let answer = Arc::clone(&answer);
                std::thread::spawn(move || backend.serve(stream, &*answer));
            }
        });
        backend
    }

    /// Answers with a status, header lines and a body.
    pub fn replying(
        reply: impl Fn(&Received) -> (u16, String, Vec<u8>) + Send + Sync + 'static,
    ) -> Self {
        Self::start(move |request, stream| {
            let (status, headers, body) = reply(request);
            let headers: String = headers.lines().map(|line| format!("{line}\r\n")).collect();
            let length = body.len();
            let head = format!("HTTP/1.1 {status} X\r\n{headers}Content-Length: {length}\r\n\r\n");
            let mut message = head.into_bytes();
            if request.method != "HEAD" {
                message.extend(body);
            }
            stream.write_all(&message)
        })
    }

    /// Answers everything with 200 `ok`.
    pub fn ok() -> Self {
        Self::replying(|_| (200, String::new(), b"ok".to_vec()))
    }

    /// Answers the requests of one connection, until reading or answering fails.
    fn serve(
        &self,
        stream: TcpStream,
        answer: &dyn Fn(&Received, &mut TcpStream) -> io::Result<()>,
    ) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let mut reader = BufReader::with_capacity(1 << 16, stream);
        loop {
            let Head {
                first_line,
                headers,
            } = Head::read(&mut reader)?;
            let words: Vec<_> = first_line.split(' ').map(str::to_owned).collect();
            let [method, target, _version] =
                words.try_into().map_err(|_| io::ErrorKind::InvalidData)?;
            let mut request = Received {
                method,
                target,
                headers: headers.clone(),
                ..Received::default()
            };
            wire::copy_body(&mut reader, &headers, &mut request)?;
            self.received.lock().unwrap().push(request.clone());
            answer(&request, reader.get_mut())?;
        }
    }

    /// Its address, without a final slash.
    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    /// Every request so far.
    pub fn received(&self) -> Vec<Received> {
        self.received.lock().unwrap().clone()
    }

    /// The latest request.
    #[track_caller]
    pub fn last(&self) -> Received {
        self.received()
            .pop()
            .expect("the backend has received nothing")
    }

    /// How many connections it has accepted.
    pub fn connections(&self) -> usize {
        self.connections.load(Ordering::SeqCst)
    }
}
