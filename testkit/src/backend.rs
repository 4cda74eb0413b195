use std::io::{self, BufReader, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use crate::http::{copy_body, find, read_head};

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
        find(&self.headers, name)
    }

    /// The body as JSON, or null.
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }
}

impl Write for Received {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.body
            .extend(&bytes[..bytes.len().min((1 << 20) - self.body.len())]);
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
        let (listener, port) = crate::process::listener();
        let backend = Self {
            port,
            received: Arc::default(),
            connections: Arc::default(),
        };
        let (shared, answer) = (backend.clone(), Arc::new(answer));
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                shared.connections.fetch_add(1, Ordering::SeqCst);
                let (shared, answer) = (shared.clone(), Arc::clone(&answer));
                std::thread::spawn(move || shared.serve(stream, &*answer));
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
            let head = format!(
                "HTTP/1.1 {status} X\r\n{headers}Content-Length: {}\r\n\r\n",
                body.len()
            );
            stream.write_all(
                &[
                    head.as_bytes(),
                    if request.method == "HEAD" { &[] } else { &body },
                ]
                .concat(),
            )
        })
    }

    /// Answers everything with 200 `ok`.
    pub fn ok() -> Self {
        Self::replying(|_| (200, String::new(), b"ok".to_vec()))
    }

    fn serve(
        &self,
        stream: TcpStream,
        answer: &dyn Fn(&Received, &mut TcpStream) -> io::Result<()>,
    ) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let mut reader = BufReader::with_capacity(1 << 16, stream);
        loop {
            let (first, headers) = read_head(&mut reader)?;
            let words: Vec<_> = first.split(' ').map(str::to_owned).collect();
            let [method, target, _] = words.try_into().map_err(|_| io::ErrorKind::InvalidData)?;
            let mut request = Received {
                method,
                target,
                headers: headers.clone(),
                ..Received::default()
            };
            copy_body(&mut reader, &headers, &mut request)?;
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
