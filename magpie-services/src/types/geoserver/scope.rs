//! From the names in a request to GeoServer's workspaces, layers and processes.

use magpie_core::ResourceType::{self, Layer, Process, Workspace};
use magpie_core::{Extent, Permission, Resource, fold_name};
use smallvec::SmallVec;

use super::path::OwsPath;
use crate::ows::{Name, Names, Protocol};
use crate::refusal::excerpt;
use crate::{Questions, Refusal};

/// One operation, at the place in the tree that the path selects.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub(super) service: Resource<'a>,
    pub(super) path: OwsPath<'a>,
    pub(super) operation: Permission,
}

/// Like [`Resource::children_meant`], among the children of one type: a route is never taken for a workspace.
fn meant<'a>(
    parent: Resource<'a>,
    name: &str,
    resource_type: ResourceType,
) -> SmallVec<[Resource<'a>; 2]> {
    let mut found: SmallVec<[Resource; 2]> = parent
        .children_like(name)
        .filter(|child| child.resource_type() == resource_type)
        .collect();
    if found.iter().any(|child| child.name() == name) {
        found.retain(|child| child.name() == name);
    }
    found
}

impl Scope<'_> {
    pub(super) fn ask_about_endpoint(self, asked: &mut Questions) {
        match (self.path.workspace, self.path.layer) {
            (Some(workspace), Some(layer)) => {
                self.ask_about_member(workspace, layer, Layer, asked);
            }
            (Some(workspace), None) => self.ask_about_workspace(workspace, Extent::Exact, asked),
            (None, _) => asked.ask(self.operation, self.service, Extent::Exact),
        }
    }

    pub(super) fn ask_about(
        self,
        names: &Names,
        protocol: Protocol,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        if !names.is_pinned() || self.operation == Permission::GET_GML_OBJECT {
            self.ask_about_everything(asked);
        }
        for name in names.iter() {
            match name.text.split_once(':') {
                // The prefix of a process, as in `gs:Bounds`, is a part of its name.
                Some((prefix, layer)) if protocol != Protocol::Wps => {
                    self.ask_about_prefixed(name, prefix.trim(), layer.trim(), asked)?;
                    // QGIS Server and MapServer drop the prefix of a type, and GeoServer tries an unknown one
                    // as a namespace.
                    if protocol == Protocol::Wfs && !self.has_workspace(prefix.trim()) {
                        self.ask_about_namesakes(prefix, layer.trim(), asked);
                    }
                }
                _ => self.ask_about_bare(&name.text, protocol, asked),
            }
        }
        Ok(())
    }

    fn ask_about_bare(self, name: &str, protocol: Protocol, asked: &mut Questions) {
        let Some(workspace) = self.path.workspace else {
            // GeoServer looks for the name in every workspace.
            self.ask_about_everything(asked);
            return;
        };
        let resource_type = if protocol == Protocol::Wps {
            Process
        } else {
            Layer
        };
        self.ask_about_member(workspace, name, resource_type, asked);
        // What is not registered may be a global group, which holds layers of any workspace.
        if resource_type == Layer && !self.has_workspace(workspace) {
            self.ask_about_namesakes(workspace, name, asked);
        }
    }

    fn ask_about_prefixed(
        self,
        name: &Name,
        prefix: &str,
        layer: &str,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        match self.path.workspace {
            Some(fixed) if fold_name(prefix) != fold_name(fixed) => {
                return Err(Refusal::OutsideWorkspace(excerpt(&name.text)));
            }
            Some(_) => {
                self.ask_about_member(prefix, layer, Layer, asked);
            }
            // `default` stands for the default workspace, which may be any.
            None if prefix.is_empty() || fold_name(prefix) == "default" => {
                self.ask_about_everything(asked)
            }
            None => {
                let is_registered = self.ask_about_member(prefix, layer, Layer, asked);
                if name.bound && is_registered {
                    self.ask_about_namesakes(prefix, layer, asked);
                } else if name.bound {
                    self.ask_about_everything(asked);
                }
            }
        }
        Ok(())
    }

    fn has_workspace(self, name: &str) -> bool {
        !meant(self.service, name, Workspace).is_empty()
    }

    /// Asks about the layers of that name in the other workspaces, for a prefix that may stand for any.
    fn ask_about_namesakes(self, prefix: &str, layer: &str, asked: &mut Questions) {
        for workspace in self.service.children() {
            if workspace.resource_type() == Workspace && workspace.name() != prefix {
                for namesake in meant(workspace, layer, Layer) {
                    asked.ask(self.operation, namesake, Extent::Exact);
                }
            }
        }
    }

    fn ask_about_everything(self, asked: &mut Questions) {
        match self.path.workspace {
            Some(workspace) if self.has_workspace(workspace) => {
                self.ask_about_workspace(workspace, Extent::Whole, asked)
            }
            _ => asked.ask(self.operation, self.service, Extent::Whole),
        }
    }

    fn ask_about_workspace(self, name: &str, extent: Extent, asked: &mut Questions) {
        for workspace in self.registered(self.service, name, Workspace, asked) {
            asked.ask(self.operation, workspace, extent);
        }
    }

    /// Returns whether the member is registered.
    fn ask_about_member(
        self,
        workspace: &str,
        name: &str,
        resource_type: ResourceType,
        asked: &mut Questions,
    ) -> bool {
        let mut is_registered = false;
        for workspace in self.registered(self.service, workspace, Workspace, asked) {
            for member in self.registered(workspace, name, resource_type, asked) {
                is_registered = true;
                asked.ask(self.operation, member, Extent::Exact);
            }
        }
        is_registered
    }

    /// The children that `name` means. If there are none, it is something unregistered below `parent`.
    fn registered<'r>(
        self,
        parent: Resource<'r>,
        name: &str,
        resource_type: ResourceType,
        asked: &mut Questions,
    ) -> SmallVec<[Resource<'r>; 2]> {
        let found = meant(parent, name, resource_type);
        if found.is_empty() || parent.may_tell_apart(name) {
            asked.ask(self.operation, parent, Extent::Below);
        }
        found
    }
}
