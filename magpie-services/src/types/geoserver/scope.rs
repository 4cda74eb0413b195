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
fn meant<'a>(parent: Resource<'a>, name: &str, kind: ResourceType) -> SmallVec<[Resource<'a>; 2]> {
    let mut found: SmallVec<[Resource; 2]> = parent
        .children_like(name)
        .filter(|child| child.resource_type() == kind)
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
                _ = self.ask_about_member(workspace, layer, Layer, asked)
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
        names
            .iter()
            .try_for_each(|name| self.ask_about_name(name, protocol, asked))
    }

    pub(super) fn ask_about_name(
        self,
        name: &Name,
        protocol: Protocol,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        let prefixed = name
            .text
            .split_once(':')
            .filter(|_| protocol != Protocol::Wps);
        match (
            prefixed.map(|(prefix, layer)| (prefix.trim(), layer.trim())),
            self.path.workspace,
        ) {
            (Some((prefix, _)), Some(fixed)) if fold_name(prefix) != fold_name(fixed) => {
                return Err(Refusal::OutsideWorkspace(excerpt(&name.text)));
            }
            (None | Some(("", _)), None) => self.ask_about_everything(asked),
            (None, Some(fixed)) => {
                let kind = if protocol == Protocol::Wps {
                    Process
                } else {
                    Layer
                };
                self.ask_about_member(fixed, &name.text, kind, asked);
            }
            (Some((prefix, layer)), fixed) => {
                let is_registered = self.ask_about_member(prefix, layer, Layer, asked);
                match (name.bound && fixed.is_none(), is_registered) {
                    (true, true) => self.ask_about_namesakes(prefix, layer, asked),
                    (true, false) => self.ask_about_everything(asked),
                    (false, _) => {}
                }
            }
        }
        Ok(())
    }

    /// A prefix that the request binds may stand for any workspace.
    fn ask_about_namesakes(self, prefix: &str, layer: &str, asked: &mut Questions) {
        for other in self
            .service
            .children()
            .filter(|it| it.resource_type() == Workspace && it.name() != prefix)
        {
            meant(other, layer, Layer)
                .into_iter()
                .for_each(|it| asked.ask(self.operation, it, Extent::Exact));
        }
    }

    fn ask_about_everything(self, asked: &mut Questions) {
        match self.path.workspace {
            Some(workspace) => self.ask_about_workspace(workspace, Extent::Whole, asked),
            None => asked.ask(self.operation, self.service, Extent::Whole),
        }
    }

    fn ask_about_workspace(self, name: &str, extent: Extent, asked: &mut Questions) {
        self.registered(self.service, name, Workspace, asked)
            .into_iter()
            .for_each(|it| asked.ask(self.operation, it, extent));
    }

    /// Returns whether the member is registered.
    fn ask_about_member(
        self,
        workspace: &str,
        name: &str,
        kind: ResourceType,
        asked: &mut Questions,
    ) -> bool {
        let mut is_registered = false;
        for workspace in self.registered(self.service, workspace, Workspace, asked) {
            for member in self.registered(workspace, name, kind, asked) {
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
        kind: ResourceType,
        asked: &mut Questions,
    ) -> SmallVec<[Resource<'r>; 2]> {
        let found = meant(parent, name, kind);
        if found.is_empty() {
            asked.ask(self.operation, parent, Extent::Below);
        }
        found
    }
}
