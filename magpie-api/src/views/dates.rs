//! When a grant or a membership counts.

use magpie_core::{GroupId, Period, Policy, UserId};
use magpie_store::now;
use schemars::JsonSchema;
use serde::Serialize;

use crate::time;

/// When something counts.
#[derive(Clone, Default, Serialize, JsonSchema)]
pub struct Dates {
    #[serde(skip)]
    pub(crate) period: Period,
    /// Its first second, unless that has come.
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<String>,
    /// The first second at which it no longer counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    until: Option<String>,
}

impl From<Period> for Dates {
    fn from(period: Period) -> Self {
        Self {
            period,
            from: period.start().map(time::format),
            until: period.end().map(time::format),
        }
    }
}

/// Other programs let people in by the lists of groups that we give, so those hold only what counts.
pub(crate) fn is_member_now(policy: &Policy, user: UserId, group: GroupId) -> bool {
    policy
        .membership(user, group)
        .is_some_and(|period| period.contains(now()))
}
