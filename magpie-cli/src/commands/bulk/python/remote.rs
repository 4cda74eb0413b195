//! A running server's REST API, used as an administrator.

use std::time::Duration;

use http::{Method, StatusCode};
use magpie_runtime::{Client, Settings, Trust, basic};
use magpie_services::program::percent_encode;
use serde_json::Value;

use crate::report::Outcome;

const TIMEOUT: Duration = Duration::from_secs(120);
/// One answer may list every resource of a site.
const MAX_ANSWER_SIZE: u64 = 1 << 30;

pub(super) struct Remote {
    client: Client,
    url: String,
    authorization: String,
}

/// Where and as whom to connect. What is not given comes from `MAGPIE_URL` and `MAGPIE_ADMIN_*`.
#[derive(Default)]
pub(super) struct Login<'a> {
    pub(super) url: Option<&'a str>,
    pub(super) user: Option<&'a str>,
    pub(super) password: Option<&'a str>,
}

/// Why a call did not succeed.
#[derive(Debug, thiserror::Error)]
pub(super) enum RemoteError {
    #[error("{0:?} is not a name")]
    NotAName(String),
    #[error("{0}")]
    Unanswered(String),
    #[error("{} : the answer is not Magpie's; check the URL", status.as_u16())]
    NotJson { status: StatusCode },
    #[error("{} : {detail}", status.as_u16())]
    Refused {
        status: StatusCode,
        detail: String,
        /// The name of the input that the server blames.
        input: Option<String>,
    },
}

struct Success {
    status: StatusCode,
    body: Value,
}

impl Remote {
    pub(super) fn connect(login: Login<'_>, settings: &Settings) -> Outcome<Self> {
        let url = login
            .url
            .or(settings.get("MAGPIE_URL"))
            .ok_or("the server's URL is unknown; set MAGPIE_URL")?;
        let user = login
            .user
            .or(settings.get("MAGPIE_ADMIN_USER"))
            .unwrap_or("admin");
        let password = login
            .password
            .or(settings.get("MAGPIE_ADMIN_PASSWORD"))
            .ok_or("the password is unknown; set MAGPIE_ADMIN_PASSWORD")?;
        let remote = Self {
            client: Client::new(Trust::new(settings)?, TIMEOUT, MAX_ANSWER_SIZE),
            url: url.trim_end_matches('/').to_owned(),
            authorization: basic(user, password),
        };
        // Only an administrator may list the groups, so a wrong login fails once, not for each
        // item.
        match remote.get(&["groups"]) {
            Ok(_) => Ok(remote),
            Err(error) => {
                Err(format!("cannot use the server as the administrator {user}: {error}").into())
            }
        }
    }

    pub(super) fn get(&self, path: &[&str]) -> Result<Value, RemoteError> {
        Ok(self.exchange(Method::GET, path, None)?.body)
    }

    pub(super) fn has(&self, path: &[&str]) -> Result<bool, RemoteError> {
        match self.get(path) {
            Ok(_) => Ok(true),
            Err(RemoteError::Refused {
                status: StatusCode::NOT_FOUND,
                ..
            }) => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// Sends a change, and returns the answer as `STATUS : DETAIL`.
    pub(super) fn send(
        &self,
        method: Method,
        path: &[&str],
        body: &Value,
    ) -> Result<String, RemoteError> {
        let answer = self.exchange(method, path, Some(body.to_string().as_bytes()))?;
        let detail = text(&answer.body, "detail");
        Ok(format!("{} : {detail}", answer.status.as_u16()))
    }

    /// Sends a change, and returns the whole answer.
    pub(super) fn ask(
        &self,
        method: Method,
        path: &[&str],
        body: &Value,
    ) -> Result<Value, RemoteError> {
        Ok(self
            .exchange(method, path, Some(body.to_string().as_bytes()))?
            .body)
    }

    fn exchange(
        &self,
        method: Method,
        path: &[&str],
        body: Option<&[u8]>,
    ) -> Result<Success, RemoteError> {
        let headers = [
            ("authorization", &*self.authorization),
            ("accept", "application/json"),
            ("content-type", "application/json"),
        ];
        let answer = self
            .client
            .send(method.as_str(), &self.url_of(path)?, &headers, body)
            .map_err(RemoteError::Unanswered)?;
        let status = StatusCode::from_u16(answer.status)
            .map_err(|error| RemoteError::Unanswered(error.to_string()))?;
        let Ok(body) = serde_json::from_slice::<Value>(&answer.body) else {
            return Err(RemoteError::NotJson { status });
        };
        if status.is_success() {
            return Ok(Success { status, body });
        }
        Err(RemoteError::Refused {
            status,
            detail: text(&body, "detail").to_owned(),
            input: body
                .get("param")
                .map(|param| text(param, "name").to_owned()),
        })
    }

    fn url_of(&self, path: &[&str]) -> Result<String, RemoteError> {
        let mut url = self.url.clone();
        for &name in path {
            // A URL parser would resolve these, and reach another route.
            if matches!(name, "" | "." | "..") {
                return Err(RemoteError::NotAName(name.to_owned()));
            }
            url.push('/');
            url.push_str(&percent_encode(name));
        }
        Ok(url)
    }
}

/// The text under a key of an object. It is empty if there is none.
pub(super) fn text<'a>(value: &'a Value, key: &str) -> &'a str {
    value.get(key).and_then(Value::as_str).unwrap_or_default()
}
