use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Mutex};

/// A TCP relay in front of a server, whose connections a test can cut.
pub struct Relay {
    /// The port to connect to.
    pub port: u16,
    /// The open connections, or `None` while it is cut.
    open: Arc<Mutex<Option<Vec<TcpStream>>>>,
}

impl Relay {
    /// Relays to a port on loopback.
    pub fn to(target: u16) -> Self {
        let (listener, port) = crate::process::listener();
        let open = Arc::new(Mutex::new(Some(Vec::new())));
        let shared = Arc::clone(&open);
        std::thread::spawn(move || {
            for near in listener.incoming().flatten() {
                let mut open = shared.lock().unwrap();
                let (Some(open), Ok(far)) =
                    (open.as_mut(), TcpStream::connect(("127.0.0.1", target)))
                else {
                    continue;
                };
                for (from, to) in [(&near, &far), (&far, &near)] {
                    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    to.set_nodelay(true).unwrap();
                    std::thread::spawn(move || {
                        (
                            std::io::copy(&mut from, &mut to),
                            to.shutdown(Shutdown::Both),
                        )
                    });
                }
                open.extend([near, far]);
            }
        });
        Self { port, open }
    }

    /// Relays to the server in `url`, and returns the URL that goes through the relay.
    pub fn before(url: &str) -> (Self, String) {
        let (start, rest) = url.rsplit_once(':').unwrap();
        let (port, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let relay = Self::to(port.parse().unwrap());
        let url = format!("{start}:{}{path}", relay.port);
        (relay, url)
    }

    /// Closes every connection, and every new one until [`Relay::restore`].
    pub fn cut(&self) {
        self.open
            .lock()
            .unwrap()
            .take()
            .iter()
            .flatten()
            .for_each(|stream| _ = stream.shutdown(Shutdown::Both));
    }

    /// Relays again.
    pub fn restore(&self) {
        self.open.lock().unwrap().get_or_insert_default();
    }
}
