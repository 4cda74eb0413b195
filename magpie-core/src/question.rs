//! What can be asked of a policy.

use std::fmt;

use crate::{Permission, ResourceId};

/// Whether a permission is held on, or somewhere under, a resource.
///
/// ```
/// # use magpie_core::*;
/// # let mut policy = Policy::new();
/// # let ann = policy.next_ids().user;
/// # let tds = policy.next_ids().resource;
/// # policy.apply(&Change::CreateUser(User::new(ann, "ann", "ann@example.org")))?;
/// # policy.apply(&Change::create_service(tds, "tds", Service::new("thredds", "http://backend")))?;
/// policy.apply(&Change::Grant(Grant::new(Holder::User(ann), tds, "read-match".parse()?)))?;
///
/// let ann = policy.principal(ann).ok_or("no such user")?;
/// let may_read = |extent| ann.decide(Question::new(Permission::READ, tds, extent)).is_allowed();
/// assert_eq!([Extent::Exact, Extent::Below, Extent::Whole].map(may_read), [true, false, false]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Question {
    /// What is needed.
    pub permission: Permission,
    /// Where it is needed.
    pub resource: ResourceId,
    /// How much of that place.
    pub extent: Extent,
}

impl Question {
    /// The question of these three parts.
    pub const fn new(permission: Permission, resource: ResourceId, extent: Extent) -> Self {
        Self {
            permission,
            resource,
            extent,
        }
    }

    /// About the resource itself.
    pub const fn exact(permission: Permission, resource: ResourceId) -> Self {
        Self::new(permission, resource, Extent::Exact)
    }

    /// About something unregistered under the resource.
    pub const fn below(permission: Permission, resource: ResourceId) -> Self {
        Self::new(permission, resource, Extent::Below)
    }

    /// About something that may be anywhere under the resource.
    pub const fn whole(permission: Permission, resource: ResourceId) -> Self {
        Self::new(permission, resource, Extent::Whole)
    }
}

/// How much of a resource a [`Question`] is about.
///
/// [`Question`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Extent {
    /// The resource itself.
    Exact,
    /// Something unregistered under it, so that `match` grants on it do not count.
    Below,
    /// Anything under it, registered or not.
    Whole,
    /// Itself or at least one thing under it.
    Somewhere,
    /// Itself and anything under it, so that a `match` deny on any resource there counts.
    Throughout,
    /// At least one thing under it.
    Inside,
}

impl fmt::Display for Extent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Exact => "exact",
            Self::Below => "below",
            Self::Whole => "whole",
            Self::Somewhere => "somewhere",
            Self::Throughout => "throughout",
            Self::Inside => "inside",
        })
    }
}
