//! Users, groups and personal tokens, without their secrets.

use serde::{Deserialize, Serialize};

use crate::{GroupId, Permission, ResourceId, TokenId, UserId};

/// An account.
///
/// ```
/// # use magpie_core::*;
/// let mut policy = Policy::new();
/// let mut ann = User::new(policy.next_ids().user, "ann", "ann@example.org");
/// policy.apply(&Change::CreateUser(ann.clone()))?;
///
/// ann.status = UserStatus::WebhookError;
/// policy.apply(&Change::UpdateUser(ann))?;
/// assert_eq!(policy.user_by_login("ann@example.org").map(|user| user.status.number()), Some(2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct User {
    /// Stays the same through a rename.
    pub id: UserId,
    /// Unique without regard to case.
    pub name: String,
    /// Unique without regard to case.
    pub email: String,
    /// Informative: it changes no decision.
    pub status: UserStatus,
    /// No credential of a disabled user is accepted.
    pub disabled: bool,
    /// Session tickets issued before this Unix time are void. It rises with every change of
    /// password.
    pub sessions_from: u32,
}

impl User {
    /// An enabled user in good standing.
    pub fn new(id: UserId, name: impl Into<String>, email: impl Into<String>) -> Self {
        Self {
            id,
            name: name.into(),
            email: email.into(),
            status: UserStatus::Ok,
            disabled: false,
            sessions_from: 0,
        }
    }
}

/// Whether the systems that were told of a user took the news.
///
/// [`User`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum UserStatus {
    /// They did.
    Ok,
    /// A webhook's receiver failed.
    WebhookError,
}

impl UserStatus {
    /// The name that the REST API shows.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Ok => "OK",
            Self::WebhookError => "WebhookError",
        }
    }

    /// The number that the REST API and webhooks use.
    pub const fn number(self) -> u8 {
        match self {
            Self::Ok => 1,
            Self::WebhookError => 2,
        }
    }
}

/// A set of users.
///
/// ```
/// # use magpie_core::*;
/// # let mut policy = Policy::new();
/// # let ann = policy.next_ids().user;
/// # let tds = policy.next_ids().resource;
/// # policy.apply(&Change::CreateUser(User::new(ann, "ann", "ann@example.org")))?;
/// # policy.apply(&Change::create_service(tds, "tds", Service::new("thredds", "http://backend")))?;
/// let staff = policy.next_ids().group;
/// policy.apply(&Change::CreateGroup(Group::new(staff, "staff")))?;
/// policy.apply(&Change::AddMember(ann, staff))?;
/// assert!(policy.groups_of(ann).any(|group| group.name == "staff"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Group {
    /// Stays the same through a rename.
    pub id: GroupId,
    /// Unique without regard to case.
    pub name: String,
    /// What the group is for.
    pub description: Option<String>,
    /// Whether users may join and leave by themselves.
    pub discoverable: bool,
    /// What a user must accept before becoming a member.
    pub terms: Option<String>,
}

impl Group {
    /// A group with nothing but a name.
    pub fn new(id: GroupId, name: impl Into<String>) -> Self {
        Self {
            id,
            name: name.into(),
            description: None,
            discoverable: false,
            terms: None,
        }
    }
}

/// The accounts that have a built-in meaning.
///
/// ```
/// # use magpie_core::*;
/// # let mut policy = Policy::new();
/// # let ann = policy.next_ids().user;
/// # let tds = policy.next_ids().resource;
/// # policy.apply(&Change::CreateUser(User::new(ann, "ann", "ann@example.org")))?;
/// # policy.apply(&Change::create_service(tds, "tds", Service::new("thredds", "http://backend")))?;
/// let mut roles = policy.roles();
/// let group = *roles.administrators.insert(policy.next_ids().group);
/// policy.apply(&Change::CreateGroup(Group::new(group, "keepers")))?;
/// policy.apply(&Change::AddMember(ann, group))?;
/// policy.apply(&Change::SetRoles(roles))?;
/// assert!(policy.principal(ann).is_some_and(Principal::is_administrator));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Roles {
    /// Its members may do everything.
    pub administrators: Option<GroupId>,
    /// The public. Its grants count after all others.
    pub anonymous_group: Option<GroupId>,
    /// Stands for a caller without credentials.
    pub anonymous_user: Option<UserId>,
    /// The administrator whom the settings name, and who therefore cannot be edited.
    pub administrator: Option<UserId>,
    /// The group that users from an outside provider join.
    pub users: Option<GroupId>,
}

/// What a personal token may do. It never gives more than its owner has.
///
/// ```
/// # use magpie_core::*;
/// # let mut policy = Policy::new();
/// # let ann = policy.next_ids().user;
/// # let tds = policy.next_ids().resource;
/// # policy.apply(&Change::CreateUser(User::new(ann, "ann", "ann@example.org")))?;
/// # policy.apply(&Change::create_service(tds, "tds", Service::new("thredds", "http://backend")))?;
/// policy.apply(&Change::Grant(Grant::new(Holder::User(ann), tds, Permission::WRITE.into())))?;
/// let mut token = Token::new(policy.next_ids().token, ann, "notebook", 0);
/// token.permissions = Some(vec![Permission::READ]);
///
/// let ann = policy.principal(ann).ok_or("no such user")?;
/// let writing = Question::exact(Permission::WRITE, tds);
/// assert!(ann.decide(writing).is_allowed());
/// assert_eq!(ann.limited_by(&token).decide(writing).reason, Reason::TokenLimit);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Token {
    /// Also the first part of its secret.
    pub id: TokenId,
    /// Whom it stands for.
    pub owner: UserId,
    /// The owner's label for it.
    pub name: String,
    /// When it was made, in Unix time.
    pub created: u64,
    /// When it stops working, in Unix time.
    pub expires: Option<u64>,
    /// If set, it works only on these services.
    pub services: Option<Vec<ResourceId>>,
    /// If set, it gives only these permissions.
    pub permissions: Option<Vec<Permission>>,
}

impl Token {
    /// A token with no expiry and no limit.
    pub fn new(id: TokenId, owner: UserId, name: impl Into<String>, created: u64) -> Self {
        Self {
            id,
            owner,
            name: name.into(),
            created,
            expires: None,
            services: None,
            permissions: None,
        }
    }

    /// Whether it is limited to some services or permissions.
    pub fn is_limited(&self) -> bool {
        self.services.is_some() || self.permissions.is_some()
    }

    /// Whether it has expired at the Unix time `now`.
    pub fn is_expired(&self, now: u64) -> bool {
        self.expires.is_some_and(|expires| expires <= now)
    }

    /// Whether its limits leave this permission on this service.
    pub(crate) fn covers(&self, service: ResourceId, permission: Permission) -> bool {
        admits(self.services.as_deref(), &service)
            && admits(self.permissions.as_deref(), &permission)
    }
}

fn admits<T: PartialEq>(limit: Option<&[T]>, item: &T) -> bool {
    limit.is_none_or(|listed| listed.contains(item))
}
