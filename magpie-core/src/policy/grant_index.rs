use std::sync::Arc;

use rpds::RedBlackTreeMapSync;

use crate::collections::RunSet;
use crate::{Access, Grant, Holder, Permission, Resource, ResourceId};

/// Every grant, ordered by holder, access and name, and then by the ids on the way down to its resource.
///
/// Resources never move, so the grants of one holder under one resource are always one range.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct GrantIndex(RedBlackTreeMapSync<Held, RunSet<Way>>);

type Held = (Holder, Access, Permission);
type Way = Arc<[ResourceId]>;
pub(super) type Key = (Held, Way);

fn way_to(resource: Resource<'_>) -> Way {
    let mut way = Vec::with_capacity(resource.depth() + 1);
    way.extend(resource.ancestors().map(Resource::id));
    way.reverse();
    way.into()
}

impl GrantIndex {
    pub(super) fn key(grant: Grant, resource: Resource<'_>) -> Key {
        (
            (grant.holder, grant.permission.access, grant.permission.name),
            way_to(resource),
        )
    }

    pub(super) fn insert(&mut self, (held, way): Key) {
        if let Some(ways) = self.0.get_mut(&held) {
            return ways.insert(way);
        }
        let mut ways = RunSet::default();
        ways.insert(way);
        self.0.insert_mut(held, ways);
    }

    pub(super) fn remove(&mut self, (held, way): &Key) {
        let Some(ways) = self.0.get_mut(held) else {
            return;
        };
        ways.remove(way);
        if ways.is_empty() {
            self.0.remove_mut(held);
        }
    }

    pub(super) fn of(&self, holder: Holder) -> impl Iterator<Item = (ResourceId, Permission)> {
        self.0
            .range((holder, Access::Allow, Permission::LOWEST)..)
            .take_while(move |(held, _)| held.0 == holder)
            .flat_map(|(held, ways)| ways.iter().filter_map(|way| Some((*way.last()?, held.2))))
    }

    /// The resources strictly under `top` on which `holder` has a grant of that access and name.
    pub(crate) fn under(
        &self,
        top: Resource<'_>,
        holder: Holder,
        access: Access,
        name: Permission,
    ) -> impl Iterator<Item = ResourceId> + use<'_> {
        let (id, depth) = (top.id(), top.depth());
        let from_top = self
            .0
            .get(&(holder, access, name))
            .map(|ways| ways.iter_from(&way_to(top)));
        from_top
            .into_iter()
            .flatten()
            .take_while(move |way| way.get(depth) == Some(&id))
            .filter_map(move |way| way.last().copied().filter(|last| *last != id))
    }
}
