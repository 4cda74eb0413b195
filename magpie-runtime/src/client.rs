//! The HTTP client for occasional calls: webhooks, discovery and outside providers.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use magpie_core::Secret;
use percent_encoding::percent_decode_str;
use serde_json::Value;
use ureq::Agent;
use ureq::http::header::{AUTHORIZATION, LOCATION, SET_COOKIE};
use ureq::http::{Request, Response, StatusCode, request};
use url::Url;

use crate::Trust;

/// A blocking HTTP client that follows no redirect, and bounds each exchange in time and size.
#[derive(Clone, Debug)]
pub struct Client {
    trust: Trust,
    timeout: Duration,
    most_bytes: u64,
    /// Built on first use, since reading the system's certificates is slow.
    agent: Arc<OnceLock<Agent>>,
}

/// An answer, whatever its status.
#[derive(Debug)]
pub struct Answer {
    /// The status code.
    pub status: u16,
    /// The `Location` header.
    pub location: Option<String>,
    /// The `Set-Cookie` headers.
    pub cookies: Vec<Secret>,
    /// The body.
    pub body: Vec<u8>,
}

/// Why there is no JSON.
#[derive(Debug, thiserror::Error)]
pub enum Unanswered {
    /// The server said no.
    #[error("{0}")]
    Refused(String),
    /// The server was not reached, or could not answer. Asking again may help.
    #[error("{0}")]
    Down(String),
}

impl From<Unanswered> for String {
    fn from(unanswered: Unanswered) -> Self {
        unanswered.to_string()
    }
}

impl Client {
    /// A client that believes these authorities.
    pub fn new(trust: Trust, timeout: Duration, most_bytes: u64) -> Self {
        Self {
            trust,
            timeout,
            most_bytes,
            agent: Arc::default(),
        }
    }

    /// Sends a request. The error never quotes the URL, which may hold a password.
    pub fn send(
        &self,
        method: &str,
        url: &str,
        headers: &[(&str, &str)],
        body: Option<&[u8]>,
    ) -> Result<Answer, String> {
        let response = self.exchange(method, url, headers, body)?;
        let location = response
            .headers()
            .get(LOCATION)
            .and_then(|value| value.to_str().ok())
            .map(str::to_owned);
        let cookies = response.headers().get_all(SET_COOKIE).iter();
        let cookies = cookies.filter_map(|value| value.to_str().ok());
        Ok(Answer {
            cookies: cookies.map(Secret::new).collect(),
            status: response.status().as_u16(),
            location,
            body: response.into_body(),
        })
    }

    /// The JSON of a successful answer.
    pub fn json(
        &self,
        method: &str,
        url: &str,
        headers: &[(&str, &str)],
        body: Option<&[u8]>,
    ) -> Result<Value, Unanswered> {
        let headers = [headers, &[("accept", "application/json")]].concat();
        let answer = self.success(method, url, &headers, body)?;
        serde_json::from_slice(&answer)
            .map_err(|error| Unanswered::Down(format!("the answer is not JSON: {error}")))
    }

    /// The body of a successful answer.
    pub fn success(
        &self,
        method: &str,
        url: &str,
        headers: &[(&str, &str)],
        body: Option<&[u8]>,
    ) -> Result<Vec<u8>, Unanswered> {
        let response = self
            .exchange(method, url, headers, body)
            .map_err(Unanswered::Down)?;
        let status = response.status();
        let value = serde_json::from_slice::<Value>(response.body());
        let named_cause = value.as_ref().map(oauth_error).unwrap_or_default();
        if status == StatusCode::OK && named_cause.is_empty() {
            return Ok(response.into_body());
        }
        let code = status.as_u16();
        let cause = format!("the answer has status {code}{named_cause:.300}");
        if status == StatusCode::TOO_MANY_REQUESTS || status >= StatusCode::INTERNAL_SERVER_ERROR {
            Err(Unanswered::Down(cause))
        } else {
            Err(Unanswered::Refused(cause))
        }
    }

    /// Sends a request, and reads the whole answer.
    fn exchange(
        &self,
        method: &str,
        url: &str,
        headers: &[(&str, &str)],
        body: Option<&[u8]>,
    ) -> Result<Response<Vec<u8>>, String> {
        let head = request_head(method, url, headers)?;
        let agent = self.agent.get_or_init(|| self.build_agent());
        let outcome = match body {
            Some(body) => agent.run(head.body(body).map_err(|error| error.to_string())?),
            None => agent.run(head.body(()).map_err(|error| error.to_string())?),
        };
        let (parts, mut body) = outcome.map_err(|error| error.to_string())?.into_parts();
        let bytes = body
            .with_config()
            .limit(self.most_bytes)
            .read_to_vec()
            .map_err(|error| error.to_string())?;
        Ok(Response::from_parts(parts, bytes))
    }

    fn build_agent(&self) -> Agent {
        Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_global(Some(self.timeout))
            // A server may close an idle connection at any moment, and these calls are too few to
            // gain from a pool.
            .max_idle_connections(0)
            .user_agent("magpie")
            .tls_config(self.trust.for_ureq())
            .build()
            .into()
    }
}

/// A request without its body. Credentials move from the URL to a header, so that no error can
/// quote them.
fn request_head(
    method: &str,
    url: &str,
    headers: &[(&str, &str)],
) -> Result<request::Builder, String> {
    let mut url = Url::parse(url).map_err(|error| format!("the URL is malformed: {error}"))?;
    let credentials = basic_in(&url);
    // These fail only for a URL that cannot have credentials.
    _ = url.set_username("");
    _ = url.set_password(None);
    let mut head = Request::builder().method(method).uri(url.as_str());
    for (name, value) in headers {
        head = head.header(*name, *value);
    }
    if let Some(credentials) = credentials {
        head = head.header(AUTHORIZATION, credentials);
    }
    Ok(head)
}

/// The cause that an OAuth server names, with `: ` before each part. GitHub names one even with
/// status 200.
fn oauth_error(answer: &Value) -> String {
    ["error", "error_description"]
        .into_iter()
        .filter_map(|field| answer.get(field)?.as_str())
        .map(|text| format!(": {text}"))
        .collect()
}

/// The value of `Authorization` for a user and a password.
pub fn basic(user: &str, password: &str) -> String {
    format!("Basic {}", BASE64.encode(format!("{user}:{password}")))
}

/// The value of `Authorization` for the `user:password@` of a URL, if it has one.
pub fn basic_in(url: &Url) -> Option<String> {
    let user = percent_decode_str(url.username()).decode_utf8_lossy();
    if user.is_empty() {
        return None;
    }
    let password = percent_decode_str(url.password().unwrap_or_default()).decode_utf8_lossy();
    Some(basic(&user, &password))
}
