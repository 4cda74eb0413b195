//! Ports on loopback, for servers that tests start side by side.

use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicU32, Ordering};

/// The ports that we hand out are below those that the system gives to outgoing connections.
const FIRST_PORT: u16 = 12_000;
const PORT_COUNT: u32 = 20_000;
/// How far apart the first ports of two processes with neighbouring ids are.
const PROCESS_SPACING: u32 = 397;

/// A port that nothing listens on.
pub fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    loop {
        let offset = std::process::id() * PROCESS_SPACING + NEXT.fetch_add(1, Ordering::Relaxed);
        let port = FIRST_PORT + (offset % PORT_COUNT) as u16;
        // The port is tried by connecting. If we bound it, a child that another thread is starting
        // could inherit the listener, and hold the port for a moment.
        if !is_listening(port) {
            return port;
        }
    }
}

pub(crate) fn is_listening(port: u16) -> bool {
    TcpStream::connect(("127.0.0.1", port)).is_ok()
}

/// Listens on a port that the system picks, and returns that port too.
pub(crate) fn listener() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}
