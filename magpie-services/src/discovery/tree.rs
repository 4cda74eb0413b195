//! What discovery has found. It is kept apart from the resources, and decides nothing.

use std::collections::BTreeMap;

use magpie_core::{Access, Permission, Resource, ResourceType, fold_name};
use serde::{Deserialize, Serialize};

/// Something that a backend has.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Discovered {
    /// Its type. The root has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource_type: Option<ResourceType>,
    /// Its name for people.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub display_name: Option<String>,
    /// What is under it, by name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub children: BTreeMap<String, Self>,
    /// The types of which `children` has every one. Only a resource of these types can be known to
    /// have vanished.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub complete_for: Vec<ResourceType>,
}

impl Discovered {
    /// The node that is reached by these names.
    pub fn at(&self, names: &[impl AsRef<str>]) -> Option<&Self> {
        let mut node = self;
        for name in names {
            node = node.children.get(name.as_ref())?;
        }
        Some(node)
    }

    pub(super) fn at_mut(&mut self, names: &[&str]) -> Option<&mut Self> {
        let mut node = self;
        for name in names {
            node = node.children.get_mut(*name)?;
        }
        Some(node)
    }

    /// How many nodes are under it.
    pub fn count(&self) -> usize {
        self.children.values().map(|child| 1 + child.count()).sum()
    }

    /// Whether the backend lacks `child`, of the resource that this node stands for.
    pub fn lacks(&self, child: Resource<'_>) -> bool {
        if !self.complete_for.contains(&child.resource_type())
            || self.children.contains_key(child.name())
        {
            return false;
        }
        // Capabilities do not show a workspace that has no layer.
        let is_layer = |resource: Resource<'_>| resource.resource_type() == ResourceType::Layer;
        if child.resource_type() == ResourceType::Workspace && !child.children().any(is_layer) {
            return false;
        }
        let folded = fold_name(child.name());
        !self.children.keys().any(|name| fold_name(name) == folded)
    }

    /// The topmost resources that the backend no longer has, under the one that this node stands for.
    pub fn vanished<'a>(&self, resource: Resource<'a>) -> Vec<Resource<'a>> {
        let mut vanished = Vec::new();
        for child in resource.children() {
            if let Some(node) = self.children.get(child.name()) {
                vanished.extend(node.vanished(child));
            } else if self.lacks(child) {
                vanished.push(child);
            }
        }
        vanished
    }

    /// Those of them that can be deleted without opening anything.
    pub fn removable<'a>(&self, resource: Resource<'a>) -> Vec<Resource<'a>> {
        let mut vanished = self.vanished(resource);
        vanished.retain(|resource| !guards_something(*resource));
        vanished
    }
}

/// Whether deleting a resource would lose a deny that stands against an allow elsewhere. The backend may
/// serve the thing without listing it, or have it again tomorrow.
fn guards_something(resource: Resource<'_>) -> bool {
    let names_of = |resource: Resource<'_>, access| {
        let grants = resource.grants().map(|grant| grant.permission);
        let matching = grants.filter(move |permission| permission.access == access);
        matching
            .map(|permission| permission.name)
            .collect::<Vec<_>>()
    };
    let denied: Vec<_> = resource
        .subtree()
        .flat_map(|inner| names_of(inner, Access::Deny))
        .collect();
    if denied.is_empty() {
        return false;
    }
    // On a map server, `read` on a route opens the tiles of every layer that is not denied.
    let has_layers = resource
        .subtree()
        .any(|it| it.resource_type() == ResourceType::Layer);
    let beside = resource.root().children();
    let routes = beside.filter(|it| has_layers && it.resource_type() == ResourceType::Route);
    let mut allowed = resource
        .ancestors()
        .skip(1)
        .chain(routes.flat_map(Resource::subtree))
        .flat_map(|outer| names_of(outer, Access::Allow));
    allowed.any(|name| denied.contains(&name) || (has_layers && name == Permission::READ))
}
