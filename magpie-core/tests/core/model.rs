//! A site kept as plain lists, and random edits to it.

use std::collections::{BTreeMap, BTreeSet};

use magpie_core::*;
use proptest::prelude::*;

pub(crate) const ADMINISTRATORS: GroupId = GroupId::new(1);
pub(crate) const PUBLIC: GroupId = GroupId::new(2);
pub(crate) const NAMES: [Permission; 2] = [Permission::READ, Permission::WRITE];

#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
    pub(crate) users: BTreeSet<UserId>,
    pub(crate) groups: BTreeSet<GroupId>,
    pub(crate) members: BTreeSet<(UserId, GroupId)>,
    pub(crate) nodes: BTreeMap<ResourceId, Node>,
    pub(crate) grants: Vec<Grant>,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    parent: Option<ResourceId>,
    name: String,
    /// The name that it was created with, which it is still shown by after a rename.
    first_name: String,
    pub(crate) resource_type: ResourceType,
}

/// Random numbers, which [`Model::edit`] reads as a change that fits the site as it then is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edit {
    /// Chooses the kind of change. Common kinds have more numbers.
    kind: u8,
    /// Chooses what is changed.
    target: usize,
    /// Chooses the group or holder, or the case of a name.
    partner: usize,
    /// Chooses the name, the permission and the like.
    detail: usize,
}

pub(crate) fn edits(most: usize) -> impl Strategy<Value = Vec<Edit>> {
    let numbers = (0..40u8, 0..1000usize, 0..1000usize, 0..1000usize);
    let edit = numbers.prop_map(|(kind, target, partner, detail)| Edit {
        kind,
        target,
        partner,
        detail,
    });
    prop::collection::vec(edit, 0..most)
}

fn pick<T: Copy>(items: impl IntoIterator<Item = T>, at: usize) -> Option<T> {
    let items: Vec<T> = items.into_iter().collect();
    items.get(at % items.len().max(1)).copied()
}

fn user(id: UserId) -> Change {
    Change::CreateUser(User::new(
        id,
        format!("u{id}"),
        format!("u{id}@example.org"),
    ))
}

fn group(id: GroupId) -> Change {
    Change::CreateGroup(Group::new(id, format!("g{id}")))
}

impl Model {
    /// Runs the edits on a model and, change by change, on a policy. Snapshots taken on the way
    /// must not move.
    pub(crate) fn run(edits: &[Edit]) -> (Self, Policy) {
        let mut model = Self {
            groups: [ADMINISTRATORS, PUBLIC].into(),
            ..Self::default()
        };
        let mut policy = model.build();
        let mut kept = Vec::new();
        for (step, edit) in edits.iter().enumerate() {
            if step % 40 == 39 {
                kept.push((policy.clone(), model.clone()));
            }
            if let Some(change) = model.edit(*edit, policy.next_ids()) {
                policy.apply(&change).unwrap();
            }
        }
        for (snapshot, model) in kept {
            model.assert_is(&snapshot);
        }
        (model, policy)
    }

    pub(crate) fn assert_is(&self, policy: &Policy) {
        let mut afresh = self.build();
        afresh.reserve_ids(policy.next_ids());
        assert!(afresh == *policy, "{self:?}");
    }

    fn build(&self) -> Policy {
        let mut roles = Roles::default();
        roles.administrators = Some(ADMINISTRATORS);
        roles.anonymous_group = Some(PUBLIC);
        let mut changes = Vec::new();
        changes.extend(self.users.iter().copied().map(user));
        changes.extend(self.groups.iter().copied().map(group));
        changes.push(Change::SetRoles(roles));
        for (user, group) in &self.members {
            changes.push(Change::AddMember(*user, *group));
        }
        changes.extend(self.nodes.iter().map(|(id, node)| node.creation(*id)));
        // The order in which grants were made must not matter.
        changes.extend(self.grants.iter().rev().copied().map(Change::Grant));
        let mut policy = Policy::new();
        for change in changes {
            policy.apply(&change).unwrap();
        }
        policy
    }

    /// Makes an edit, and returns the same as a change. An edit that does not fit is skipped.
    fn edit(&mut self, edit: Edit, next: NextIds) -> Option<Change> {
        let name = format!("{}{}", ["n", "N"][edit.partner % 2], edit.detail % 90);
        let node = pick(self.nodes.keys().copied(), edit.target);
        match edit.kind {
            0 | 1 => {
                self.users.insert(next.user);
                Some(user(next.user))
            }
            2 => {
                self.groups.insert(next.group);
                Some(group(next.group))
            }
            3..=7 => self.toggle_membership(edit),
            8 if self.children(None).count() < 2 => {
                self.create(next.resource, None, name, ResourceType::Service)
            }
            9..=15 if !self.nodes[&node?].resource_type.is_leaf() => {
                let types = [
                    ResourceType::File,
                    ResourceType::Directory,
                    ResourceType::Directory,
                ];
                self.create(next.resource, node, name, types[edit.detail % 3])
            }
            16 if self.is_free(self.nodes[&node?].parent, &name) => {
                self.nodes.get_mut(&node?)?.name = name.clone();
                Some(Change::RenameResource(node?, name))
            }
            17 if edit.detail.is_multiple_of(3) => Some(self.delete_resource(node?)),
            17 if edit.detail % 3 == 1 => Some(self.delete_user(*pick(&self.users, edit.target)?)),
            // The two built-in groups are never deleted.
            17 => Some(self.delete_group(*pick(self.groups.iter().skip(2), edit.target)?)),
            18.. => self.toggle_grant(node?, edit),
            _ => None,
        }
    }

