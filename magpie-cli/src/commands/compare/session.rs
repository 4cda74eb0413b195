//! An administrator's session with Python Magpie. After the sign-in, it can send nothing but `GET`.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use http::StatusCode;
use magpie_core::Secret;
use magpie_runtime::{Answer, Client};
use magpie_services::program::percent_encode;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::address::Address;

const ACCEPT_JSON: (&str, &str) = ("accept", "application/json");

pub(super) struct Session {
    client: Client,
    address: Address,
    admin: String,
    password: Secret,
    /// The `Cookie` header. Python does not understand Basic.
    cookie: Mutex<Secret>,
}

/// Why a call gave nothing to compare.
#[derive(Debug, thiserror::Error)]
pub(super) enum CallError {
    #[error("{call}: {cause}")]
    Unanswered { call: String, cause: String },
    #[error("cannot sign in as {admin}: the answer has status {status} and no session")]
    SignIn { admin: String, status: u16 },
    #[error("{call} is refused with status {status}; sign in as an administrator")]
    NotAdministrator { call: String, status: u16 },
    /// The site is there, but has no good answer about this one thing.
    #[error("{call}: {cause}")]
    Unreadable { call: String, cause: String },
}

impl Session {
    pub(super) fn open(
        client: &Client,
        address: Address,
        admin: &str,
        password: Secret,
    ) -> Result<Self, CallError> {
        let session = Self {
            client: client.clone(),
            address,
            admin: admin.to_owned(),
            password,
            cookie: Mutex::new(Secret::new("")),
        };
        session.sign_in()?;
        Ok(session)
    }

    /// The member `key` of the answer at a path, which is given name by name.
    pub(super) fn get<T: DeserializeOwned>(
        &self,
        names: &[&str],
        query: &str,
        key: &str,
    ) -> Result<T, CallError> {
        let escaped: Vec<_> = names.iter().map(|name| percent_encode(name)).collect();
        let path = format!("/{}{query}", escaped.join("/"));
        let call = format!("GET {path}");
        // A URL parser would resolve these, and reach another route.
        if names.iter().any(|name| matches!(*name, "" | "." | "..")) {
            let cause = "no URL can hold this name".to_owned();
            return Err(CallError::Unreadable { call, cause });
        }
        let mut answer = self.send_get(&path, &self.cookie())?;
        // A comparison can outlast `MAGPIE_COOKIE_EXPIRE`.
        if answer.status == StatusCode::UNAUTHORIZED {
            self.sign_in()?;
            answer = self.send_get(&path, &self.cookie())?;
        }
        let status = answer.status;
        if status == StatusCode::UNAUTHORIZED || status == StatusCode::FORBIDDEN {
            return Err(CallError::NotAdministrator { call, status });
        }
        member(&answer, key).map_err(|cause| CallError::Unreadable { call, cause })
    }

    /// The name of the user whom the site takes a cookie for.
    pub(super) fn holder_of(&self, cookie: &Secret) -> Result<Option<String>, CallError> {
        let user: Value = member(&self.send_get("/session", cookie)?, "user").unwrap_or_default();
        let name = user.get("user_name").and_then(Value::as_str);
        Ok(name.map(str::to_owned))
    }

    fn sign_in(&self) -> Result<(), CallError> {
        let url = format!("{}/signin", self.address);
        let headers = [ACCEPT_JSON, ("content-type", "application/json")];
        let body = json!({"user_name": self.admin, "password": self.password.expose()}).to_string();
        let answer = self
            .client
            .send("POST", &url, &headers, Some(body.as_bytes()))
            .map_err(|cause| CallError::Unanswered {
                call: format!("POST {url}"),
                cause,
            })?;
        // Python sets the same cookie for three domains.
        let pairs: BTreeSet<_> = answer
            .cookies
            .iter()
            .filter_map(|cookie| cookie.expose().split(';').next())
            .collect();
        if answer.status != StatusCode::OK || pairs.is_empty() {
            return Err(CallError::SignIn {
                admin: self.admin.clone(),
                status: answer.status,
            });
        }
        let cookie = Secret::new(Vec::from_iter(pairs).join("; "));
        *self.cookie.lock().unwrap_or_else(PoisonError::into_inner) = cookie;
        Ok(())
    }

    fn cookie(&self) -> Secret {
        let cookie = self.cookie.lock().unwrap_or_else(PoisonError::into_inner);
        cookie.clone()
    }

    fn send_get(&self, path: &str, cookie: &Secret) -> Result<Answer, CallError> {
        let url = format!("{}{path}", self.address);
        let headers = [ACCEPT_JSON, ("cookie", cookie.expose())];
        let answer = self.client.send("GET", &url, &headers, None);
        answer.map_err(|cause| CallError::Unanswered {
            call: format!("GET {url}"),
            cause,
        })
    }
}

/// One member of a successful answer, or why there is none.
fn member<T: DeserializeOwned>(answer: &Answer, key: &str) -> Result<T, String> {
    if answer.status != StatusCode::OK {
        return Err(format!("the answer has status {}", answer.status));
    }
    let foreign = |error| format!("the answer is not Magpie's: {error}");
    let body: Value = serde_json::from_slice(&answer.body).map_err(foreign)?;
    T::deserialize(body.get(key).unwrap_or(&Value::Null)).map_err(foreign)
}
