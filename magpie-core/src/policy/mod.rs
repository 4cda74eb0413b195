//! Everything that a decision needs, and the ways to read it.

mod apply_accounts;
mod apply_offices;
mod apply_tree;
mod grant_index;
mod memo;
mod resource;

use std::fmt;
use std::sync::Arc;

use compact_str::CompactString;
use rpds::{RedBlackTreeMapSync, RedBlackTreeSetSync};

use self::grant_index::GrantIndex;
pub use self::memo::Topic;
use self::resource::Forest;
pub use self::resource::Resource;
pub(crate) use self::resource::Terms;
use crate::collections::{IdMap, SmallMap};
use crate::network::Network;
use crate::stewardship::Office;
use crate::{
    Change, ChangeError, Grant, Group, GroupId, Holder, NextIds, Period, ResourceId, Roles, Token,
    TokenId, User, UserId, fold_name,
};

/// The users, groups, services, resources and grants of a site, at one moment.
///
/// Clones share their storage: cloning takes constant time, and [`Policy::apply`] copies only what
/// it touches.
///
/// ```
/// use magpie_core::{Change, Policy, User};
///
/// let mut policy = Policy::new();
/// let snapshot = policy.clone();
/// let id = policy.next_ids().user;
/// policy.apply(&Change::CreateUser(User::new(id, "ann", "ann@example.org")))?;
///
/// assert_eq!(policy.user_named("Ann").map(|user| user.id), Some(id));
/// assert_eq!(snapshot.users().count(), 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default, PartialEq)]
pub struct Policy {
    next_ids: NextIds,
    roles: Roles,
    users: IdMap<Arc<Account>>,
    users_by_name: RedBlackTreeMapSync<CompactString, UserId>,
    users_by_email: RedBlackTreeMapSync<CompactString, UserId>,
    groups: IdMap<Arc<Group>>,
    groups_by_name: RedBlackTreeMapSync<CompactString, GroupId>,
    members: RedBlackTreeSetSync<(GroupId, UserId)>,
    /// Those who have a dated membership.
    dated_members: RedBlackTreeSetSync<UserId>,
    tokens: IdMap<Arc<Token>>,
    services_by_name: SmallMap<CompactString, ResourceId>,
    forest: Forest,
    pub(crate) grant_index: GrantIndex,
    pub(crate) network: Network,
    pub(crate) offices: RedBlackTreeSetSync<Office>,
}

/// A user, with the ids of their groups and tokens.
#[derive(Clone, PartialEq)]
pub(crate) struct Account {
    pub(crate) user: User,
    /// The groups are sorted, so that a decision can search them.
    pub(crate) groups: Vec<GroupId>,
    /// The memberships that do not always count.
    pub(crate) periods: Vec<(GroupId, Period)>,
    tokens: RedBlackTreeSetSync<TokenId>,
}

impl Policy {
    /// A policy that holds nothing and allows nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Advances by one change.
    ///
    /// Only the policy's own consistency is checked. Rules that depend on a service's type, such as
    /// which permissions a resource can carry, belong to `magpie_services::Draft`.
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn apply(&mut self, change: &Change) -> Result<(), ChangeError> {
        if !matches!(
            change,
            Change::Grant(_) | Change::Revoke(_) | Change::Network(_)
        ) {
            self.forest.memo = memo::Memo::default();
        }
        match change {
            Change::CreateUser(user) => self.create_user(user),
            Change::UpdateUser(user) => self.update_user(user),
            Change::DeleteUser(id) => self.delete_user(*id),
            Change::CreateGroup(group) => self.create_group(group),
            Change::UpdateGroup(group) => self.update_group(group),
            Change::DeleteGroup(id) => self.delete_group(*id),
            Change::AddMember(user, group) => self.add_member(*user, *group),
            Change::RemoveMember(user, group) => self.remove_member(*user, *group),
            Change::SetRoles(roles) => self.set_roles(*roles),
            Change::CreateToken(token) => self.create_token(token),
            Change::RevokeToken(id) => self.revoke_token(*id),
            Change::CreateService { id, name, service } => self.create_service(*id, name, service),
            Change::UpdateService(id, service) => self.update_service(*id, service),
            Change::SetInventory(id, inventory) => self.set_inventory(*id, inventory.clone()),
            Change::CreateResource {
                id,
                parent,
                name,
                display_name,
                resource_type,
            } => self.create_resource(*id, *parent, name, display_name.as_deref(), *resource_type),
            Change::RenameResource(id, name) => self.rename_resource(*id, name),
            Change::DeleteResource(id) => self.delete_resource(*id),
            Change::Grant(grant) => self.add_grant(*grant),
            Change::Revoke(grant) => self.remove_grant(*grant),
            Change::Network(change) => self.change_network(change),
            Change::DateMember(user, group, period) => self.date_member(*user, *group, *period),
            Change::Appoint(office) => self.appoint(*office),
            Change::Dismiss(office) => self.dismiss(*office),
        }
    }

    /// The ids to give to new things.
    pub fn next_ids(&self) -> NextIds {
        self.next_ids
    }

    /// Marks every id below `ids` as used, so that those of deleted things are not given out again.
    pub fn reserve_ids(&mut self, ids: NextIds) {
        let next = &mut self.next_ids;
        next.user = next.user.max(ids.user);
        next.group = next.group.max(ids.group);
        next.resource = next.resource.max(ids.resource);
        next.token = next.token.max(ids.token);
    }

    /// The accounts that have a built-in meaning.
    pub fn roles(&self) -> Roles {
        self.roles
    }

    /// The user of that id.
    pub fn user(&self, id: UserId) -> Option<&User> {
        self.users.get(id.get()).map(|account| &account.user)
    }

