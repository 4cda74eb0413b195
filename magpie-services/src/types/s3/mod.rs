//! `s3`: an object store in path style. A bucket is a route, and so is each segment of a key.

mod deletion;
mod discovery;
mod headers;
mod key;
mod listing;
mod mediator;
mod needs;
mod operation;
mod page;
mod visibility;
mod wish;

use std::sync::Arc;

use magpie_core::{Permission, Resource, ResourceType};
use serde_json::Value;

use self::operation::{Kind, Operation};
use crate::discovery::Discovery;
use crate::listing::{ListingFilter, OnlyLinks};
use crate::mediation::Mediator;
use crate::{
    Configuration, ConfigurationError, Questions, Reading, Refusal, RefusalForm, Request,
    ServiceInterface, routes,
};

const PERMISSIONS: &[Permission] = &[Permission::BROWSE, Permission::READ, Permission::WRITE];
/// Either shows a key in a listing.
const SHOWING: &[Permission] = &[Permission::BROWSE, Permission::READ];
const DEFAULT_REGION: &str = "us-east-1";

pub(super) fn interfaces() -> Vec<Arc<dyn ServiceInterface>> {
    vec![Arc::new(S3::in_region(DEFAULT_REGION))]
}

struct S3 {
    region: String,
    configuration: Configuration,
}

impl S3 {
    fn in_region(region: &str) -> Self {
        Self {
            region: region.to_owned(),
            configuration: Configuration::from_iter([("region".to_owned(), region.into())]),
        }
    }
}

impl ServiceInterface for S3 {
    fn service_type(&self) -> &str {
        "s3"
    }

    fn permissions(&self) -> &[Permission] {
        PERMISSIONS
    }

    fn resource_types_permissions(&self) -> &[(ResourceType, &[Permission])] {
        &[(ResourceType::Route, PERMISSIONS)]
    }

    fn child_structure_allowed(&self) -> &[(ResourceType, &[ResourceType])] {
        routes::STRUCTURE
    }

    fn configuration(&self) -> Option<&Configuration> {
        Some(&self.configuration)
    }

    fn configure(
        &self,
        configuration: &Configuration,
    ) -> Result<Arc<dyn ServiceInterface>, ConfigurationError> {
        if let Some(key) = configuration.keys().find(|key| *key != "region") {
            return Err(ConfigurationError::new(format!(
                "unknown key {key:?}; expected region"
            )));
        }
        let region = match configuration.get("region") {
            None | Some(Value::Null) => DEFAULT_REGION,
            Some(Value::String(region)) if key::is_plain_word(region) => region,
            Some(_) => {
                return Err(ConfigurationError::new(format!(
                    "region must be a word, such as {DEFAULT_REGION}"
                )));
            }
        };
        Ok(Arc::new(Self::in_region(region)))
    }

    fn needs_body(&self, request: &Request<'_>) -> bool {
        request.method() == "POST"
            && Operation::of(request).is_ok_and(|it| it.kind == Kind::DeleteKeys)
    }

    fn resource_requested(
        &self,
        request: &Request<'_>,
        service: Resource<'_>,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        needs::ask_about(request, service, asked)
    }

    fn returns_content_of_users(&self, _: &Reading<'_>) -> bool {
        true
    }

    fn signing_region(&self) -> Option<&str> {
        Some(&self.region)
    }

    fn listing_filter(&self) -> &dyn ListingFilter {
        &OnlyLinks
    }

    fn mediator(&self) -> Option<&dyn Mediator> {
        Some(self)
    }

    fn is_told_its_public_address(&self) -> bool {
        false
    }

    fn discoveries(&self) -> Vec<&dyn Discovery> {
        vec![self]
    }

    fn refusal_form(&self, _: &Request<'_>) -> RefusalForm {
        RefusalForm::S3
    }

    fn is_always_listed(&self) -> bool {
        false
    }
}
