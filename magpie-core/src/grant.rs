//! Who holds a permission, and where.

use serde::{Deserialize, Serialize};

use crate::{GroupId, Period, PermissionSet, ResourceId, UserId};

/// One holder's permission on one resource. A holder has at most one of each name there.
///
/// ```
/// # use magpie_core::*;
/// # let mut policy = Policy::new();
/// # let ann = policy.next_ids().user;
/// # let tds = policy.next_ids().resource;
/// # policy.apply(&Change::CreateUser(User::new(ann, "ann", "ann@example.org")))?;
/// # policy.apply(&Change::create_service(tds, "tds", Service::new("thredds", "http://backend")))?;
/// let holder = Holder::User(ann);
/// let grant = Grant::new(holder, tds, PermissionSet::new(Permission::READ, Access::Allow, Scope::Match));
/// policy.apply(&Change::Grant(grant))?;
/// assert!(policy.grants_of(holder).eq([grant]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grant {
    /// Who holds it.
    pub holder: Holder,
    /// Where it is held.
    pub resource: ResourceId,
    /// What is held.
    pub permission: PermissionSet,
    /// When it counts.
    #[serde(default, skip_serializing_if = "Period::is_always")]
    pub period: Period,
}

impl Grant {
    /// The grant of these three parts, which always counts.
    pub const fn new(holder: Holder, resource: ResourceId, permission: PermissionSet) -> Self {
        Self {
            holder,
            resource,
            permission,
            period: Period::ALWAYS,
        }
    }

    /// The same grant, for that time only.
    #[must_use]
    pub const fn during(self, period: Period) -> Self {
        Self { period, ..self }
    }
}

/// A user or a group.
///
/// [`Grant`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Holder {
    /// One user.
    User(UserId),
    /// Every member of a group.
    Group(GroupId),
}

impl Holder {
    /// One bit that stands for it, and for others too. Sets of holders with no bit in common have
    /// no holder in common.
    pub(crate) const fn bit(self) -> u32 {
        // Users share the low 11 bits and groups the other 21, since a caller is one user in
        // several groups.
        match self {
            Self::User(id) => 1 << (id.get() % 11),
            Self::Group(id) => 1 << (11 + id.get() % 21),
        }
    }
}
