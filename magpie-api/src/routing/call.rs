//! A request, as a handler sees it.

use std::sync::Arc;

use actix_http::header::HeaderMap;
use bytes::Bytes;
use magpie_core::stewardship::Authority;
use magpie_core::{Policy, Principal, User};
use magpie_services::Site;
use magpie_store::{Snapshot, Store};

use super::facilities::Facilities;
use crate::auth::{Authenticator, Caller};
use crate::config::Config;
use crate::http::{ApiResult, Fields, Network, Port, header, is_cross_site, is_true};
use crate::ui::text::Language;

/// How many values the body of a request may hold.
const MOST_VALUES: usize = 10_000;
/// An administrator's body may hold enough values for a batch of permissions that fills it.
const MOST_VALUES_OF_ADMINISTRATORS: usize = 1_000_000;

/// A request that has been read whole, with its caller and the policy that it is judged by.
pub(crate) struct Call {
    pub(crate) facilities: Arc<Facilities>,
    pub(crate) snapshot: Arc<Snapshot>,
    pub(crate) caller: Caller,
    pub(crate) port: Port,
    /// The handlers of `GET` answer `HEAD` too.
    pub(crate) is_head: bool,
    /// The caller's own network, from behind any trusted proxies.
    pub(crate) network: Network,
    pub(crate) headers: HeaderMap,
    /// The path and the query as the world sees them, less any password.
    pub(crate) target: String,
    pub(crate) query: Vec<(String, String)>,
    /// The decoded parameters of the path, from left to right.
    pub(super) parameters: Vec<(&'static str, String)>,
    pub(super) body: Bytes,
}

impl Call {
    pub(crate) fn config(&self) -> &Config {
        &self.facilities.config
    }

    pub(crate) fn store(&self) -> &Store {
        &self.facilities.policy.store
    }

    pub(crate) fn auth(&self) -> &Authenticator {
        &self.facilities.auth
    }

    pub(crate) fn site(&self) -> &Site {
        self.snapshot.site()
    }

    pub(crate) fn policy(&self) -> &Policy {
        self.snapshot.policy()
    }

    pub(crate) fn principal(&self) -> Principal<'_> {
        self.caller.principal(self.policy())
    }

    /// What the caller is in charge of.
    pub(crate) fn authority(&self) -> Authority {
        Authority::of(self.principal())
    }

    /// The caller's account, if they are signed in.
    pub(crate) fn account(&self) -> Option<&User> {
        let principal = self.principal();
        principal.user().filter(|_| !principal.is_anonymous())
    }

    /// Whether a browser sent the call for a page of another origin.
    pub(crate) fn is_cross_site(&self) -> bool {
        is_cross_site(self.config(), &self.headers)
    }

    /// The language that the caller asks for.
    pub(super) fn language(&self) -> &Language {
        self.config().catalogues.language_for(&self.headers)
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        header(&self.headers, name)
    }

    pub(crate) fn fields(&self) -> ApiResult<Fields> {
        let most = if self.principal().is_administrator() {
            MOST_VALUES_OF_ADMINISTRATORS
        } else {
            MOST_VALUES
        };
        Fields::parse(
            self.header("content-type").unwrap_or_default(),
            &self.body,
            most,
        )
    }

    /// The last query parameter of exactly that name.
    pub(crate) fn query(&self, name: &str) -> Option<&str> {
        self.query
            .iter()
            .rfind(|(other, _)| other == name)
            .map(|(_, value)| value.as_str())
    }

    /// The first query parameter with any of these names, in any letter case.
    pub(crate) fn query_like(&self, names: &[&str]) -> Option<&str> {
        let found = self
            .query
            .iter()
            .find(|(other, _)| names.iter().any(|name| name.eq_ignore_ascii_case(other)));
        found.map(|(_, value)| value.as_str())
    }

    /// Whether the query switches on a flag with any of these names, in any letter case.
    pub(crate) fn flag(&self, names: &[&str]) -> bool {
        self.query_like(names).is_some_and(is_true)
    }

    pub(crate) fn exact_flag(&self, name: &str) -> bool {
        self.query(name).is_some_and(is_true)
    }
}
