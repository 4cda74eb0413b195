//! Paths that differ only in case or in how their accents are encoded.
//!
//! A request goes to the child that it spells exactly, so it would pass by a deny under that
//! child's twin.

use magpie_core::{Resource, ResourceId, ResourceType};

/// Another spelling of a resource's path, of which at least the start is registered.
pub(super) struct Twin {
    /// The last resource of it that exists.
    pub(super) reached: ResourceId,
    /// The path of that resource.
    pub(super) path: String,
    /// What is missing under it.
    pub(super) rest: Vec<Step>,
    /// False for a sibling in another case, which may well be another file.
    pub(super) is_surely_meant: bool,
}

pub(super) struct Step {
    pub(super) name: String,
    pub(super) resource_type: ResourceType,
}

pub(super) fn twins_of(own: Resource<'_>) -> Vec<Twin> {
    let lineage = own.lineage();
    let mut twins = Vec::new();
    let mut pending = vec![own.root()];
    while let Some(reached) = pending.pop() {
        let rest = lineage.get(reached.depth() + 1..).unwrap_or_default();
        let waiting_before = pending.len();
        if let Some(next) = rest.first() {
            pending.extend(reached.children_like(next.name()));
        }
        if pending.len() > waiting_before || reached.id() == own.id() {
            continue;
        }
        let parent_id = |resource: Resource<'_>| resource.parent().map(Resource::id);
        let is_sibling_in_another_case = parent_id(reached) == parent_id(own)
            && reached.name().to_lowercase() == own.name().to_lowercase();
        twins.push(Twin {
            reached: reached.id(),
            path: reached.path(),
            rest: rest.iter().copied().map(Step::like).collect(),
            is_surely_meant: !is_sibling_in_another_case,
        });
    }
    twins
}

impl Step {
    fn like(resource: Resource<'_>) -> Self {
        Self {
            name: resource.name().to_owned(),
            resource_type: resource.resource_type(),
        }
    }
}
