//! Trees of routes whose names differ by case, as the ids of STAC, the OGC APIs and S3 do.

use magpie_core::ResourceType::{self, Route, Service};
use magpie_core::{Extent, Permission, Principal, Question, Resource};
use smallvec::{SmallVec, smallvec};

use crate::{Questions, Request};

/// Any route may hold others.
pub(crate) const STRUCTURE: &[(ResourceType, &[ResourceType])] =
    &[(Service, &[Route]), (Route, &[Route])];

/// What a request to a route needs, unless its type knows better.
pub(crate) fn permission_for(request: &Request) -> Permission {
    if request.is_read() {
        Permission::READ
    } else {
        Permission::WRITE
    }
}

/// Where some names lead. It is usually one resource.
#[derive(Clone, Debug)]
pub(crate) struct Place<'a> {
    /// The resources that have these names. If one is spelled exactly so, it is the only one.
    found: SmallVec<[Resource<'a>; 1]>,
    /// The resources under which the names may be something unregistered.
    under: SmallVec<[Resource<'a>; 1]>,
}

impl<'a> Place<'a> {
    pub(crate) fn of(resource: Resource<'a>) -> Self {
        Self {
            found: smallvec![resource],
            under: SmallVec::new(),
        }
    }

    /// One step down. A child that fits only when case is ignored may be meant, and so may something unregistered.
    pub(crate) fn child(&self, name: &str) -> Self {
        let mut next = Self {
            found: SmallVec::new(),
            under: self.under.clone(),
        };
        for parent in &self.found {
            if let Some(child) = parent.child(name) {
                next.found.push(child);
            } else {
                next.found.extend(parent.children_like(name));
                next.under.push(*parent);
            }
        }
        next
    }

    pub(crate) fn down(&self, names: &[impl AsRef<str>]) -> Self {
        let mut place = self.clone();
        for name in names {
            if place.found.is_empty() {
                break;
            }
            place = place.child(name.as_ref());
        }
        place
    }

    /// The resource that is spelled exactly so.
    pub(crate) fn resource(&self) -> Option<Resource<'a>> {
        self.found
            .first()
            .copied()
            .filter(|_| self.under.is_empty())
    }

    /// Whether there is such a resource, in any case.
    pub(crate) fn is_registered(&self) -> bool {
        !self.found.is_empty()
    }

    pub(crate) fn ask(&self, permission: Permission, extent: Extent, asked: &mut Questions) {
        for (resource, extent) in self.ends(extent) {
            asked.ask(permission, resource, extent);
        }
    }

    pub(crate) fn questions(&self, permission: Permission, extent: Extent) -> Questions {
        let mut asked = Questions::default();
        self.ask(permission, extent, &mut asked);
        asked
    }

    /// Asks for at least one of the permissions.
    pub(crate) fn ask_any(
        &self,
        permissions: &[Permission],
        extent: Extent,
        asked: &mut Questions,
    ) {
        asked.ask_any(permissions.iter().map(|it| self.questions(*it, extent)));
    }

    pub(crate) fn allows(
        &self,
        caller: Principal<'_>,
        permission: Permission,
        extent: Extent,
    ) -> bool {
        self.ends(extent).all(|(resource, extent)| {
            caller
                .decide(Question::new(permission, resource.id(), extent))
                .is_allowed()
        })
    }

    pub(crate) fn allows_any(
        &self,
        caller: Principal<'_>,
        permissions: &[Permission],
        extent: Extent,
    ) -> bool {
        permissions
            .iter()
            .any(|it| self.allows(caller, *it, extent))
    }

    /// Of something unregistered, all that can be asked is what holds below the last resource found.
    fn ends(&self, extent: Extent) -> impl Iterator<Item = (Resource<'a>, Extent)> {
        let found = self.found.iter().map(move |resource| (*resource, extent));
        found.chain(self.under.iter().map(|parent| (*parent, Extent::Below)))
    }
}
