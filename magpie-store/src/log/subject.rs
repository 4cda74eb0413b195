//! What a change was about, kept by name beside its entry.

use magpie_core::network::{Network, NetworkChange};
use magpie_core::stewardship::Charge;
use magpie_core::{
    Change, GroupId, Holder, Policy, Resource, ResourceId, ResourceType, User, UserId,
};
use magpie_services::program::holder_type;
use serde::{Deserialize, Serialize};

/// What a change was about, by name. The things may be renamed or gone by the time that the entry
/// is read.
///
/// ```
/// # use magpie_store::*;
/// # let folder = tempfile::tempdir()?;
/// # let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
/// # let store = Store::open(&url, StoreOptions::default())?;
/// let actor = Actor::new("ann");
/// let name = "stac".parse()?;
/// let service = magpie_core::Service::new("api", "http://backend");
/// let id = store.edit(&actor, |draft| draft.create_service(&name, service))?;
/// let revision = store.snapshot().revision();
/// store.edit(&actor, |draft| draft.delete_resource(id))?;
///
/// assert_eq!(store.log_after(revision)?[0].subject.path[0].name, "stac");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Subject {
    /// The user concerned.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<User>,
    /// For an update of a user, what they were before the transaction.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user_before: Option<User>,
    /// The id and name of the group concerned.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<(GroupId, String)>,
    /// The service, then each resource down to the one concerned. For a rename, the last has its
    /// old name.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub path: Vec<Step>,
    /// The type of that service.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub service_type: Option<String>,
    /// The sync type of that service.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sync_type: Option<String>,
    /// The name of the other node that is concerned, or that the user stands for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub node: Option<String>,
    /// For a steward or a manager, who that is, as in `user ada`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) officer: Option<String>,
}

/// One resource in [`Subject::path`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// Its id.
    pub id: ResourceId,
    /// Its name.
    pub name: String,
    /// Its display name.
    pub display_name: String,
    /// Its type.
    pub resource_type: ResourceType,
}

impl Step {
    /// The steps from the service down to `resource`.
    #[doc(hidden)]
    pub fn down_to(resource: Resource<'_>) -> Vec<Self> {
        let step = |resource: Resource<'_>| Self {
            id: resource.id(),
            name: resource.name().to_owned(),
            display_name: resource.display_name().to_owned(),
            resource_type: resource.resource_type(),
        };
        resource.lineage().into_iter().map(step).collect()
    }
}

impl Subject {
    #[deny(clippy::wildcard_enum_match_arm)]
    pub(crate) fn of(change: &Change, transition: Transition<'_>) -> Self {
        let Transition { before, after } = transition;
        let mut subject = Self::default();
        match change {
            Change::CreateUser(user) => subject.user = Some(user.clone()),
            Change::UpdateUser(user) => {
                subject.user = Some(user.clone());
                subject.user_before = before.user(user.id).cloned();
            }
            Change::DeleteUser(id) => subject.user = transition.user(*id),
            Change::CreateGroup(group) | Change::UpdateGroup(group) => {
                subject.group = Some((group.id, group.name.clone()));
            }
            Change::DeleteGroup(id) => subject.group = transition.group(*id),
            Change::AddMember(user, group)
            | Change::RemoveMember(user, group)
            | Change::DateMember(user, group, _) => {
                subject.user = transition.user(*user);
                subject.group = transition.group(*group);
            }
            Change::CreateToken(token) => subject.user = transition.user(token.owner),
            Change::RevokeToken(id) => {
                subject.user = before
                    .token(*id)
                    .and_then(|token| transition.user(token.owner));
            }
            // The change itself has the new name, so the path keeps the old one.
            Change::RenameResource(id, _) => {
                subject.locate(before.resource(*id).or_else(|| after.resource(*id)));
            }
            Change::CreateService { id, .. }
            | Change::UpdateService(id, _)
            | Change::SetInventory(id, _)
            | Change::CreateResource { id, .. }
            | Change::DeleteResource(id) => subject.locate(transition.resource(*id)),
            Change::Grant(grant) | Change::Revoke(grant) => {
                subject.locate(transition.resource(grant.resource));
                match grant.holder {
                    Holder::User(id) => subject.user = transition.user(id),
                    Holder::Group(id) => subject.group = transition.group(id),
                }
            }
            Change::Appoint(office) | Change::Dismiss(office) => {
                let name = after
                    .holder_name(office.holder)
                    .or(before.holder_name(office.holder));
                subject.officer = name.map(|name| format!("{} {name}", holder_type(office.holder)));
                match office.charge {
                    Charge::Resource(id) => subject.locate(transition.resource(id)),
                    Charge::Group(id) => subject.group = transition.group(id),
                }
            }
            Change::Network(change) => {
                subject.node = transition.node_name(change.node());
                subject.user = linked_user(change, before).and_then(|user| transition.user(user));
            }
            // The roles are about the whole site.
            Change::SetRoles(_) => {}
            _ => {}
        }
        if let Some(user) = subject.user.as_ref().filter(|_| subject.node.is_none()) {
            subject.node = transition.node_name(user.id);
        }
        subject
    }

    /// Notes where a resource is. One that a transaction both created and deleted is nowhere.
    fn locate(&mut self, resource: Option<Resource<'_>>) {
        let Some(resource) = resource else {
            return;
        };
        let service = resource.root().service();
        self.path = Step::down_to(resource);
        self.service_type = service.map(|service| service.service_type.clone());
        self.sync_type = service.and_then(|service| service.sync_type.clone());
    }

    /// The names in [`Subject::path`], joined by `/`.
    #[doc(hidden)]
    pub fn path_text(&self) -> String {
        let names: Vec<_> = self.path.iter().map(|step| step.name.as_str()).collect();
        names.join("/")
    }
}

/// The local user who is, or until now was, the remote user that a change is about.
fn linked_user(change: &NetworkChange, before: &Policy) -> Option<UserId> {
    match change {
        NetworkChange::PutNode(_) | NetworkChange::DeleteNode(_) => None,
        NetworkChange::PutRemoteUser {
            linked: Some(user), ..
        } => Some(*user),
        NetworkChange::PutRemoteUser { node, name, .. }
        | NetworkChange::DeleteRemoteUser(node, name)
        | NetworkChange::SetToken(node, name, _) => {
            Network::of(before).remote_user(*node, name)?.linked
        }
    }
}

/// The policies on both sides of one transaction. A thing is looked up as the transaction left it
/// or, if it was deleted, as it was before.
#[derive(Clone, Copy)]
pub(crate) struct Transition<'a> {
    pub(crate) before: &'a Policy,
    pub(crate) after: &'a Policy,
}

impl<'a> Transition<'a> {
    fn user(self, id: UserId) -> Option<User> {
        self.after
            .user(id)
            .or_else(|| self.before.user(id))
            .cloned()
    }

    fn node_name(self, id: UserId) -> Option<String> {
        let node = Network::of(self.after)
            .node(id)
            .or_else(|| Network::of(self.before).node(id))?;
        Some(node.name.clone())
    }

    fn group(self, id: GroupId) -> Option<(GroupId, String)> {
        let group = self.after.group(id).or_else(|| self.before.group(id))?;
        Some((id, group.name.clone()))
    }

    fn resource(self, id: ResourceId) -> Option<Resource<'a>> {
        self.after.resource(id).or_else(|| self.before.resource(id))
    }
}
