//! Requests for access.

use magpie_core::{Holder, Policy};
use magpie_store::program::access_requests::{AccessRequest, Outcome};
use schemars::JsonSchema;
use serde::Serialize;

#[derive(Serialize, JsonSchema)]
pub(crate) struct RequestView {
    pub(crate) request_id: u64,
    pub(crate) user_name: String,
    pub(crate) created_at: String,
    /// The gateway's address that was asked for, if one was.
    pub(crate) address: Option<String>,
    /// The names from a service down. A user who asked for an address is not told what it leads to.
    pub(crate) resource_path: Option<String>,
    /// Whether that resource holds more than the address needs. An approval must then name a resource.
    pub(crate) is_wider_than_needed: bool,
    pub(crate) level: Option<String>,
    pub(crate) permissions: Vec<String>,
    pub(crate) reason: String,
    /// `waiting`, `approved`, `declined` or `withdrawn`.
    pub(crate) status: &'static str,
    /// What came with the answer.
    pub(crate) word: Option<String>,
}

impl RequestView {
    /// As those see it who may answer.
    pub(crate) fn whole(policy: &Policy, request: AccessRequest) -> Self {
        let user_name = policy.holder_name(Holder::User(request.user));
        let wish = request.wish;
        Self {
            request_id: request.id,
            user_name: user_name.unwrap_or_default().to_owned(),
            created_at: crate::time::format(request.created),
            address: wish.address,
            resource_path: Some(wish.resource_path),
            is_wider_than_needed: wish.is_wider_than_needed,
            level: wish.level,
            permissions: wish.permissions.iter().map(ToString::to_string).collect(),
            reason: request.reason,
            status: match request.answer.as_ref().map(|answer| answer.outcome) {
                None => "waiting",
                Some(Outcome::Approved) => "approved",
                Some(Outcome::Declined) => "declined",
                Some(Outcome::Withdrawn) => "withdrawn",
            },
            word: request.answer.map(|answer| answer.word),
        }
    }

    /// As its own user sees it, who learns nothing that they did not type.
    pub(crate) fn own(policy: &Policy, request: AccessRequest) -> Self {
        let mut view = Self::whole(policy, request);
        if view.address.is_some() {
            view.resource_path = None;
            view.is_wider_than_needed = false;
            view.level = None;
            view.permissions.clear();
        }
        view
    }
}
