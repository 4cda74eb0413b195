use magpie_core::{Change, GroupId, Holder, Policy, ResourceId, ResourceType, User, UserId};
use serde::{Deserialize, Serialize};

/// What a change was about, by name. The things may be renamed or gone by the time that the entry is read.
///
/// ```
/// # use magpie_store::*;
/// # let folder = tempfile::tempdir()?;
/// # let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
/// # let store = Store::open(&url, StoreOptions::default())?;
/// let (actor, name) = (Actor::new("ann"), "stac".parse()?);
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
    /// The service, then each resource down to the one concerned. For a rename, the last has its old name.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub path: Vec<Step>,
    /// The type of that service.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub service_type: Option<String>,
    /// The sync type of that service.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sync_type: Option<String>,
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
    pub fn down_to(resource: magpie_core::Resource<'_>) -> Vec<Self> {
        let step = |it: magpie_core::Resource<'_>| Self {
            id: it.id(),
            name: it.name().to_owned(),
            display_name: it.display_name().to_owned(),
            resource_type: it.resource_type(),
        };
        resource.lineage().into_iter().map(step).collect()
    }
}

impl Subject {
    pub(crate) fn of(change: &Change, before: &Policy, after: &Policy) -> Self {
        let (mut subject, known) = (Self::default(), [after, before]);
        let user = |id: UserId| known.iter().find_map(|policy| policy.user(id)).cloned();
        let group = |id: GroupId| {
            known
                .iter()
                .find_map(|policy| policy.group(id))
                .map(|it| (id, it.name.clone()))
        };
        match change {
            Change::CreateUser(new) => subject.user = Some(new.clone()),
            Change::UpdateUser(new) => {
                (subject.user, subject.user_before) =
                    (Some(new.clone()), before.user(new.id).cloned())
            }
            Change::DeleteUser(id) => subject.user = user(*id),
            Change::CreateGroup(new) | Change::UpdateGroup(new) => {
                subject.group = Some((new.id, new.name.clone()))
            }
            Change::DeleteGroup(id) => subject.group = group(*id),
            Change::AddMember(member, of) | Change::RemoveMember(member, of) => {
                (subject.user, subject.group) = (user(*member), group(*of));
            }
            Change::CreateToken(token) => subject.user = user(token.owner),
            Change::RevokeToken(id) => {
                subject.user = before.token(*id).and_then(|token| user(token.owner))
            }
            Change::RenameResource(id, _) => subject.locate(*id, [before, after]),
            Change::CreateService { id, .. }
            | Change::UpdateService(id, _)
            | Change::CreateResource { id, .. }
            | Change::DeleteResource(id) => subject.locate(*id, known),
            Change::Grant(grant) | Change::Revoke(grant) => {
                subject.locate(grant.resource, known);
                match grant.holder {
                    Holder::User(id) => subject.user = user(id),
                    Holder::Group(id) => subject.group = group(id),
                }
            }
            _ => {}
        }
        subject
    }

    fn locate(&mut self, id: ResourceId, policies: [&Policy; 2]) {
        let Some(resource) = policies.iter().find_map(|policy| policy.resource(id)) else {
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
        self.path
            .iter()
            .map(|step| step.name.as_str())
            .collect::<Vec<_>>()
            .join("/")
    }
}