    /// The user of that name, in any letter case.
    pub fn user_named(&self, name: &str) -> Option<&User> {
        self.user(*self.users_by_name.get(&*fold_name(name))?)
    }

    /// The user with that address, in any letter case.
    pub fn user_with_email(&self, email: &str) -> Option<&User> {
        self.user(*self.users_by_email.get(&*fold_name(email))?)
    }

    /// The user who signs in with this: an address if it has an `@`, else a name.
    pub fn user_by_login(&self, login: &str) -> Option<&User> {
        if login.contains('@') {
            self.user_with_email(login)
        } else {
            self.user_named(login)
        }
    }

    /// Every user, sorted by name without regard to case.
    pub fn users(&self) -> impl Iterator<Item = &User> {
        self.users_by_name.values().filter_map(|id| self.user(*id))
    }

    /// The group of that id.
    pub fn group(&self, id: GroupId) -> Option<&Group> {
        self.groups.get(id.get()).map(|group| &**group)
    }

    /// The group with exactly that name.
    pub fn group_named(&self, name: &str) -> Option<&Group> {
        self.group_like(name).filter(|group| group.name == name)
    }

    /// The group of that name, in any letter case.
    pub fn group_like(&self, name: &str) -> Option<&Group> {
        self.group(*self.groups_by_name.get(&*fold_name(name))?)
    }

    /// Every group, sorted by name without regard to case.
    pub fn groups(&self) -> impl Iterator<Item = &Group> {
        self.groups_by_name
            .values()
            .filter_map(|id| self.group(*id))
    }

    /// The groups that a user is a member of, whatever the dates. For those that count, see
    /// [`Principal::groups`](crate::Principal::groups).
    pub fn groups_of(&self, user: UserId) -> impl Iterator<Item = &Group> {
        self.account(user)
            .into_iter()
            .flat_map(|account| &account.groups)
            .filter_map(|id| self.group(*id))
    }

    /// The members of a group, whatever their dates.
    pub fn members(&self, group: GroupId) -> impl Iterator<Item = &User> {
        let range = (group, UserId::new(0))..=(group, UserId::new(u32::MAX));
        self.members
            .range(range)
            .filter_map(|(_, user)| self.user(*user))
    }

    /// Whether a user is a member of a group, whatever the dates.
    pub fn is_member(&self, user: UserId, group: GroupId) -> bool {
        self.members.contains(&(group, user))
    }

    /// When a user's membership counts, if they have one.
    pub fn membership(&self, user: UserId, group: GroupId) -> Option<Period> {
        let account = self.account(user).filter(|_| self.is_member(user, group))?;
        let dated = account.periods.iter().find(|(other, _)| *other == group);
        Some(dated.map_or(Period::ALWAYS, |(_, period)| *period))
    }

    /// Every membership that has a start or an end.
    pub fn dated_memberships(&self) -> impl Iterator<Item = (UserId, GroupId, Period)> {
        let accounts = self.dated_members.iter().filter_map(|id| self.account(*id));
        accounts.flat_map(|account| {
            let periods = account.periods.iter();
            periods.map(|(group, period)| (account.user.id, *group, *period))
        })
    }

    /// Every grant that has a start or an end.
    pub fn dated_grants(&self) -> impl Iterator<Item = Grant> {
        let keys = self.forest.periods.keys();
        keys.filter_map(|(id, holder, name)| self.resource(*id)?.grant(*holder, *name))
    }

    /// The name of a user or group.
    pub fn holder_name(&self, holder: Holder) -> Option<&str> {
        match holder {
            Holder::User(id) => self.user(id).map(|user| user.name.as_str()),
            Holder::Group(id) => self.group(id).map(|group| group.name.as_str()),
        }
    }

    /// The token of that id.
    pub fn token(&self, id: TokenId) -> Option<&Token> {
        self.tokens.get(id.get()).map(|token| &**token)
    }

    /// A user's tokens, oldest first.
    pub fn tokens_of(&self, user: UserId) -> impl Iterator<Item = &Token> {
        self.account(user)
            .into_iter()
            .flat_map(|account| &account.tokens)
            .filter_map(|id| self.token(*id))
    }

    /// The service or resource of that id.
    pub fn resource(&self, id: ResourceId) -> Option<Resource<'_>> {
        self.forest.resource(id)
    }

    /// The service or resource at `service/name/name`, with every name spelled exactly.
    pub fn resource_at(&self, path: &str) -> Option<Resource<'_>> {
        let mut names = path.split('/').filter(|name| !name.is_empty());
        let service = self.service_named(names.next()?)?;
        names.try_fold(service, Resource::child)
    }

    /// The service with exactly that name.
    pub fn service_named(&self, name: &str) -> Option<Resource<'_>> {
        self.resource(*self.services_by_name.get(name)?)
    }

    /// Every service, sorted by name.
    pub fn services(&self) -> impl Iterator<Item = Resource<'_>> {
        self.services_by_name
            .iter()
            .filter_map(|(_, id)| self.resource(*id))
    }

    /// Every grant of one user or group.
    pub fn grants_of(&self, holder: Holder) -> impl Iterator<Item = Grant> {
        self.grant_index
            .of(holder)
            .filter_map(move |(id, name)| self.resource(id)?.grant(holder, name))
    }

    pub(crate) fn account(&self, id: UserId) -> Option<&Account> {
        self.users.get(id.get()).map(|account| &**account)
    }
}

impl fmt::Debug for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Policy")
            .field("users", &self.users_by_name.size())
            .field("groups", &self.groups_by_name.size())
            .field("services", &self.services_by_name.len())
            .finish_non_exhaustive()
    }
}
