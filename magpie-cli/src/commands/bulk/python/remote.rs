//! A running server's REST API, used as an administrator.

use std::time::Duration;

use magpie_runtime::{Client, Settings, Trust, basic};
use magpie_services::program::percent_encode;
use serde_json::Value;

use crate::Outcome;

pub(super) struct Remote {
    client: Client,
    url: String,
    authorization: String,
}

/// An answer that is no success.
#[derive(Debug, thiserror::Error)]
#[error("{status} : {detail}")]
struct Refusal {
    status: u16,
    detail: String,
}

impl Remote {
    /// What is not given comes from `MAGPIE_URL` and `MAGPIE_ADMIN_*`.
    pub(super) fn connect(
        [url, user, password]: [Option<&str>; 3],
        settings: &Settings,
    ) -> Outcome<Self> {
        let url = url
            .or(settings.get("MAGPIE_URL"))
            .ok_or("the server's URL is unknown; set MAGPIE_URL")?;
        let user = user
            .or(settings.get("MAGPIE_ADMIN_USER"))
            .unwrap_or("admin");
        let password = password.or(settings.get("MAGPIE_ADMIN_PASSWORD"));
        let authorization = basic(
            user,
            password.ok_or("the password is unknown; set MAGPIE_ADMIN_PASSWORD")?,
        );
        let client = Client::new(Trust::new(settings)?, Duration::from_secs(120), 1 << 30);
        let remote = Self {
            client,
            url: url.trim_end_matches('/').to_owned(),
            authorization,
        };
        remote.get(&["groups"]).map_err(|error| {
            format!("cannot use the server as the administrator {user}: {error}")
        })?;
        Ok(remote)
    }

    pub(super) fn get(&self, path: &[&str]) -> Outcome<Value> {
        Ok(self.exchange("GET", path, None)?.1)
    }

    pub(super) fn has(&self, path: &[&str]) -> Outcome<bool> {
        match self.get(path) {
            Err(error)
                if error
                    .downcast_ref::<Refusal>()
                    .is_some_and(|it| it.status == 404) =>
            {
                Ok(false)
            }
            other => other.map(|_| true),
        }
    }

    /// Returns `STATUS : DETAIL`.
    pub(super) fn send(&self, method: &str, path: &[&str], body: &Value) -> Outcome<String> {
        let (status, answer) = self.exchange(method, path, Some(body.to_string().as_bytes()))?;
        Ok(format!("{status} : {}", text(&answer, "detail")))
    }

    fn exchange(&self, method: &str, path: &[&str], body: Option<&[u8]>) -> Outcome<(u16, Value)> {
        // A URL parser would resolve these, and reach another route.
        if let Some(name) = path.iter().find(|it| matches!(**it, "" | "." | "..")) {
            return Err(format!("{name:?} is not a name").into());
        }
        let path: Vec<String> = path.iter().copied().map(percent_encode).collect();
        let headers = [
            ("authorization", &*self.authorization),
            ("accept", "application/json"),
            ("content-type", "application/json"),
        ];
        let answer = self.client.send(
            method,
            &format!("{}/{}", self.url, path.join("/")),
            &headers,
            body,
        )?;
        let (status, json) = (answer.status, serde_json::from_slice::<Value>(&answer.body));
        match json {
            Ok(json) if (200..300).contains(&status) => Ok((status, json)),
            Ok(json) => Err(Refusal {
                status,
                detail: text(&json, "detail").to_owned(),
            }
            .into()),
            Err(_) => Err(format!("{status} : the answer is not Magpie's; check the URL").into()),
        }
    }
}

pub(super) fn text<'a>(value: &'a Value, key: &str) -> &'a str {
    value.get(key).and_then(Value::as_str).unwrap_or_default()
}
