//! Outages on demand: a relay whose connections a test can cut.

use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicU16, Ordering};
use std::sync::{Arc, Mutex};

use crate::port::listener;

/// A TCP relay in front of a server, whose connections a test can cut.
pub struct Relay {
    /// The port to connect to.
    pub port: u16,
    /// The port that new connections go to.
    target: Arc<AtomicU16>,
    /// The open connections, or `None` while it is cut.
    open: Arc<Mutex<Option<Vec<TcpStream>>>>,
}

impl Relay {
    /// Relays to a port on loopback.
    pub fn to(target: u16) -> Self {
        let (listener, port) = listener();
        let open = Arc::new(Mutex::new(Some(Vec::new())));
        let shared = Arc::clone(&open);
        let target = Arc::new(AtomicU16::new(target));
        let current = Arc::clone(&target);
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                // The lock is held until the connection is listed, so that a cut cannot miss it.
                let mut open = shared.lock().unwrap();
                if let Some(open) = open.as_mut()
                    && let Ok(server) =
                        TcpStream::connect(("127.0.0.1", current.load(Ordering::SeqCst)))
                {
                    forward(&client, &server);
                    forward(&server, &client);
                    open.extend([client, server]);
                }
            }
        });
        Self { port, target, open }
    }

    /// Relays to the server in `url`, and returns the URL that goes through the relay.
    pub fn before(url: &str) -> (Self, String) {
        let (up_to_host, rest) = url.rsplit_once(':').unwrap();
        let (port, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let relay = Self::to(port.parse().unwrap());
        let url = format!("{up_to_host}:{}{path}", relay.port);
        (relay, url)
    }

    /// Closes every connection, and every new one until [`Relay::restore`].
    pub fn cut(&self) {
        let mut open = self.open.lock().unwrap();
        for stream in open.take().unwrap_or_default() {
            _ = stream.shutdown(Shutdown::Both);
        }
    }

    /// Sends new connections to another port. Those that are open stay as they are.
    pub fn redirect(&self, target: u16) {
        self.target.store(target, Ordering::SeqCst);
    }

    /// Relays again.
    pub fn restore(&self) {
        self.open.lock().unwrap().get_or_insert_default();
    }
}

/// Copies one direction of a connection on a new thread, and passes its end on too.
fn forward(from: &TcpStream, to: &TcpStream) {
    let mut from = from.try_clone().unwrap();
    let mut to = to.try_clone().unwrap();
    to.set_nodelay(true).unwrap();
    std::thread::spawn(move || {
        _ = std::io::copy(&mut from, &mut to);
        _ = to.shutdown(Shutdown::Both);
    });
}