    fn toggle_membership(&mut self, edit: Edit) -> Option<Change> {
        let user = *pick(&self.users, edit.target)?;
        // The administrators' group is seldom a choice, since its members are allowed everything.
        let skipped = usize::from(!edit.detail.is_multiple_of(8));
        let group = *pick(self.groups.iter().skip(skipped), edit.partner)?;
        if self.members.remove(&(user, group)) {
            return Some(Change::RemoveMember(user, group));
        }
        self.members.insert((user, group));
        Some(Change::AddMember(user, group))
    }

    fn toggle_grant(&mut self, resource: ResourceId, edit: Edit) -> Option<Change> {
        let users = self.users.iter().copied().map(Holder::User).take(3);
        let groups = self.groups.iter().copied().map(Holder::Group);
        let holder = pick(users.chain(groups), edit.partner)?;
        let sets = PermissionSet::variants(NAMES[edit.detail % 2]);
        let new = Grant::new(holder, resource, sets[edit.detail / 2 % 4]);
        let place = |grant: &Grant| (grant.holder, grant.resource, grant.permission.name);
        if let Some(at) = self.grants.iter().position(|old| place(old) == place(&new)) {
            return Some(Change::Revoke(self.grants.remove(at)));
        }
        self.grants.push(new);
        Some(Change::Grant(new))
    }

    fn create(
        &mut self,
        id: ResourceId,
        parent: Option<ResourceId>,
        name: String,
        resource_type: ResourceType,
    ) -> Option<Change> {
        if !self.is_free(parent, &name) {
            return None;
        }
        let node = Node {
            parent,
            first_name: name.clone(),
            name,
            resource_type,
        };
        let change = node.creation(id);
        self.nodes.insert(id, node);
        Some(change)
    }

    fn delete_resource(&mut self, top: ResourceId) -> Change {
        let doomed = self.subtree(top);
        self.nodes.retain(|id, _| !doomed.contains(id));
        self.grants
            .retain(|grant| !doomed.contains(&grant.resource));
        Change::DeleteResource(top)
    }

    fn delete_user(&mut self, id: UserId) -> Change {
        self.users.remove(&id);
        self.members.retain(|(user, _)| *user != id);
        self.grants.retain(|grant| grant.holder != Holder::User(id));
        Change::DeleteUser(id)
    }

    fn delete_group(&mut self, id: GroupId) -> Change {
        self.groups.remove(&id);
        self.members.retain(|(_, group)| *group != id);
        self.grants
            .retain(|grant| grant.holder != Holder::Group(id));
        Change::DeleteGroup(id)
    }

    fn children(&self, parent: Option<ResourceId>) -> impl Iterator<Item = &Node> {
        self.nodes
            .values()
            .filter(move |node| node.parent == parent)
    }

    fn is_free(&self, parent: Option<ResourceId>, name: &str) -> bool {
        self.children(parent).all(|node| node.name != name)
    }

    fn ancestors(&self, id: ResourceId) -> Vec<ResourceId> {
        std::iter::successors(Some(id), |id| self.nodes[id].parent).collect()
    }

    pub(crate) fn subtree(&self, top: ResourceId) -> Vec<ResourceId> {
        self.nodes
            .keys()
            .copied()
            .filter(|id| self.ancestors(*id).contains(&top))
            .collect()
    }

    /// Resolution, step by step as the docs describe it.
    pub(crate) fn resolve(
        &self,
        user: UserId,
        name: Permission,
        start: ResourceId,
        exact: bool,
    ) -> (Access, Reason) {
        if self.members.contains(&(user, ADMINISTRATORS)) {
            return (Access::Allow, Reason::Administrator);
        }
        for tier in self.tiers(user) {
            for resource in self.ancestors(start) {
                let with_match = exact && resource == start;
                let here: Vec<_> = self
                    .grants
                    .iter()
                    .filter(|grant| grant.resource == resource && grant.permission.name == name)
                    .filter(|grant| tier.contains(&grant.holder))
                    .filter(|grant| with_match || grant.permission.scope == Scope::Recursive)
                    .collect();
                let Some(top) = here.iter().max_by_key(|grant| grant.permission) else {
                    continue;
                };
                let equals = here
                    .iter()
                    .filter(|grant| grant.permission == top.permission);
                let reason = if equals.count() > 1 {
                    Reason::Multiple
                } else {
                    Reason::Holder(top.holder)
                };
                return (top.permission.access, reason);
            }
        }
        (Access::Deny, Reason::NoPermission)
    }

    /// The holders whose grants count for a user, best first: the user, their groups, the public.
    fn tiers(&self, user: UserId) -> [Vec<Holder>; 3] {
        let (public, groups) = self
            .members
            .iter()
            .filter(|(member, _)| *member == user)
            .map(|(_, group)| Holder::Group(*group))
            .partition(|holder| *holder == Holder::Group(PUBLIC));
        [vec![Holder::User(user)], groups, public]
    }
}

impl Node {
    fn creation(&self, id: ResourceId) -> Change {
        let Some(parent) = self.parent else {
            let service = Service::new("thredds", "http://localhost");
            return Change::create_service(id, &self.name, service);
        };
        Change::create_resource(id, parent, &self.name, self.resource_type)
            .displayed_as(Some(&self.first_name))
    }
}
