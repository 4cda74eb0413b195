//! One backend's address, and one worker's connections to it.

use std::cell::RefCell;
use std::error::Error;
use std::time::{Duration, Instant};

use hyper::HeaderMap;
use hyper::client::conn::http1::{self, SendRequest};
use hyper::header::{AUTHORIZATION, HOST, HeaderValue};
use hyper_util::rt::TokioIo;
use magpie_runtime::{Trust, basic_in};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use url::Url;

use super::upload::Upload;

/// Below the 60 seconds after which many servers close a connection themselves.
const IDLE_LIMIT: Duration = Duration::from_secs(50);
const MOST_IDLE: usize = 128;

pub(super) type Connection = SendRequest<Upload>;

pub(crate) struct Backend {
    url: Url,
    host: HeaderValue,
    /// From `user:password@` in the URL.
    authorization: Option<HeaderValue>,
    /// The most recently used comes last.
    idle: RefCell<Vec<IdleConnection>>,
}

struct IdleConnection {
    connection: Connection,
    since: Instant,
}

impl Backend {
    pub(super) fn new(text: &str) -> Option<Self> {
        // A service's URL may leave its scheme out.
        let parsed = if text.contains("://") {
            Url::parse(text)
        } else {
            Url::parse(&format!("http://{text}"))
        };
        let url = parsed.ok()?;
        if !matches!(url.scheme(), "http" | "https") {
            return None;
        }
        Some(Self {
            host: url.authority().rsplit('@').next()?.parse().ok()?,
            authorization: basic_in(&url).and_then(|value| value.parse().ok()),
            idle: RefCell::default(),
            url,
        })
    }

    /// Its host and port, for the log.
    pub(super) fn host(&self) -> &str {
        self.host.to_str().unwrap_or_default()
    }

    /// Sets `Host`, and the service's own credentials if it has any.
    pub(crate) fn add_own_headers(&self, headers: &mut HeaderMap) {
        headers.insert(HOST, self.host.clone());
        if let Some(authorization) = &self.authorization {
            headers.insert(AUTHORIZATION, authorization.clone());
        }
    }

    /// The service's path, the caller's path, and both queries. Nothing of the caller's is decoded.
    pub(crate) fn target(&self, path: &str, query: Option<&str>) -> String {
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
        let is_recent =
            |last: &mut IdleConnection| within.is_none_or(|within| last.since.elapsed() < within);
        while let Some(last) = idle.pop_if(is_recent) {
            if !last.connection.is_closed() {
                return Some(last.connection);
            }
        }
        None
    }

    /// Takes a connection back, for another request.
    pub(super) fn keep(&self, connection: Connection) {
        let mut idle = self.idle.borrow_mut();
        if idle.len() == MOST_IDLE {
            idle.remove(0);
        }
        idle.push(IdleConnection {
            connection,
            since: Instant::now(),
        });
    }

    pub(super) fn close_stale_connections(&self) {
        let mut idle = self.idle.borrow_mut();
        idle.retain(|idle| !idle.connection.is_closed() && idle.since.elapsed() < IDLE_LIMIT);
    }

    pub(super) fn has_idle(&self) -> bool {
        !self.idle.borrow().is_empty()
    }

    pub(super) async fn connect(&self, trust: &Trust) -> Result<Connection, Box<dyn Error>> {
        let host = self
            .url
            .host_str()
            .unwrap_or_default()
            .trim_matches(['[', ']']);
        let port = self.url.port_or_known_default().unwrap_or(80);
        let stream = TcpStream::connect((host, port)).await?;
        stream.set_nodelay(true)?;
        if self.url.scheme() == "http" {
            return handshake(stream).await;
        }
        let connector = tokio_rustls::TlsConnector::from(trust.client_config()?);
        let secured = connector
            .connect(host.to_owned().try_into()?, stream)
            .await?;
        handshake(secured).await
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
