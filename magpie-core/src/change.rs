//! The steps by which a policy advances.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::network::NetworkChange;
use crate::stewardship::Office;
use crate::{
    Grant, Group, GroupId, Inventory, Period, ResourceId, ResourceType, Roles, Service, Token,
    TokenId, User, UserId,
};

/// One step from a [`Policy`](crate::Policy) to the next.
///
/// Its serde form is stored in change logs, so it only ever grows.
///
/// ```
/// use magpie_core::{Change, ChangeError, GroupId, Policy};
///
/// let outcome = Policy::new().apply(&Change::DeleteGroup(GroupId::new(7)));
/// assert!(matches!(outcome, Err(ChangeError::Missing(_))));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Change {
    /// Adds a user, who is in no group.
    CreateUser(User),
    /// Replaces the user of that id.
    UpdateUser(User),
    /// Removes a user, with their memberships, grants, tokens and links to other nodes.
    DeleteUser(UserId),
    /// Adds an empty group.
    CreateGroup(Group),
    /// Replaces the group of that id.
    UpdateGroup(Group),
    /// Removes a group, with its memberships and grants.
    DeleteGroup(GroupId),
    /// Puts a user in a group.
    AddMember(UserId, GroupId),
    /// Takes a user out of a group.
    RemoveMember(UserId, GroupId),
    /// Says which accounts have a built-in meaning.
    SetRoles(Roles),
    /// Adds a service.
    #[non_exhaustive]
    CreateService {
        /// The id of its root resource.
        id: ResourceId,
        /// The name in its URL.
        name: String,
        /// The rest of it.
        service: Box<Service>,
    },
    /// Replaces all but the name of a service.
    UpdateService(ResourceId, Box<Service>),
    /// Adds a resource under a service or another resource.
    #[non_exhaustive]
    CreateResource {
        /// Its id.
        id: ResourceId,
        /// Where it goes.
        parent: ResourceId,
        /// Its name in requests.
        name: String,
        /// Its name for people, if that differs.
        display_name: Option<String>,
        /// Its type.
        resource_type: ResourceType,
    },
    /// Renames a service or a resource. A resource keeps its display name.
    RenameResource(ResourceId, String),
    /// Removes a service or a resource, with everything under it and every grant there.
    DeleteResource(ResourceId),
    /// Adds a grant. Its holder must have none of that name there.
    Grant(Grant),
    /// Removes exactly this grant.
    Revoke(Grant),
    /// Adds a personal token.
    CreateToken(Box<Token>),
    /// Removes a personal token.
    RevokeToken(TokenId),
    /// Replaces what is known of a service's backend. The serde form leaves the inventory out, since
    /// it can be large.
    SetInventory(ResourceId, #[serde(skip)] Option<Arc<Inventory>>),
    /// Changes the other nodes of a network, or their users.
    Network(Box<NetworkChange>),
    /// Says when a membership counts. A new one always does.
    DateMember(UserId, GroupId, Period),
    /// Names a steward of a resource, or a manager of a group.
    Appoint(Office),
    /// Takes that back.
    Dismiss(Office),
}

impl From<NetworkChange> for Change {
    fn from(change: NetworkChange) -> Self {
        Self::Network(Box::new(change))
    }
}

impl Change {
    /// A [`Change::CreateService`].
    pub fn create_service(id: ResourceId, name: impl Into<String>, service: Service) -> Self {
        Self::CreateService {
            id,
            name: name.into(),
            service: Box::new(service),
        }
    }

    /// A [`Change::CreateResource`] whose display name is its name.
    pub fn create_resource(
        id: ResourceId,
        parent: ResourceId,
        name: impl Into<String>,
        resource_type: ResourceType,
    ) -> Self {
        Self::CreateResource {
            id,
            parent,
            name: name.into(),
            display_name: None,
            resource_type,
        }
    }

    /// Gives a [`Change::CreateResource`] a display name. Any other change is returned as it is.
    #[must_use]
    pub fn displayed_as(mut self, text: Option<&str>) -> Self {
        if let Self::CreateResource {
            name, display_name, ..
        } = &mut self
        {
            *display_name = text.filter(|text| text != name).map(str::to_owned);
        }
        self
    }
}

/// How many levels a tree may have under its service.
pub const MAX_DEPTH: usize = 100;

/// A change that does not fit the policy. The policy stays as it was.
///
/// ```
/// # use magpie_core::*;
/// let outcome = Policy::new().apply(&Change::DeleteUser(UserId::new(7)));
/// assert!(matches!(outcome, Err(ChangeError::Missing(_))));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ChangeError {
    /// It refers to something that is not there.
    #[error("there is no {0}")]
    Missing(String),
    /// It adds something that is there already.
    #[error("{0} exists already")]
    Exists(String),
    /// It puts a resource deeper than [`MAX_DEPTH`].
    #[error("a resource tree may be at most {MAX_DEPTH} levels deep")]
    TooDeep,
    /// It puts a service under another resource.
    #[error("a service cannot be under another resource")]
    NestedService,
}
