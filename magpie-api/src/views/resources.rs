//! Resources, alone and in trees.

use std::collections::BTreeMap;

use magpie_core::Resource;
use schemars::JsonSchema;
use serde::Serialize;

use super::permissions::PermissionList;

/// Resources by id.
pub(crate) type Tree = BTreeMap<u32, ResourceView>;

#[derive(Serialize, JsonSchema)]
pub(crate) struct ResourceView {
    resource_name: String,
    resource_display_name: String,
    resource_type: &'static str,
    resource_id: u32,
    parent_id: Option<u32>,
    root_service_id: Option<u32>,
    #[serde(flatten)]
    permissions: Option<PermissionList>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) children: Option<Tree>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) parent: Option<Tree>,
}

impl ResourceView {
    pub(crate) fn new(resource: Resource<'_>, permissions: Option<PermissionList>) -> Self {
        Self {
            resource_name: resource.name().to_owned(),
            resource_display_name: resource.display_name().to_owned(),
            resource_type: resource.resource_type().as_str(),
            resource_id: resource.id().get(),
            parent_id: resource.parent().map(|parent| parent.id().get()),
            root_service_id: resource.parent().map(|_| resource.root().id().get()),
            permissions,
            children: None,
            parent: None,
        }
    }

    pub(crate) fn into_tree(self) -> Tree {
        [(self.resource_id, self)].into()
    }
}

/// A resource outside any tree, where only its path tells which it is.
#[derive(Serialize)]
pub struct LocatedResource {
    resource_path: String,
    #[serde(flatten)]
    resource: ResourceView,
}

impl From<Resource<'_>> for LocatedResource {
    fn from(resource: Resource<'_>) -> Self {
        Self {
            resource_path: resource.path(),
            resource: ResourceView::new(resource, None),
        }
    }
}

/// What is under `top`. A resource for which `permissions` gives `None` is left out, with all
/// under it.
pub(crate) fn tree(
    top: Resource<'_>,
    permissions: &dyn Fn(Resource<'_>) -> Option<PermissionList>,
) -> Tree {
    let mut children = Tree::new();
    for child in top.children() {
        if let Some(list) = permissions(child) {
            let mut view = ResourceView::new(child, Some(list));
            view.children = Some(tree(child, permissions));
            children.insert(child.id().get(), view);
        }
    }
    children
}
