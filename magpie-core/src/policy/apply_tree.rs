//! Changes to services, resources and grants. Each checks everything before it writes anything.

use std::sync::Arc;

use super::Policy;
use super::grant_index::GrantKey;
use super::resource::{Node, Terms};
use crate::ChangeError::{self, Exists, Missing};
use crate::collections::{Children, SmallMap};
use crate::{
    Grant, Holder, Inventory, MAX_DEPTH, Permission, Resource, ResourceId, ResourceType, Service,
    fold_name,
};

impl Policy {
    pub(super) fn create_service(
        &mut self,
        id: ResourceId,
        name: &str,
        service: &Service,
    ) -> Result<(), ChangeError> {
        self.insert_node(Node {
            id,
            parent: None,
            root: id,
            depth: 0,
            resource_type: ResourceType::Service,
            name: name.into(),
            display_name: None,
            children: Children::None,
            holder_bits: 0,
            grants: SmallMap::Empty,
        })?;
        self.forest
            .services
            .insert(id.get(), Arc::new(service.clone()));
        Ok(())
    }

    pub(super) fn update_service(
        &mut self,
        id: ResourceId,
        service: &Service,
    ) -> Result<(), ChangeError> {
        let Some(stored) = self.forest.services.get_mut(id.get()) else {
            return Err(Missing(format!("service {id}")));
        };
        *stored = Arc::new(service.clone());
        Ok(())
    }

    pub(super) fn set_inventory(
        &mut self,
        id: ResourceId,
        inventory: Option<Arc<Inventory>>,
    ) -> Result<(), ChangeError> {
        if self.forest.services.get(id.get()).is_none() {
            return Err(Missing(format!("service {id}")));
        }
        self.forest.inventories.remove(id.get());
        if let Some(inventory) = inventory {
            self.forest.inventories.insert(id.get(), (id, inventory));
        }
        Ok(())
    }

    pub(super) fn create_resource(
        &mut self,
        id: ResourceId,
        parent: ResourceId,
        name: &str,
        display_name: Option<&str>,
        resource_type: ResourceType,
    ) -> Result<(), ChangeError> {
        let above = self.existing(parent)?;
        if resource_type == ResourceType::Service {
            return Err(ChangeError::NestedService);
        }
        if above.depth() >= MAX_DEPTH {
            return Err(ChangeError::TooDeep);
        }
        self.insert_node(Node {
            id,
            parent: Some(parent),
            root: above.node.root,
            depth: above.node.depth + 1,
            resource_type,
            name: name.into(),
            display_name: display_name
                .filter(|text| *text != name)
                .map(|text| Arc::new(text.to_owned())),
            children: Children::None,
            holder_bits: 0,
            grants: SmallMap::Empty,
        })
    }

    pub(super) fn rename_resource(
        &mut self,
        id: ResourceId,
        name: &str,
    ) -> Result<(), ChangeError> {
        let resource = self.existing(id)?;
        let mut node = resource.node.clone();
        let shown = resource.display_name().to_owned();
        self.check_name_is_free(node.parent, name)?;
        self.unlink(&node)?;
        node.name = name.into();
        // A resource keeps its display name, while a service is always shown by its name.
        node.display_name = (node.parent.is_some() && shown != name).then(|| Arc::new(shown));
        self.link(node)
    }

    pub(super) fn delete_resource(&mut self, id: ResourceId) -> Result<(), ChangeError> {
        let top = self.existing(id)?;
        let mut ids = Vec::new();
        let mut keys = Vec::new();
        let mut dated = Vec::new();
        for resource in top.subtree() {
            ids.push(resource.id());
            for grant in resource.grants() {
                keys.push(GrantKey::new(grant, resource));
                if !grant.period.is_always() {
                    dated.push(slot_of(grant));
                }
            }
        }
        self.unlink(&top.node.clone())?;
        self.forest.services.remove(id.get());
        self.forest.inventories.remove(id.get());
        for key in &keys {
            self.grant_index.remove(key);
        }
        for id in ids {
            self.forest.nodes.remove(id.get());
        }
        for slot in &dated {
            self.forest.periods.remove_mut(slot);
        }
        self.drop_void_offices();
        Ok(())
    }

