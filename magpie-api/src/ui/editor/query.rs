//! How the editor's requests name a holder, and a place in the tree.

use actix_http::StatusCode;
use magpie_core::{Holder, Policy};
use magpie_services::program::holder_type;

use crate::http::{ApiError, ApiResult};
use crate::routing::Call;

/// Whose permissions are edited: by default, the group that stands for everyone.
pub(super) fn holder(call: &Call) -> ApiResult<Holder> {
    match (
        call.query("holder").unwrap_or_default(),
        call.policy().roles().anonymous_group,
    ) {
        ("", Some(everyone)) => Ok(Holder::Group(everyone)),
        (text, _) => holder_named(call.policy(), text),
    }
}

/// Like `group:lab`.
pub(in crate::ui) fn holder_key(policy: &Policy, holder: Holder) -> String {
    format!(
        "{}:{}",
        holder_type(holder),
        policy.holder_name(holder).unwrap_or_default()
    )
}

/// The reverse of [`holder_key`].
pub(in crate::ui) fn holder_named(policy: &Policy, text: &str) -> ApiResult<Holder> {
    let found = match text.split_once(':') {
        Some(("user", name)) => policy.user_named(name).map(|user| Holder::User(user.id)),
        Some(("group", name)) => policy
            .group_named(name)
            .map(|group| Holder::Group(group.id)),
        _ => None,
    };
    found.ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, format!("There is no {text:?}")))
}

/// The names under the service, from a JSON list.
pub(super) fn names(path: &str) -> ApiResult<Vec<String>> {
    serde_json::from_str(path)
        .map_err(|_| ApiError::new(StatusCode::BAD_REQUEST, "The path is malformed"))
}
