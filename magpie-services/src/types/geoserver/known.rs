//! The layer that GeoServer would take a name for, as far as the inventory tells.

use magpie_core::ResourceType::{Layer, Workspace};
use magpie_core::{Extent, Inventory, KnownLayer, Resource, Topic, fold_name};
use smallvec::SmallVec;

use super::scope::{Scope, meant};
use crate::ows::{Name, Protocol};
use crate::refusal::excerpt;
use crate::{Groups, Questions, Refusal};

type Candidates<'a> = SmallVec<[KnownLayer<'a>; 2]>;

impl<'a> Scope<'a> {
    /// Asks about a name if the inventory knows better than the name's own spelling. Returns whether it
    /// does.
    pub(super) fn ask_by_inventory(
        self,
        name: &Name,
        protocol: Protocol,
        groups: &mut Groups,
        asked: &mut Questions,
    ) -> Result<bool, Refusal> {
        let Some(inventory) = self.service.inventory() else {
            return Ok(false);
        };
        let (prefix, local) = match name.text.split_once(':') {
            Some((prefix, local)) => (Some(prefix.trim()), local.trim()),
            None => (None, name.text.as_str()),
        };
        if let Some(uri) = &name.namespace {
            return self.ask_by_namespace(inventory, uri, prefix, local, asked);
        }
        let workspace = match (prefix, self.path.workspace) {
            (None, None) => {
                return Ok(self.ask_about_global_name(inventory, local, protocol, groups, asked));
            }
            (Some(prefix), Some(fixed)) if fold_name(prefix) != fold_name(fixed) => {
                return Ok(false);
            }
            (Some(prefix), None) => workspace_meant(inventory, prefix),
            (_, Some(fixed)) => fixed,
        };

        let is_as_spelled =
            prefix.is_none_or(|prefix| prefix == workspace) || self.path.workspace.is_some();
        if is_as_spelled && !protocol.has_groups() {
            return Ok(false);
        }
        let mut candidates: Candidates = match prefix {
            Some(prefix) if name.text.len() == prefix.len() + 1 + local.len() && is_as_spelled => {
                inventory.called(&name.text).collect()
            }
            _ => inventory.called(&format!("{workspace}:{local}")).collect(),
        };
        // Under a workspace, a name that is none of its own is a global group.
        if candidates.is_empty() && self.path.workspace.is_some() {
            candidates.extend(
                inventory
                    .called(local)
                    .filter(|it| !it.name().contains(':')),
            );
        }
        if protocol.has_groups() && candidates.iter().any(|layer| layer.is_group()) {
            self.ask_about_each(&candidates, protocol, groups, asked);
        } else if !is_as_spelled {
            self.ask_about_member(workspace, local, Layer, asked);
        } else {
            return Ok(false);
        }
        // A registered workspace of that very name may be one that the inventory lacks.
        Ok(is_as_spelled || !prefix.is_some_and(|prefix| self.has_workspace(prefix)))
    }

    /// Under a workspace that does not exist, GeoServer looks for a bare name in all of them.
    pub(super) fn ask_about_other_workspaces(
        self,
        name: &str,
        protocol: Protocol,
        groups: &mut Groups,
        asked: &mut Questions,
    ) {
        let (Some(inventory), Some(fixed)) = (self.service.inventory(), self.path.workspace) else {
            return;
        };
        if name.contains(':') || self.has_workspace(fixed) {
            return;
        }
        if inventory
            .called(&format!("{fixed}:{name}"))
            .next()
            .is_none()
        {
            let in_workspaces = inventory.called(name).filter(|it| split(*it).0.is_some());
            let candidates: Candidates = in_workspaces.collect();
            self.ask_about_each(&candidates, protocol, groups, asked);
        }
    }

    /// The URI decides, whatever the prefix is.
    fn ask_by_namespace(
        self,
        inventory: &Inventory,
        uri: &str,
        prefix: Option<&str>,
        local: &str,
        asked: &mut Questions,
    ) -> Result<bool, Refusal> {
        let mut workspaces: SmallVec<[&str; 2]> = inventory.workspaces_of(uri).collect();
        let has_namespace = |name: &str| inventory.namespaces().any(|(_, own)| own == name);
        if let Some(fixed) = self.path.workspace {
            // A virtual service has no layer of another workspace.
            let is_fixed = |name: &str| fold_name(name) == fold_name(fixed);
            if workspaces.is_empty() || prefix.is_some_and(is_fixed) {
                return Ok(false);
            }
            workspaces.retain(|workspace| is_fixed(workspace));
            if workspaces.is_empty() && prefix.is_some() {
                return Err(Refusal::OutsideWorkspace(excerpt(local)));
            }
        } else if workspaces.is_empty() {
            // The prefix has been taken from its workspace, and given to one that is not advertised.
            if prefix.is_some_and(has_namespace) {
                self.ask_about_everything(asked);
            }
        } else if let Some(prefix) = prefix.filter(|it| !workspaces.contains(it))
            && (self.has_workspace(prefix) || has_namespace(prefix))
        {
            // Where the declaration is out of scope, the prefix keeps its usual meaning.
            workspaces.push(prefix);
        }
        for workspace in &workspaces {
            self.ask_about_member(workspace, local, Layer, asked);
            // QGIS Server and MapServer disregard namespaces.
            if !self.has_workspace(workspace)
                && !inventory.is_exhaustive()
                && inventory.layer(local).is_some()
            {
                self.ask_about_namesakes(workspace, local, asked);
            }
        }
        Ok(!workspaces.is_empty())
    }