    pub(super) fn add_grant(&mut self, grant: Grant) -> Result<(), ChangeError> {
        self.check_holder(grant.holder)?;
        let resource = self.existing(grant.resource)?;
        let set = grant.permission;
        if resource.grant(grant.holder, set.name).is_some() {
            return Err(Exists(format!(
                "a grant of {} on resource {}",
                set.name, grant.resource
            )));
        }
        self.grant_index.insert(GrantKey::new(grant, resource));
        let terms = Terms {
            access: set.access,
            scope: set.scope,
            is_dated: !grant.period.is_always(),
        };
        if terms.is_dated {
            self.forest.periods.insert_mut(slot_of(grant), grant.period);
        }
        let node = self.node_mut(grant.resource)?;
        node.grants.insert((grant.holder, set.name), terms);
        node.note_holders();
        Ok(())
    }

    pub(super) fn remove_grant(&mut self, grant: Grant) -> Result<(), ChangeError> {
        let resource = self.existing(grant.resource)?;
        if resource.grant(grant.holder, grant.permission.name) != Some(grant) {
            return Err(Missing(format!(
                "grant of {} on resource {}",
                grant.permission, grant.resource
            )));
        }
        self.grant_index.remove(&GrantKey::new(grant, resource));
        self.forest.periods.remove_mut(&slot_of(grant));
        let node = self.node_mut(grant.resource)?;
        node.grants.remove(&(grant.holder, grant.permission.name));
        node.note_holders();
        Ok(())
    }

    fn insert_node(&mut self, node: Node) -> Result<(), ChangeError> {
        if self.resource(node.id).is_some() {
            return Err(Exists(format!("resource {}", node.id)));
        }
        self.check_name_is_free(node.parent, &node.name)?;
        self.next_ids.resource = self.next_ids.resource.max(node.id.next());
        self.link(node)
    }

    fn check_name_is_free(
        &self,
        parent: Option<ResourceId>,
        name: &str,
    ) -> Result<(), ChangeError> {
        let taken = match parent {
            None => self.service_named(name),
            Some(parent) => self.existing(parent)?.child(name),
        };
        let Some(other) = taken else {
            return Ok(());
        };
        let resource_type = other.resource_type();
        Err(Exists(format!("{resource_type} {:?}", other.path())))
    }

    /// Stores a node and enters its name with its parent, or among the services.
    fn link(&mut self, node: Node) -> Result<(), ChangeError> {
        match node.parent {
            None => self.services_by_name.insert(node.name.clone(), node.id),
            Some(parent) => {
                // The list is taken out while it changes, since sorting it reads the siblings'
                // names.
                let mut children = std::mem::take(&mut self.node_mut(parent)?.children);
                let folded_name = |id| {
                    self.resource(id)
                        .map(|child| fold_name(child.name()).into())
                        .unwrap_or_default()
                };
                children.insert(node.id, &fold_name(&node.name), &folded_name);
                self.node_mut(parent)?.children = children;
            }
        }
        self.forest.nodes.insert(node.id.get(), node);
        Ok(())
    }

    /// Takes a node's name from its parent, or from among the services. The node stays stored.
    fn unlink(&mut self, node: &Node) -> Result<(), ChangeError> {
        let Some(parent) = node.parent else {
            self.services_by_name.remove(&node.name);
            return Ok(());
        };
        self.node_mut(parent)?
            .children
            .remove(node.id, &fold_name(&node.name));
        Ok(())
    }

    pub(super) fn existing(&self, id: ResourceId) -> Result<Resource<'_>, ChangeError> {
        self.resource(id)
            .ok_or_else(|| Missing(format!("resource {id}")))
    }

    fn node_mut(&mut self, id: ResourceId) -> Result<&mut Node, ChangeError> {
        self.forest
            .nodes
            .get_mut(id.get())
            .ok_or_else(|| Missing(format!("resource {id}")))
    }
}

fn slot_of(grant: Grant) -> (ResourceId, Holder, Permission) {
    (grant.resource, grant.holder, grant.permission.name)
}
