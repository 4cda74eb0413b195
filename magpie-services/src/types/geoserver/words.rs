//! The resources that a loose word may name.

use magpie_core::Resource;
use magpie_core::ResourceType::Workspace;

/// The workspaces of that name, and the layers and processes of that name in any workspace.
pub(super) fn resources_like<'a>(service: Resource<'a>, word: &str) -> Vec<Resource<'a>> {
    let is_workspace = |resource: &Resource| resource.resource_type() == Workspace;
    let mut found: Vec<_> = service.children_like(word).filter(is_workspace).collect();
    for workspace in service.children().filter(is_workspace) {
        found.extend(workspace.children_like(word));
    }
    found
}
