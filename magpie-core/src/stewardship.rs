//! Who runs access to a part of a site: the stewards of resources, and the managers of groups.
//!
//! This is for Magpie's own programs, and is not part of this crate's stable interface.

use serde::{Deserialize, Serialize};

use crate::{GroupId, Holder, Policy, Principal, Resource, ResourceId};

/// One user or group in charge of one thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Office {
    /// Who is in charge.
    pub holder: Holder,
    /// Of what.
    pub charge: Charge,
}

/// What someone can be in charge of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Charge {
    /// The grants on a resource and under it.
    Resource(ResourceId),
    /// The members of a group.
    Group(GroupId),
}

impl Office {
    /// Every office of a site.
    pub fn all(policy: &Policy) -> impl Iterator<Item = Self> {
        policy.offices.iter().copied()
    }

    /// Whether a site has this one.
    pub fn is_held(self, policy: &Policy) -> bool {
        policy.offices.contains(&self)
    }
}

impl Charge {
    /// Those who are in charge of this very thing.
    pub fn holders(self, policy: &Policy) -> impl Iterator<Item = Holder> {
        let offices = Office::all(policy).filter(move |office| office.charge == self);
        offices.map(|office| office.holder)
    }

    /// Whether anyone but administrators may be in charge of it. A manager of the administrators would be one.
    pub fn can_be_given(self, policy: &Policy) -> bool {
        let roles = policy.roles();
        match self {
            Self::Resource(_) => true,
            Self::Group(id) => ![roles.administrators, roles.anonymous_group].contains(&Some(id)),
        }
    }
}

/// What one caller is in charge of.
#[derive(Clone, Debug)]
pub struct Authority {
    is_administrator: bool,
    charges: Vec<Charge>,
}

impl Authority {
    /// A dated membership gives a group's offices only to a caller who has a time.
    pub fn of(caller: Principal<'_>) -> Self {
        let policy = caller.policy();
        let mut holders = Vec::new();
        if let Some(user) = caller.user().filter(|_| !caller.is_anonymous()) {
            holders.push(Holder::User(user.id));
            holders.extend(caller.groups().map(|group| Holder::Group(group.id)));
        }
        // Settings can give a group a built-in meaning after it has got an office, or a manager.
        holders.retain(|holder| Some(*holder) != policy.roles().anonymous_group.map(Holder::Group));
        let offices = Office::all(policy).filter(|office| {
            holders.contains(&office.holder) && office.charge.can_be_given(policy)
        });
        let mut charges: Vec<_> = offices.map(|office| office.charge).collect();
        charges.sort_unstable();
        charges.dedup();
        Self {
            is_administrator: !caller.is_anonymous() && caller.is_administrator(),
            charges,
        }
    }

    /// Whether it is everything.
    pub fn is_total(&self) -> bool {
        self.is_administrator
    }

    /// Whether it takes in the grants on this resource.
    pub fn covers(&self, resource: Resource<'_>) -> bool {
        let mut above = resource.ancestors();
        self.is_administrator || above.any(|it| self.has(Charge::Resource(it.id())))
    }

    /// Whether it takes in the members of this group.
    pub fn manages(&self, group: GroupId) -> bool {
        self.is_administrator || self.has(Charge::Group(group))
    }

    /// The topmost resources of which the caller is a steward.
    pub fn resources<'a>(&self, policy: &'a Policy) -> Vec<Resource<'a>> {
        let stewarded = self.charges.iter().filter_map(|charge| match charge {
            Charge::Resource(id) => policy.resource(*id),
            Charge::Group(_) => None,
        });
        let is_topmost = |resource: &Resource<'_>| {
            let mut above = resource.ancestors().skip(1);
            !above.any(|it| self.has(Charge::Resource(it.id())))
        };
        stewarded.filter(is_topmost).collect()
    }

    /// The groups of which the caller is a manager.
    pub fn groups(&self) -> impl Iterator<Item = GroupId> {
        self.charges.iter().filter_map(|charge| match charge {
            Charge::Group(id) => Some(*id),
            Charge::Resource(_) => None,
        })
    }

    fn has(&self, charge: Charge) -> bool {
        self.charges.binary_search(&charge).is_ok()
    }
}
