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
    /// Parent, name and type.
    pub(crate) nodes: BTreeMap<ResourceId, (Option<ResourceId>, String, ResourceType)>,
    shown: BTreeMap<ResourceId, String>,
    pub(crate) grants: Vec<Grant>,
}

pub(crate) type Edit = (u8, usize, usize, usize);

pub(crate) fn edits(most: usize) -> impl Strategy<Value = Vec<Edit>> {
    prop::collection::vec((0..40u8, 0..1000usize, 0..1000usize, 0..1000usize), 0..most)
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
    /// Runs the edits on a model and, change by change, on a policy. Snapshots taken on the way must not move.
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
        (roles.administrators, roles.anonymous_group) = (Some(ADMINISTRATORS), Some(PUBLIC));
        let nodes = self
            .nodes
            .iter()
            .map(|(id, (parent, name, kind))| match parent {
                None => {
                    Change::create_service(*id, name, Service::new("thredds", "http://localhost"))
                }
                Some(parent) => Change::create_resource(*id, *parent, name, *kind)
                    .displayed_as(Some(&self.shown[id])),
            });
        let mut policy = Policy::new();
        (self.users.iter().map(|id| user(*id)))
            .chain(self.groups.iter().map(|id| group(*id)))
            .chain([Change::SetRoles(roles)])
            .chain(
                self.members
                    .iter()
                    .map(|(user, group)| Change::AddMember(*user, *group)),
            )
            .chain(nodes)
            .chain(self.grants.iter().rev().map(|grant| Change::Grant(*grant)))
            .for_each(|change| policy.apply(&change).unwrap());
        policy
    }

    fn edit(&mut self, (kind, a, b, c): Edit, next: NextIds) -> Option<Change> {
        let name = format!("{}{}", ["n", "N"][b % 2], c % 90);
        let is_free = |parent| {
            !self
                .nodes
                .values()
                .any(|node| node.0 == parent && node.1 == name)
        };
        let node = pick(self.nodes.keys().copied(), a);
        Some(match kind {
            0 | 1 => self.users.insert(next.user).then(|| user(next.user))?,
            2 => self.groups.insert(next.group).then(|| group(next.group))?,
            3..=7 => {
                let pair = (
                    *pick(&self.users, a)?,
                    *pick(self.groups.iter().skip(usize::from(c % 8 > 0)), b)?,
                );
                if self.members.remove(&pair) {
                    return Some(Change::RemoveMember(pair.0, pair.1));
                }
                self.members
                    .insert(pair)
                    .then_some(Change::AddMember(pair.0, pair.1))?
            }
            8 if is_free(None)
                && self.nodes.values().filter(|node| node.0.is_none()).count() < 2 =>
            {
                self.nodes
                    .insert(next.resource, (None, name.clone(), ResourceType::Service));
                Change::create_service(
                    next.resource,
                    name,
                    Service::new("thredds", "http://localhost"),
                )
            }
            9..=15 if is_free(node) && !self.nodes[&node?].2.is_leaf() => {
                let kind = if c % 3 == 0 {
                    ResourceType::File
                } else {
                    ResourceType::Directory
                };
                self.nodes.insert(next.resource, (node, name.clone(), kind));
                self.shown.insert(next.resource, name.clone());
                Change::create_resource(next.resource, node?, name, kind)
            }
            16 if is_free(self.nodes[&node?].0) => {
                self.nodes.get_mut(&node?)?.1 = name.clone();
                Change::RenameResource(node?, name)
            }
            17 if c % 3 == 0 => {
                let doomed = self.subtree(node?);
                self.nodes.retain(|id, _| !doomed.contains(id));
                self.grants
                    .retain(|grant| !doomed.contains(&grant.resource));
                Change::DeleteResource(node?)
            }
            17 if c % 3 == 1 => {
                let id = *pick(&self.users, a)?;
                self.users.remove(&id);
                self.members.retain(|pair| pair.0 != id);
                self.grants.retain(|grant| grant.holder != Holder::User(id));
                Change::DeleteUser(id)
            }
            17 => {
                let id = *pick(self.groups.iter().skip(2), a)?;
                self.groups.remove(&id);
                self.members.retain(|pair| pair.1 != id);
                self.grants
                    .retain(|grant| grant.holder != Holder::Group(id));
                Change::DeleteGroup(id)
            }
            18.. => {
                let holders = self.users.iter().map(|id| Holder::User(*id)).take(3);
                let holder = pick(
                    holders.chain(self.groups.iter().map(|id| Holder::Group(*id))),
                    b,
                )?;
                let new = Grant::new(
                    holder,
                    node?,
                    PermissionSet::variants(NAMES[c % 2])[c / 2 % 4],
                );
                let place = |grant: &Grant| (grant.holder, grant.resource, grant.permission.name);
                if let Some(at) = self.grants.iter().position(|old| place(old) == place(&new)) {
                    return Some(Change::Revoke(self.grants.remove(at)));
                }
                self.grants.push(new);
                Change::Grant(new)
            }
            _ => return None,
        })
    }

    fn ancestors(&self, id: ResourceId) -> Vec<ResourceId> {
        std::iter::successors(Some(id), |id| self.nodes[id].0).collect()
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
        let groups = self
            .members
            .iter()
            .filter(|pair| pair.0 == user && pair.1 != PUBLIC);
        let groups = groups.map(|pair| Holder::Group(pair.1)).collect();
        let public = self
            .members
            .get(&(user, PUBLIC))
            .map(|pair| Holder::Group(pair.1))
            .into_iter()
            .collect();
        for tier in [vec![Holder::User(user)], groups, public] {
            for resource in self.ancestors(start) {
                let here: Vec<_> = (self.grants.iter())
                    .filter(|it| {
                        it.resource == resource
                            && it.permission.name == name
                            && tier.contains(&it.holder)
                    })
                    .filter(|it| {
                        it.permission.scope == Scope::Recursive || (exact && resource == start)
                    })
                    .collect();
                if let Some(top) = here.iter().max_by_key(|grant| grant.permission) {
                    let equal = here
                        .iter()
                        .filter(|grant| grant.permission == top.permission)
                        .count();
                    return (
                        top.permission.access,
                        if equal > 1 {
                            Reason::Multiple
                        } else {
                            Reason::Holder(top.holder)
                        },
                    );
                }
            }
        }
        (Access::Deny, Reason::NoPermission)
    }
}
