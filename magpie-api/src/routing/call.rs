//! A request, as a handler sees it.

use std::net::IpAddr;
use std::sync::Arc;

use actix_http::StatusCode;
use actix_http::header::HeaderMap;
use magpie_core::{Policy, Principal, User};
use magpie_services::{Draft, RuleError, Site};
use magpie_store::{Actor, Snapshot, Store, Transaction};

use super::facilities::Facilities;
use crate::auth::{Authenticator, Caller};
use crate::config::Config;
use crate::http::{ApiError, ApiResult, Fields, Port, header, is_cross_site, is_true};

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
    /// The caller's own address, from behind any trusted proxies.
    pub(crate) address: IpAddr,
    pub(crate) headers: HeaderMap,
    pub(crate) query: Vec<(String, String)>,
    /// The decoded parameters of the path, from left to right.
    pub(super) parameters: Vec<(&'static str, String)>,
    pub(super) body: Vec<u8>,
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

    /// The caller's account, if they are signed in.
    pub(crate) fn account(&self) -> Option<&User> {
        let principal = self.principal();
        principal.user().filter(|_| !principal.is_anonymous())
    }

    /// The caller, as the audit trail names them.
    pub(crate) fn actor(&self) -> Actor {
        let user = self.principal().user();
        Actor::new(user.map_or("anonymous", |user| &user.name))
    }

    /// Writes as the caller.
    pub(crate) fn write<T>(
        &self,
        work: impl FnOnce(&mut Transaction<'_>) -> ApiResult<T>,
    ) -> ApiResult<T> {
        self.store().write(&self.actor(), work)
    }

    /// Edits the policy as the caller.
    pub(crate) fn edit<T>(
        &self,
        edit: impl FnOnce(&mut Draft) -> Result<T, RuleError>,
    ) -> ApiResult<T> {
        Ok(self.store().edit(&self.actor(), edit)?)
    }

    /// Tries rules on a copy of the site, where the contract wants their refusal before that of a
    /// later field.
    pub(crate) fn check<T>(
        &self,
        rule: impl FnOnce(&mut Draft) -> Result<T, RuleError>,
    ) -> ApiResult<T> {
        let mut draft = Draft::new(self.site().clone()).with_rules(self.store().rules().clone());
        Ok(rule(&mut draft)?)
    }

    /// Refuses a caller who has a token, since a leaked one must not be able to make itself
    /// permanent.
    pub(crate) fn refuse_tokens(&self) -> ApiResult<()> {
        if self.caller.is_token() {
            Err(ApiError::new(
                StatusCode::FORBIDDEN,
                "A token may not do this; use a password or a session",
            ))
        } else {
            Ok(())
        }
    }

    /// Counts a mail to an address that the caller chose.
    pub(crate) fn limit_mail(&self, recipient: &str) -> ApiResult<()> {
        self.facilities.mail_limits.count(self.address, recipient)
    }

    pub(crate) fn is_cross_site(&self) -> bool {
        is_cross_site(self.config(), &self.headers)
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
