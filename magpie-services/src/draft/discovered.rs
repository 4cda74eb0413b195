//! Making resources of what discovery has found.

use magpie_core::ResourceId;

use super::{Draft, Kind, RuleError};
use crate::discovery::Discovered;

impl Discovered {
    /// Goes down from `from`, which this node stands for, creating each resource that is only
    /// discovered.
    pub fn create(
        &self,
        draft: &mut Draft,
        from: ResourceId,
        names: &[impl AsRef<str>],
    ) -> Result<ResourceId, RuleError> {
        let mut reached = from;
        let mut node = Some(self);
        for name in names.iter().map(AsRef::as_ref) {
            node = node.and_then(|node| node.children.get(name));
            let parent = draft.resource(reached)?;
            if let Some(child) = parent.child(name) {
                reached = child.id();
            } else if let Some(node) = node
                && let Some(resource_type) = node.resource_type
            {
                let display_name = node.display_name.as_deref();
                reached =
                    draft.create_resource(reached, &name.parse()?, resource_type, display_name)?;
            } else {
                let path = format!("{}/{name}", parent.path());
                return Err(RuleError::Missing(Kind::Resource, path));
            }
        }
        Ok(reached)
    }
}
