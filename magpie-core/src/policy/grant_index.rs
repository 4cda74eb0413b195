//! Finding grants by their holder, without walking the tree.

use std::sync::Arc;

use rpds::RedBlackTreeMapSync;

use crate::collections::RunSet;
use crate::{Access, Grant, Holder, Permission, Resource, ResourceId};

/// Every grant, ordered by holder, access and name, and then by the ids on the way down to its
/// resource.
///
/// Resources never move, so the grants of one holder under one resource are always one range.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct GrantIndex(RedBlackTreeMapSync<Holding, RunSet<IdPath>>);

/// A grant without its place. The order of the fields is that of the index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Holding {
    holder: Holder,
    access: Access,
    name: Permission,
}

/// The ids from a service down to a resource.
type IdPath = Arc<[ResourceId]>;

/// Where one grant is in the index.
pub(super) struct GrantKey {
    holding: Holding,
    path: IdPath,
}

impl GrantKey {
    pub(super) fn new(grant: Grant, resource: Resource<'_>) -> Self {
        Self {
            holding: Holding {
                holder: grant.holder,
                access: grant.permission.access,
                name: grant.permission.name,
            },
            path: path_to(resource),
        }
    }
}

impl GrantIndex {
    pub(super) fn insert(&mut self, key: GrantKey) {
        if let Some(paths) = self.0.get_mut(&key.holding) {
            paths.insert(key.path);
            return;
        }
        let mut paths = RunSet::default();
        paths.insert(key.path);
        self.0.insert_mut(key.holding, paths);
    }

    pub(super) fn remove(&mut self, key: &GrantKey) {
        let Some(paths) = self.0.get_mut(&key.holding) else {
            return;
        };
        paths.remove(&key.path);
        if paths.is_empty() {
            self.0.remove_mut(&key.holding);
        }
    }

    /// The resource and the name of each grant of one holder.
    pub(super) fn of(&self, holder: Holder) -> impl Iterator<Item = (ResourceId, Permission)> {
        let first = Holding {
            holder,
            access: Access::Allow,
            name: Permission::LOWEST,
        };
        self.0
            .range(first..)
            .take_while(move |(holding, _)| holding.holder == holder)
            .flat_map(|(holding, paths)| {
                let resources = paths.iter().filter_map(|path| path.last());
                resources.map(|id| (*id, holding.name))
            })
    }

    /// The resources strictly under `top` on which `holder` has a grant of that access and name.
    pub(crate) fn under(
        &self,
        top: Resource<'_>,
        holder: Holder,
        access: Access,
        name: Permission,
    ) -> impl Iterator<Item = ResourceId> + use<'_> {
        let id = top.id();
        let depth = top.depth();
        let holding = Holding {
            holder,
            access,
            name,
        };
        let from_top = self
            .0
            .get(&holding)
            .map(|paths| paths.iter_from(&path_to(top)));
        from_top
            .into_iter()
            .flatten()
            .take_while(move |path| path.get(depth) == Some(&id))
            .filter_map(|path| path.last().copied())
            .filter(move |last| *last != id)
    }
}

fn path_to(resource: Resource<'_>) -> IdPath {
    let mut path = Vec::with_capacity(resource.depth() + 1);
    path.extend(resource.ancestors().map(Resource::id));
    path.reverse();
    path.into()
}
