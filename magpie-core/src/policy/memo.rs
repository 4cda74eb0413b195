//! Which resources the names of an inventory stand for, once a request has needed to know.
//!
//! Looking each member of a large group up in the tree takes several times as long as deciding on it.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::resource::Resource;
use crate::{Extent, KnownLayer, ResourceId};

/// What is remembered of a layer or a group.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub enum Topic {
    /// What its members stand for.
    Members,
    /// The resources that have the same name.
    Namesakes,
}

type Places = Box<[(ResourceId, Extent)]>;
/// For each entry of one service's inventory, a slot for each topic.
type Slots = Box<[[OnceLock<Places>; 2]]>;

/// It must be replaced whenever the tree, a service or an inventory changes.
#[derive(Clone, Default)]
pub(super) struct Memo(Arc<OnceLock<BTreeMap<ResourceId, OnceLock<Slots>>>>);

impl PartialEq for Memo {
    /// It holds nothing that the policy does not.
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<'a> Resource<'a> {
    /// What `find` gave when it was first called for this layer of the service's inventory. It may depend on nothing
    /// but the tree, the service and the inventory. `None` if this is no service with such a layer.
    #[doc(hidden)]
    pub fn remembered(
        self,
        layer: KnownLayer<'_>,
        topic: Topic,
        find: impl FnOnce() -> Places,
    ) -> Option<&'a [(ResourceId, Extent)]> {
        let inventory = self.inventory()?;
        let position = inventory.position_of(layer)?;
        let by_service = self.forest.memo.0.get_or_init(|| {
            let services = self.forest.inventories.values();
            services.map(|(id, _)| (*id, OnceLock::new())).collect()
        });
        let slots = by_service.get(&self.id())?;
        let slots = slots.get_or_init(|| inventory.layers().map(|_| Default::default()).collect());
        Some(slots.get(position)?.get(topic as usize)?.get_or_init(find))
    }
}
