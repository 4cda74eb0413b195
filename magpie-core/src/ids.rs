//! Identifiers. They are positive, and never given out twice.

use std::fmt;

use serde::{Deserialize, Serialize};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(u32);

        impl $name {
            /// The id with this number.
            pub const fn new(number: u32) -> Self {
                Self(number)
            }

            /// The number, as the REST API shows it.
            pub const fn get(self) -> u32 {
                self.0
            }

            #[must_use]
            pub(crate) const fn next(self) -> Self {
                Self(self.0.saturating_add(1))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

id!(
    /// Identifies a user. Session tickets carry it.
    UserId
);
id!(
    /// Identifies a group.
    GroupId
);
id!(
    /// Identifies a service or a resource under one; they share one range.
    ResourceId
);
id!(
    /// Identifies a personal token.
    TokenId
);

/// The first id of each kind that has never been used.
///
/// ```
/// # use magpie_core::*;
/// let mut policy = Policy::new();
/// let id = policy.next_ids().group;
/// policy.apply(&Change::CreateGroup(Group::new(id, "staff")))?;
/// policy.apply(&Change::DeleteGroup(id))?;
/// assert_eq!(policy.next_ids().group, GroupId::new(id.get() + 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NextIds {
    /// For the next user.
    pub user: UserId,
    /// For the next group.
    pub group: GroupId,
    /// For the next service or resource.
    pub resource: ResourceId,
    /// For the next token.
    pub token: TokenId,
}

impl Default for NextIds {
    fn default() -> Self {
        Self {
            user: UserId(1),
            group: GroupId(1),
            resource: ResourceId(1),
            token: TokenId(1),
        }
    }
}
