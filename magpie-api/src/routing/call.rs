//! A request, as a handler sees it.

use std::sync::Arc;

use actix_http::StatusCode;
use actix_http::header::HeaderMap;
use magpie_core::{
    Group, Holder, Policy, Principal, Resource, ResourceId, ServiceName, User, is_plain_name,
};
use magpie_services::{Draft, Kind, RuleError, Site};
use magpie_store::{Actor, Snapshot, Store, Transaction};

use super::facilities::Facilities;
use crate::auth::{Authenticator, Caller};
use crate::config::Config;
use crate::http::{ApiError, ApiResult, Fields, header, is_true};

const MOST_VALUES: usize = 10_000;
/// Enough for a batch of permissions that fills the body.
const MOST_VALUES_OF_ADMINISTRATORS: usize = 1_000_000;

pub(crate) struct Call {
    pub(crate) facilities: Arc<Facilities>,
    pub(crate) snapshot: Arc<Snapshot>,
    pub(crate) caller: Caller,
    pub(crate) port: crate::http::Port,
    pub(crate) address: std::net::IpAddr,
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
        self.principal()
            .user()
            .filter(|_| !self.principal().is_anonymous())
    }

    pub(crate) fn actor(&self) -> Actor {
        Actor::new(
            self.principal()
                .user()
                .map_or("anonymous", |user| &user.name),
        )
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

    /// Tries rules on a copy of the site, where the contract wants their refusal before that of a later field.
    pub(crate) fn check<T>(
        &self,
        rule: impl FnOnce(&mut Draft) -> Result<T, RuleError>,
    ) -> ApiResult<T> {
        Ok(rule(
            &mut Draft::new(self.site().clone()).with_rules(self.store().rules().clone()),
        )?)
    }

    /// A leaked token must not be able to make itself permanent.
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
        let (by_caller, by_recipient, now) = (
            &self.facilities.mail_limits.by_caller,
            &self.facilities.mail_limits.by_recipient,
            magpie_store::now(),
        );
        by_caller
            .count(self.address, now)
            .and_then(|()| by_recipient.count(recipient.to_lowercase(), now))
            .map_err(|seconds| {
                let detail = format!(
                    "The limit is {} mails an hour to one recipient, and {} for one caller",
                    by_recipient.most, by_caller.most
                );
                ApiError {
                    retry_after: Some(seconds),
                    ..ApiError::new(StatusCode::TOO_MANY_REQUESTS, detail)
                }
            })
    }

    pub(crate) fn is_cross_site(&self) -> bool {
        crate::http::is_cross_site(self.config(), &self.headers)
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

    /// The query parameter of exactly that name.
    pub(crate) fn query(&self, name: &str) -> Option<&str> {
        self.query
            .iter()
            .rfind(|(other, _)| other == name)
            .map(|(_, value)| value.as_str())
    }

    /// The query parameter with any of these names, in any letter case.
    pub(crate) fn query_like(&self, names: &[&str]) -> Option<&str> {
        let found = self
            .query
            .iter()
            .find(|(other, _)| names.iter().any(|name| name.eq_ignore_ascii_case(other)));
        found.map(|(_, value)| value.as_str())
    }

    pub(crate) fn flag(&self, names: &[&str]) -> bool {
        self.query_like(names).is_some_and(is_true)
    }

    pub(crate) fn exact_flag(&self, name: &str) -> bool {
        self.query(name).is_some_and(is_true)
    }

    pub(crate) fn parameter(&self, name: &str) -> Option<&str> {
        self.parameters
            .iter()
            .find(|(other, _)| *other == name)
            .map(|(_, value)| value.as_str())
    }

    /// A parameter of the path that is words joined by single separators.
    pub(crate) fn word(&self, name: &'static str) -> ApiResult<&str> {
        let text = self.parameter(name).unwrap_or_default();
        if is_plain_name(text) {
            Ok(text)
        } else {
            Err(malformed(name, text))
        }
    }

    /// Finds what the path names, from left to right, so that the first fault is the one reported.
    pub(super) fn check_parameters(&self) -> ApiResult<()> {
        self.parameters
            .iter()
            .try_for_each(|(name, _)| match *name {
                "user_name" => self.user().map(drop),
                "group_name" => self.group().map(drop),
                "service_name" => self.service().map(drop),
                "resource_id" => self.resource().map(drop),
                _ => Ok(()),
            })
    }

    /// The user in the path, where `current` is the caller.
    pub(crate) fn user(&self) -> ApiResult<&User> {
        self.find("user_name", Kind::User, is_plain_name, |name| match name {
            "current" => self.principal().user(),
            _ => self.policy().user_named(name),
        })
    }

    pub(crate) fn group(&self) -> ApiResult<&Group> {
        self.find("group_name", Kind::Group, is_plain_name, |name| {
            self.policy().group_named(name)
        })
    }

    /// The user or the group in the path.
    pub(crate) fn holder(&self) -> ApiResult<Holder> {
        Ok(if self.parameter("user_name").is_some() {
            Holder::User(self.user()?.id)
        } else {
            Holder::Group(self.group()?.id)
        })
    }

    pub(crate) fn service(&self) -> ApiResult<Resource<'_>> {
        let is_valid = |name: &str| name.parse::<ServiceName>().is_ok();
        self.find("service_name", Kind::Service, is_valid, |name| {
            self.policy().service_named(name)
        })
    }

    /// The resource in the path, which must be in the service in the path if there is one; else that service.
    pub(crate) fn resource(&self) -> ApiResult<Resource<'_>> {
        if self.parameter("resource_id").is_none() {
            return self.service();
        }
        let by_id = |id: &str| {
            self.policy()
                .resource(ResourceId::new(id.parse().ok().filter(|_| is_digits(id))?))
        };
        let resource = self.find("resource_id", Kind::Resource, is_digits, by_id)?;
        match self.parameter("service_name") {
            Some(name) if resource.root().name() != name => Err(ApiError::new(
                StatusCode::NOT_FOUND,
                "The resource is not in that service",
            )
            .about("service_name", name)),
            _ => Ok(resource),
        }
    }

    /// What exists is found even under a name that could not be given today, as an import or a site file may make.
    fn find<T>(
        &self,
        name: &'static str,
        kind: Kind,
        is_valid: fn(&str) -> bool,
        find: impl FnOnce(&str) -> Option<T>,
    ) -> ApiResult<T> {
        let text = self.parameter(name).unwrap_or_default();
        find(text).ok_or_else(|| {
            if is_valid(text) {
                RuleError::Missing(kind, text.to_owned()).into()
            } else {
                malformed(name, text)
            }
        })
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn malformed(name: &'static str, text: &str) -> ApiError {
    ApiError::new(
        StatusCode::UNPROCESSABLE_ENTITY,
        format!("The {name} in the path is malformed"),
    )
    .about(name, text)
}
