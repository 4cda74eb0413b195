//! Asking a verify route for a verdict. It is only ever sent a `GET` without a body.

use http::StatusCode;
use magpie_core::Secret;
use magpie_runtime::{Answer, Client};
use serde_json::Value;

use super::address::Address;
use super::difference::allowed_or_refused;
use super::requests::Target;
use super::session::CallError;
use crate::report::Outcome;

pub(super) struct VerifyRoute {
    client: Client,
    url: String,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Allowed,
    /// With either 401 or 403, which the sites are known to choose differently.
    Refused,
    /// The answer, of this status, is neither.
    Missing(u16),
}

impl VerifyRoute {
    /// The route under an address, once it has answered as one. Otherwise a front proxy that refuses
    /// everything would seem to agree with every refusal.
    pub(super) fn find(client: &Client, option: &str, address: &str) -> Outcome<Self> {
        let route = Self {
            client: client.clone(),
            url: format!("{}/ows/verify", Address::parse(option, address)?),
        };
        let answer = route.get("/magpie-compare", None)?;
        if access_in(&answer).is_none() {
            let status = answer.status;
            let url = route.url;
            return Err(format!("{option}: {url} is no verify route (status {status})").into());
        }
        Ok(route)
    }

    pub(super) fn ask(
        &self,
        target: &Target,
        cookie: Option<&Secret>,
    ) -> Result<Verdict, CallError> {
        let answer = self.get(target.as_str(), cookie)?;
        Ok(
            match (StatusCode::from_u16(answer.status), access_in(&answer)) {
                (Ok(StatusCode::OK), Some(true)) => Verdict::Allowed,
                (Ok(StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN), _)
                | (Ok(StatusCode::BAD_REQUEST), Some(false)) => Verdict::Refused,
                _ => Verdict::Missing(answer.status),
            },
        )
    }

    fn get(&self, target: &str, cookie: Option<&Secret>) -> Result<Answer, CallError> {
        let mut headers = vec![("accept", "application/json")];
        headers.extend(cookie.map(|cookie| ("cookie", cookie.expose())));
        let url = format!("{}{target}", self.url);
        let answer = self.client.send("GET", &url, &headers, None);
        answer.map_err(|cause| CallError::Unanswered {
            call: format!("GET {}", self.url),
            cause,
        })
    }
}

fn access_in(answer: &Answer) -> Option<bool> {
    let body: Value = serde_json::from_slice(&answer.body).ok()?;
    body.get("access")?.as_bool()
}

impl Verdict {
    pub(super) fn of(is_allowed: bool) -> Self {
        if is_allowed {
            Self::Allowed
        } else {
            Self::Refused
        }
    }

    pub(super) fn in_words(self) -> String {
        match self {
            Self::Allowed | Self::Refused => allowed_or_refused(self == Self::Allowed).to_owned(),
            Self::Missing(status) => format!("no verdict (status {status})"),
        }
    }
}
