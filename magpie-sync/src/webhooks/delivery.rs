//! A call in the outbox. Its JSON is stored, so its fields keep their names.

use magpie_core::{Grant, Policy, UserId};
use magpie_store::program::Parcel;
use serde::{Deserialize, Serialize};

use crate::held::is_held;

/// One call, as it waits in the outbox. It holds no credential of the receiver.
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct Delivery {
    /// The webhook's label.
    pub name: String,
    /// The HTTP method.
    pub method: String,
    /// The URL, without its credentials and its query.
    pub url: String,
    /// The entry of the log that set it off, in words.
    pub event: String,
    pub(super) media_type: String,
    pub(super) body: String,
    /// The webhook's action. A call that was stored in format 1 has none.
    pub(super) action: Option<String>,
    /// The URLs of all the webhooks that had this label and action. They tell a webhook that has
    /// moved from one that was removed.
    #[serde(default)]
    pub(super) namesakes: Vec<String>,
    /// The webhook's position among its namesakes with the same URL.
    pub(super) twin: usize,
    /// The new user who is marked if it fails.
    pub(super) created_user: Option<UserId>,
    /// What a permission call tells. One that was stored in format 1 does not say.
    pub(super) news: Option<GrantNews>,
}

/// That a grant was given, or that it was revoked.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct GrantNews {
    pub(super) grant: Grant,
    pub(super) is_given: bool,
}

impl GrantNews {
    /// Whether a later change has made it untrue. Access and scope count, so the revocation of an
    /// allow that a deny replaced is still true: a receiver that copied the allow must hear of it.
    pub(super) fn is_overtaken(self, policy: &Policy) -> bool {
        is_held(policy, self.grant) != self.is_given
    }
}

impl Delivery {
    /// The call in a parcel of a receiver's queue.
    pub fn in_parcel(parcel: &Parcel) -> Option<Self> {
        serde_json::from_str(&parcel.payload).ok()
    }

    /// What the calls of one webhook have in common.
    pub(super) fn into_source(self) -> impl PartialEq {
        (self.name, self.action, self.method, self.url, self.twin)
    }
}
