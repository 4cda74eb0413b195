//! One worker's connections to the backends.

use std::cell::RefCell;
use std::collections::HashMap;
use std::error::Error;
use std::rc::Rc;
use std::time::{Duration, Instant};

use hyper::client::conn::http1::{self, SendRequest};
use hyper::header::HeaderValue;
use hyper_util::rt::TokioIo;
use magpie_runtime::{Trust, basic_in};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use url::Url;

use super::stream::Upload;

const IDLE_LIMIT: Duration = Duration::from_secs(50);
const MOST_IDLE: usize = 128;

pub(super) type Connection = SendRequest<Upload>;

/// The backends by their URL.
pub(super) struct Pool(Rc<RefCell<HashMap<String, Rc<Backend>>>>);

pub(super) struct Backend {
    pub(super) url: Url,
    pub(super) host: HeaderValue,
    /// From `user:password@` in the URL.
    pub(super) authorization: Option<HeaderValue>,
    /// The most recently used comes last.
    idle: RefCell<Vec<(Connection, Instant)>>,
}

impl Pool {
    /// Also starts the task that closes idle connections.
    pub(super) fn start() -> Self {
        let backends = Rc::<RefCell<HashMap<String, Rc<Backend>>>>::default();
        let watched = Rc::downgrade(&backends);
        tokio::task::spawn_local(async move {
            while let Some(backends) = watched.upgrade() {
                backends.borrow_mut().retain(|_, backend| {
                    let mut idle = backend.idle.borrow_mut();
                    idle.retain(|(connection, since)| {
                        !connection.is_closed() && since.elapsed() < IDLE_LIMIT
                    });
                    !idle.is_empty() || Rc::strong_count(backend) > 1
                });
                drop(backends);
                tokio::time::sleep(IDLE_LIMIT / 5).await;
            }
        });
        Self(backends)
    }

    /// `None` if the URL is not one that can be proxied to.
    pub(super) fn backend(&self, url: &str) -> Option<Rc<Backend>> {
        if let Some(backend) = self.0.borrow().get(url) {
            return Some(Rc::clone(backend));
        }
        let backend = Rc::new(Backend::new(url)?);
        self.0
            .borrow_mut()
            .insert(url.to_owned(), Rc::clone(&backend));
        Some(backend)
    }
}

impl Backend {
    fn new(text: &str) -> Option<Self> {
        let url = if text.contains("://") {
            Url::parse(text)
        } else {
            Url::parse(&format!("http://{text}"))
        };
        let url = url
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"))?;
        Some(Self {
            host: url.authority().rsplit('@').next()?.parse().ok()?,
            authorization: basic_in(&url).and_then(|value| value.parse().ok()),
            idle: RefCell::default(),
            url,
        })
    }

    /// The service's path, the caller's path, and both queries. Nothing of the caller's is decoded.
    pub(super) fn target(&self, path: &str, query: Option<&str>) -> String {
        let base = if path.is_empty() {
            self.url.path()
        } else {
            self.url.path().trim_end_matches('/')
        };
        match (self.url.query().filter(|own| !own.is_empty()), query) {
            (None, None) => [base, path].concat(),
            (Some(query), None) | (None, Some(query)) => [base, path, "?", query].concat(),
            (Some(own), Some(query)) => {
                [base, path, "?", own.trim_end_matches('&'), "&", query].concat()
            }
        }
    }

    /// An open connection that has been idle for less than `within`.
    pub(super) fn take_idle(&self, within: Option<Duration>) -> Option<Connection> {
        let mut idle = self.idle.borrow_mut();
        let is_recent = |(_, since): &mut (Connection, Instant)| {
            within.is_none_or(|within| since.elapsed() < within)
        };
        std::iter::from_fn(|| idle.pop_if(is_recent))
            .map(|(connection, _)| connection)
            .find(|it| !it.is_closed())
    }

    pub(super) fn keep(&self, connection: Connection) {
        let mut idle = self.idle.borrow_mut();
        if idle.len() == MOST_IDLE {
            idle.remove(0);
        }
        idle.push((connection, Instant::now()));
    }

    pub(super) async fn connect(&self, trust: &Trust) -> Result<Connection, Box<dyn Error>> {
        let host = self
            .url
            .host_str()
            .unwrap_or_default()
            .trim_matches(['[', ']']);
        let stream =
            TcpStream::connect((host, self.url.port_or_known_default().unwrap_or(80))).await?;
        stream.set_nodelay(true)?;
        if self.url.scheme() == "http" {
            return handshake(stream).await;
        }
        let connector = tokio_rustls::TlsConnector::from(trust.client_config()?);
        handshake(
            connector
                .connect(host.to_owned().try_into()?, stream)
                .await?,
        )
        .await
    }
}

/// The connection's task ends when its reply is dropped half read, which is how a backend learns that the caller left.
async fn handshake(
    stream: impl AsyncRead + AsyncWrite + Unpin + 'static,
) -> Result<Connection, Box<dyn Error>> {
    let (connection, task) = http1::Builder::new()
        .max_buf_size(256 << 10)
        .handshake(TokioIo::new(stream))
        .await?;
    tokio::task::spawn_local(task);
    Ok(connection)
}
