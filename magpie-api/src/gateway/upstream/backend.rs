//! One backend's address, and one worker's connections to it.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::error::Error;
use std::time::{Duration, Instant};

use actix_http::ServiceConfig;
use actix_http::h1::ClientCodec;
use magpie_runtime::signature_v4::Signer;
use magpie_runtime::{Trust, basic_in};
use url::Url;

use super::connection::Connection;

/// Below the 60 seconds after which many servers close a connection themselves.
const IDLE_LIMIT: Duration = Duration::from_secs(50);
const MOST_IDLE: usize = 512;

pub(crate) struct Backend {
    url: Url,
    host: String,
    /// From `user:password@` in the URL.
    authorization: Option<String>,
    /// The same, as a key pair.
    signer: Option<Signer>,
    /// The most recently used comes last.
    idle: RefCell<VecDeque<IdleConnection>>,
    codec_config: ServiceConfig,
}

struct IdleConnection {
    connection: Box<Connection>,
    since: Instant,
}

impl Backend {
    pub(super) fn new(text: &str, codec_config: ServiceConfig) -> Option<Self> {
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
            host: url.authority().rsplit('@').next()?.to_owned(),
            authorization: basic_in(&url),
            signer: Signer::of(&url),
            codec_config,
            idle: RefCell::default(),
            url,
        })
    }

    /// Its host and port.
    pub(crate) fn host(&self) -> &str {
        &self.host
    }

    /// The service's own credentials, as the value of `Authorization`.
    pub(crate) fn authorization(&self) -> Option<&str> {
        self.authorization.as_deref()
    }

    pub(crate) fn signer(&self) -> Option<&Signer> {
        self.signer.as_ref()
    }

    /// A parser for one reply.
    pub(super) fn codec(&self) -> ClientCodec {
        ClientCodec::new(self.codec_config.clone())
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
    pub(super) fn take_idle(&self, within: Option<Duration>) -> Option<Box<Connection>> {
        let mut idle = self.idle.borrow_mut();
        let is_recent =
            |last: &mut IdleConnection| within.is_none_or(|within| last.since.elapsed() < within);
        while let Some(mut last) = idle.pop_back_if(is_recent) {
            if last.connection.is_quiet() {
                return Some(last.connection);
            }
        }
        None
    }

    /// Takes a connection back, for another request.
    pub(super) fn keep(&self, mut connection: Box<Connection>) {
        connection.shrink();
        let mut idle = self.idle.borrow_mut();
        if idle.len() == MOST_IDLE {
            idle.pop_front();
        }
        idle.push_back(IdleConnection {
            connection,
            since: Instant::now(),
        });
    }

    pub(super) fn close_stale_connections(&self) {
        let mut idle = self.idle.borrow_mut();
        idle.retain_mut(|idle| idle.since.elapsed() < IDLE_LIMIT && idle.connection.is_quiet());
    }

    pub(super) fn has_idle(&self) -> bool {
        !self.idle.borrow().is_empty()
    }

    pub(super) async fn connect(&self, trust: &Trust) -> Result<Box<Connection>, Box<dyn Error>> {
        Connection::open(&self.url, trust).await
    }
}
