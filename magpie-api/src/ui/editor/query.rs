//! How the editor's requests name a holder, and a place in the tree.

use actix_http::StatusCode;
use magpie_core::Holder;

use crate::http::{ApiError, ApiResult};
use crate::routing::Call;

/// Whose permissions are edited: by default, the group that stands for everyone.
pub(super) fn holder(call: &Call) -> ApiResult<Holder> {
    let policy = call.policy();
    let text = call.query("holder").unwrap_or_default();
    let found = match text.split_once(':') {
        Some(("user", name)) => policy.user_named(name).map(|user| Holder::User(user.id)),
        Some(("group", name)) => policy
            .group_named(name)
            .map(|group| Holder::Group(group.id)),
        _ => policy
            .roles()
            .anonymous_group
            .filter(|_| text.is_empty())
            .map(Holder::Group),
    };
    found.ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, format!("There is no {text:?}")))
}

/// The names under the service, from a JSON list.
pub(super) fn names(path: &str) -> ApiResult<Vec<String>> {
    serde_json::from_str(path)
        .map_err(|_| ApiError::new(StatusCode::BAD_REQUEST, "The path is malformed"))
}
