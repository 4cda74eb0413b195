//! What the parameters of a request's path name: a user, a group, a service or a resource.

use actix_http::StatusCode;
use magpie_core::{Group, Holder, Resource, ResourceId, ServiceName, User, is_plain_name};
use magpie_services::{Kind, RuleError};

use super::call::Call;
use crate::http::{ApiError, ApiResult};

impl Call {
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
        for (name, _) in &self.parameters {
            match *name {
                "user_name" => _ = self.user()?,
                "group_name" => _ = self.group()?,
                "service_name" => _ = self.service()?,
                "resource_id" => _ = self.resource()?,
                _ => {}
            }
        }
        Ok(())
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

    /// The resource in the path, which must be in the service in the path if there is one; else
    /// that service.
    pub(crate) fn resource(&self) -> ApiResult<Resource<'_>> {
        if self.parameter("resource_id").is_none() {
            return self.service();
        }
        let by_id = |text: &str| {
            // `parse` alone would also take a leading plus sign.
            let id = text.parse().ok().filter(|_| is_digits(text))?;
            self.policy().resource(ResourceId::new(id))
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

    /// What exists is found even under a name that could not be given today, as an import or a site
    /// file may make.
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