    /// A bare name is the default workspace's layer, else one in any workspace, or else a group.
    fn ask_about_global_name(
        self,
        inventory: &'a Inventory,
        name: &str,
        protocol: Protocol,
        groups: &mut Groups,
        asked: &mut Questions,
    ) -> bool {
        let can_be_meant = |layer: &KnownLayer| protocol.has_groups() || layer.has_own_data();
        let mut candidates: Candidates = inventory.called(name).filter(can_be_meant).collect();
        let is_spelled_so = |layer: &KnownLayer| split(*layer).1 == name;
        let is_default = |layer: &KnownLayer| {
            let workspace = split(*layer).0;
            workspace.is_some() && workspace == inventory.default_workspace()
        };
        let Some(spelled_so) = candidates.iter().copied().find(is_spelled_so) else {
            return false;
        };
        if candidates
            .iter()
            .any(|it| is_default(it) && is_spelled_so(it) && it.has_own_data())
        {
            candidates.retain(|layer| is_default(layer) || split(*layer).0.is_none());
        }
        self.ask_about_each(&candidates, protocol, groups, asked);
        // A layer that is not advertised may come first.
        if !inventory.is_exhaustive() {
            let ask = |asked: &mut Questions| self.ask_about_namesakes("", name, asked);
            asked.ask_remembered(
                self.operation,
                self.service,
                spelled_so,
                Topic::Namesakes,
                ask,
            );
        }
        true
    }

    fn ask_about_each(
        self,
        layers: &[KnownLayer],
        protocol: Protocol,
        groups: &mut Groups,
        asked: &mut Questions,
    ) {
        for layer in layers.iter().copied() {
            if protocol.has_groups() {
                groups.ask_about(layer, asked, &mut |layer, asked| {
                    self.ask_about_known(layer, asked)
                });
            } else {
                self.ask_about_known(layer, asked);
            }
        }
    }

    /// Asks about what a layer or a group stands for by its own name.
    pub(super) fn ask_about_known(self, layer: KnownLayer, asked: &mut Questions) {
        match (split(layer), self.path.workspace) {
            ((Some(workspace), name), _) => {
                self.ask_about_member(workspace, name, Layer, asked);
            }
            // It may be a global group whose members the capabilities do not give.
            ((None, name), _) if !layer.is_group() => {
                self.ask_about_bare(name, Protocol::Wms, asked)
            }
            ((None, name), Some(fixed)) if self.has_layer(fixed, name) => {
                self.ask_about_member(fixed, name, Layer, asked);
            }
            ((None, name), _) => {
                asked.ask(self.operation, self.service, Extent::Below);
                // A global group stands in paths where a workspace does, and is registered as one.
                for namesake in meant(self.service, name, Workspace) {
                    asked.ask(self.operation, namesake, Extent::Exact);
                }
            }
        }
    }
}

/// Whether the first segment of a virtual service's path is a global group, and so no workspace.
pub(super) fn is_global_group(service: Resource, segment: &str) -> bool {
    let Some(inventory) = service.inventory() else {
        return false;
    };
    if inventory.called(segment).all(|it| split(it).0.is_some()) {
        return false;
    }
    let segment = fold_name(segment);
    let mut workspaces = inventory.layers().filter_map(|it| split(it).0).peekable();
    // A backend without workspaces has no virtual services.
    workspaces.peek().is_some() && workspaces.all(|workspace| fold_name(workspace) != segment)
}

/// The workspace that a prefix stands for. It may be `default`, or a namespace's URI.
fn workspace_meant<'a>(inventory: &'a Inventory, prefix: &'a str) -> &'a str {
    if prefix == "default" {
        return inventory.default_workspace().unwrap_or(prefix);
    }
    let mut by_uri = inventory.workspaces_of(prefix);
    match (by_uri.next(), by_uri.next()) {
        (Some(only), None) if inventory.namespaces().all(|(_, own)| own != prefix) => only,
        _ => prefix,
    }
}

/// The workspace, if the name has one, and the rest.
fn split(layer: KnownLayer<'_>) -> (Option<&str>, &str) {
    match layer.name().split_once(':') {
        Some((workspace, name)) => (Some(workspace), name),
        None => (None, layer.name()),
    }
}
