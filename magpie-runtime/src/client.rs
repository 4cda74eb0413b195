use std::sync::{Arc, OnceLock};
use std::time::Duration;

use base64::Engine;
use percent_encoding::percent_decode_str;
use serde_json::Value;
use ureq::Agent;

use crate::Trust;

/// A blocking HTTP client that follows no redirect, and bounds each exchange in time and size.
#[derive(Clone, Debug)]
pub struct Client {
    trust: Trust,
    timeout: Duration,
    most_bytes: u64,
    agent: Arc<OnceLock<Agent>>,
}

/// An answer, whatever its status.
#[derive(Debug)]
pub struct Answer {
    /// The status code.
    pub status: u16,
    /// The `Location` header.
    pub location: Option<String>,
    /// The body.
    pub body: Vec<u8>,
}

/// Why there is no JSON.
#[derive(Debug, thiserror::Error)]
pub enum Unanswered {
    /// The server said no.
    #[error("{0}")]
    Refused(String),
    /// It could not say. Asking again may help.
    #[error("{0}")]
    Down(String),
}

impl From<Unanswered> for String {
    fn from(unanswered: Unanswered) -> Self {
        unanswered.to_string()
    }
}

/// The value of `Authorization` for a user and a password.
pub fn basic(user: &str, password: &str) -> String {
    format!(
        "Basic {}",
        base64::engine::general_purpose::STANDARD.encode(format!("{user}:{password}"))
    )
}

/// The same for the `user:password@` of a URL, if it has one.
pub fn basic_in(url: &url::Url) -> Option<String> {
    let [user, password] = [url.username(), url.password().unwrap_or_default()]
        .map(|it| percent_decode_str(it).decode_utf8_lossy());
    (!user.is_empty()).then(|| basic(&user, &password))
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
        let agent = self.agent.get_or_init(|| {
            let config = Agent::config_builder()
                .http_status_as_error(false)
                .max_redirects(0)
                .timeout_global(Some(self.timeout));
            // A server may close an idle connection at any moment, and these calls are too few to gain from a pool.
            config
                .max_idle_connections(0)
                .user_agent("magpie")
                .tls_config(self.trust.for_ureq())
                .build()
                .into()
        });
        let mut url =
            url::Url::parse(url).map_err(|error| format!("the URL is malformed: {error}"))?;
        let credentials = basic_in(&url);
        _ = (url.set_username(""), url.set_password(None));
        let headers = headers
            .iter()
            .copied()
            .chain(credentials.as_deref().map(|value| ("authorization", value)));
        let request = headers.fold(
            ureq::http::Request::builder()
                .method(method)
                .uri(url.as_str()),
            |it, (name, value)| it.header(name, value),
        );
        let outcome = match body {
            Some(body) => request.body(body).map(|request| agent.run(request)),
            None => request.body(()).map(|request| agent.run(request)),
        };
        let mut reply = outcome
            .map_err(|error| error.to_string())?
            .map_err(|error| error.to_string())?;
        let body = reply
            .body_mut()
            .with_config()
            .limit(self.most_bytes)
            .read_to_vec()
            .map_err(|error| error.to_string())?;
        let location = reply
            .headers()
            .get("location")
            .and_then(|value| value.to_str().ok())
            .map(str::to_owned);
        Ok(Answer {
            status: reply.status().as_u16(),
            location,
            body,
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
        let Answer { status, body, .. } = self
            .send(method, url, &headers, body)
            .map_err(Unanswered::Down)?;
        let value = serde_json::from_slice::<Value>(&body);
        // OAuth names the cause in these, and GitHub does so even with status 200.
        let field = |name| Some(format!(": {}", value.as_ref().ok()?.get(name)?.as_str()?));
        let cause: String = ["error", "error_description"]
            .into_iter()
            .filter_map(field)
            .collect();
        let cause = (status != 200 || !cause.is_empty())
            .then(|| format!("the answer has status {status}{cause:.300}"));
        match (status, cause) {
            (429 | 500.., Some(cause)) => Err(Unanswered::Down(cause)),
            (_, Some(cause)) => Err(Unanswered::Refused(cause)),
            (_, None) => {
                value.map_err(|error| Unanswered::Down(format!("the answer is not JSON: {error}")))
            }
        }
    }
}
