//! From the names in a request to GeoServer's workspaces, layers and processes.

use magpie_core::ResourceType::{self, Layer, Process, Workspace};
use magpie_core::{Extent, Inventory, Permission, Resource, fold_name};
use smallvec::SmallVec;

use super::known::is_global_group;
use super::path::OwsPath;
use crate::ows::{Name, Names, Protocol};
use crate::refusal::excerpt;
use crate::{Groups, Questions, Refusal};

/// In how many places the id of a coverage is tried as a workspace and a layer.
const MOST_SPLITS: usize = 8;

/// One operation, at the place in the tree that the path selects.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub(super) service: Resource<'a>,
    pub(super) path: OwsPath<'a>,
    pub(super) operation: Permission,
}

/// Like [`Resource::children_meant`], among the children of one type: a route is never taken for a workspace.
pub(super) fn meant<'a>(
    parent: Resource<'a>,
    name: &str,
    resource_type: ResourceType,
) -> SmallVec<[Resource<'a>; 2]> {
    let fits = |child: &Resource| child.resource_type() == resource_type;
    match parent.child(name).filter(fits) {
        Some(exact) => SmallVec::from_slice(&[exact]),
        None => parent.children_like(name).filter(fits).collect(),
    }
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
        if let Some(first) = self.path.workspace
            && is_global_group(self.service, first)
        {
            // A group's virtual service takes names as the global one does.
            let mut global = self;
            global.path.workspace = None;
            global.path.layer = None;
            return global.ask_about(names, protocol, asked);
        }
        if !names.is_pinned() || self.operation == Permission::GET_GML_OBJECT {
            self.ask_about_everything(asked);
        }
        let mut groups =
            Groups::new(self.service, self.operation).remembering(self.path.workspace.is_none());
        for name in names.iter() {
            self.ask_about_name(name, protocol, &mut groups, asked)?;
        }
        for text in names.possible().filter(|text| self.exists(text)) {
            self.ask_about_name(&Name::unbound(text), protocol, &mut groups, asked)?;
        }
        Ok(())
    }

    fn ask_about_name(
        self,
        name: &Name,
        protocol: Protocol,
        groups: &mut Groups,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        if protocol == Protocol::Wps {
            // The prefix of a process, as in `gs:Bounds`, is a part of its name.
            self.ask_about_bare(&name.text, protocol, asked);
            return Ok(());
        }
        self.ask_about_other_workspaces(&name.text, protocol, groups, asked);
        if (protocol == Protocol::Wcs && self.ask_about_coverage_id(&name.text, asked))
            || self.ask_by_inventory(name, protocol, groups, asked)?
        {
            return Ok(());
        }
        let Some((prefix, layer)) = name.text.split_once(':') else {
            self.ask_about_bare(&name.text, protocol, asked);
            return Ok(());
        };
        self.ask_about_prefixed(name, prefix.trim(), layer.trim(), asked)?;
        // QGIS Server and MapServer drop the prefix of a type, and GeoServer tries an unknown one as a
        // namespace.
        if protocol == Protocol::Wfs && !self.has_workspace(prefix.trim()) {
            self.ask_about_namesakes(prefix, layer.trim(), asked);
        }
        Ok(())
    }

    /// WCS 2 writes `workspace__layer`, and every `__` is tried as the split. Returns whether the name is
    /// of that kind.
    fn ask_about_coverage_id(self, id: &str, asked: &mut Questions) -> bool {
        let is_in_scope = |workspace: &str| {
            let fixed = self.path.workspace;
            !workspace.is_empty()
                && fixed.is_none_or(|fixed| fold_name(fixed) == fold_name(workspace))
        };
        let underscores = id.match_indices('_').filter(|_| !id.contains(':'));
        let mut splits: Vec<_> = underscores
            .filter_map(|(at, _)| Some((id.get(..at)?, id.get(at..)?.strip_prefix("__")?)))
            .filter(|(workspace, _)| is_in_scope(workspace))
            .take(MOST_SPLITS + 1)
            .collect();
        if splits.is_empty() {
            return false;
        }
        if splits.len() > MOST_SPLITS || splits.iter().any(|(it, _)| fold_name(it) == "default") {
            self.ask_about_everything(asked);
        }
        let exists =
            |(workspace, layer): &(&str, &str)| self.exists(&format!("{workspace}:{layer}"));
        if splits.iter().any(exists) {
            splits.retain(exists);
        }
        for (workspace, layer) in splits {
            self.ask_about_member(workspace, layer, Layer, asked);
        }
        // Newer releases also take a bare name.
        self.ask_about_namesakes("", id, asked);
        for layer in self
            .service
            .inventory()
            .into_iter()
            .flat_map(|it| it.called(id))
        {
            self.ask_about_known(layer, asked);
        }
        true
    }

    /// Whether a layer of that name is registered, or known to the inventory.
    fn exists(self, name: &str) -> bool {
        let is_known = |inventory: &Inventory| inventory.called(name).next().is_some();
        let (workspace, layer) = match name.split_once(':') {
            Some(split) => split,
            None => (self.path.workspace.unwrap_or_default(), name),
        };
        self.service.inventory().is_some_and(is_known) || self.has_layer(workspace, layer)
    }

    pub(super) fn has_layer(self, workspace: &str, layer: &str) -> bool {
        let workspaces = meant(self.service, workspace, Workspace);
        workspaces
            .into_iter()
            .any(|it| !meant(it, layer, Layer).is_empty())
    }

    pub(super) fn ask_about_bare(self, name: &str, protocol: Protocol, asked: &mut Questions) {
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
                if name.namespace.is_some() && is_registered {
                    self.ask_about_namesakes(prefix, layer, asked);
                } else if name.namespace.is_some() {
                    self.ask_about_everything(asked);
                }
            }
        }
        Ok(())
    }

    pub(super) fn has_workspace(self, name: &str) -> bool {
        !meant(self.service, name, Workspace).is_empty()
    }

    /// Asks about the layers of that name in the other workspaces, for a prefix that may stand for any.
    pub(super) fn ask_about_namesakes(self, prefix: &str, layer: &str, asked: &mut Questions) {
        for workspace in self.service.children() {
            if workspace.resource_type() == Workspace && workspace.name() != prefix {
                for namesake in meant(workspace, layer, Layer) {
                    asked.ask(self.operation, namesake, Extent::Exact);
                }
            }
        }
    }

    pub(super) fn ask_about_everything(self, asked: &mut Questions) {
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
    pub(super) fn ask_about_member(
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
        let is_exact = found.first().is_some_and(|child| child.name() == name);
        if found.is_empty() || (!is_exact && parent.may_tell_apart(name)) {
            asked.ask(self.operation, parent, Extent::Below);
        }
        found
    }
}
