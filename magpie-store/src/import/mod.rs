//! Moving a site from Python Magpie, with its ids, so that cookies and `users/<id>` folders stay valid.

mod source;

use std::collections::BTreeMap;

use magpie_core::{
    Access, Change, Grant, Group, GroupId, Holder, NextIds, PermissionSet, ResourceId, Service,
    User, UserId, UserStatus,
};
use magpie_services::BuiltIns;

pub use self::source::PythonSite;
use self::source::ResourceRow;
use crate::accounts::{Identity, Purpose};
use crate::{Actor, PasswordHash, Store, StoreError, Transaction, now};

/// What an import did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Imported {
    /// How many of each kind of thing it brought.
    pub counts: Vec<(&'static str, usize)>,
    /// What it did not bring, and why.
    pub left_behind: Vec<String>,
}

type Step = fn(&mut Transaction<'_>, &PythonSite, &mut Vec<String>) -> Result<usize, StoreError>;

const STEPS: [(&str, Step); 8] = [
    ("users", users),
    ("groups", groups),
    ("memberships", memberships),
    ("services and resources", resources),
    ("grants", grants),
    ("outside identities", identities),
    ("pending registrations", registrations),
    ("links", links),
];

#[doc(hidden)]
impl Store {
    /// Writes a Python site into this database, which must be empty, in one transaction. `progress` is told of each
    /// step as it begins.
    pub fn import(
        &self,
        site: &PythonSite,
        built_ins: &BuiltIns,
        mut progress: impl FnMut(&str),
    ) -> Result<Imported, StoreError> {
        self.write(&Actor::new("import").quiet(), |transaction| {
            if transaction.policy().next_ids() != NextIds::default() {
                return Err(StoreError::Import(
                    "the target database is not empty; import before its server first starts"
                        .to_owned(),
                ));
            }
            let mut imported = Imported {
                counts: Vec::new(),
                left_behind: site.left_behind.clone(),
            };
            for (name, step) in STEPS {
                progress(name);
                imported
                    .counts
                    .push((name, step(transaction, site, &mut imported.left_behind)?));
            }
            let (mut ids, [user, group, resource]) = (
                NextIds::default(),
                site.last_ids.map(|id| id.saturating_add(1)),
            );
            (ids.user, ids.group, ids.resource) = (
                UserId::new(user),
                GroupId::new(group),
                ResourceId::new(resource),
            );
            transaction.reserve_ids(ids);
            let policy = transaction.policy();
            if policy.group_like(&built_ins.administrators).is_none()
                || policy.user_named(&built_ins.anonymous).is_none()
            {
                return Err(StoreError::Import(
                    "set MAGPIE_ADMIN_GROUP and MAGPIE_ANONYMOUS_USER as the Python site has them"
                        .to_owned(),
                ));
            }
            // The server names its administrator when it starts.
            let mut names = built_ins.clone();
            names.administrator = None;
            transaction.ensure_built_ins(&names)?;
            transaction.note("imported a Python Magpie database");
            progress("the commit");
            Ok(imported)
        })
    }
}

fn users(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    left: &mut Vec<String>,
) -> Result<usize, StoreError> {
    for row in &site.users {
        let name = row
            .user_name
            .clone()
            .ok_or_else(|| StoreError::Import(format!("user {} has no name", row.id)))?;
        let mut user = User::new(UserId::new(row.id), &name, &row.email);
        match row.status {
            Some(1) => {}
            Some(2) => user.status = UserStatus::WebhookError,
            other => left.push(format!(
                "the status {} of user {name}, who is now OK",
                other.unwrap_or(0)
            )),
        }
        transaction.record(Change::CreateUser(user))?;
        match row
            .user_password
            .clone()
            .filter(|hash| !hash.is_empty())
            .map(PasswordHash)
        {
            // These stand for another node's users, and Python never lets them use a password.
            Some(_) if name.starts_with("magpie_network_") => {}
            Some(hash) if hash.is_readable() => {
                transaction.put_password(UserId::new(row.id), &hash)?
            }
            Some(_) => left.push(format!(
                "the password of user {name}, whose hash is of an unknown kind"
            )),
            None => {}
        }
    }
    Ok(site.users.len())
}

fn groups(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    _: &mut Vec<String>,
) -> Result<usize, StoreError> {
    for row in &site.groups {
        let mut group = Group::new(GroupId::new(row.id), &row.group_name);
        [group.description, group.terms] =
            [&row.description, &row.terms].map(|text| text.clone().filter(|text| !text.is_empty()));
        group.discoverable = row.discoverable;
        transaction.record(Change::CreateGroup(group))?;
    }
    Ok(site.groups.len())
}

fn memberships(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    _: &mut Vec<String>,
) -> Result<usize, StoreError> {
    let mut changes = site
        .memberships
        .iter()
        .map(|(user, group)| Change::AddMember(UserId::new(*user), GroupId::new(*group)));
    Ok(changes
        .try_for_each(|change| transaction.record(change))
        .map(|()| site.memberships.len())?)
}

fn resources(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    left: &mut Vec<String>,
) -> Result<usize, StoreError> {
    let mut children = BTreeMap::<_, Vec<&ResourceRow>>::new();
    site.resources
        .iter()
        .for_each(|row| children.entry(row.parent_id).or_default().push(row));
    let (mut pending, mut count) = (children.remove(&None).unwrap_or_default(), 0);
    while let Some(row) = pending.pop() {
        let (id, name) = (ResourceId::new(row.resource_id), &row.resource_name);
        let failed = |cause: &dyn std::fmt::Display| {
            StoreError::Import(format!("resource {id} ({name:?}): {cause}"))
        };
        let change = match (row.parent_id, &row.r#type) {
            (Some(parent), _) => Change::create_resource(
                id,
                ResourceId::new(parent),
                name,
                row.resource_type.parse().map_err(|it| failed(&it))?,
            ),
            (None, Some(service_type)) => {
                let mut service = Service::new(service_type, row.url.clone().unwrap_or_default());
                (service.sync_type, service.configuration) = (
                    row.sync_type.clone(),
                    row.configuration.as_object().cloned(),
                );
                Change::create_service(id, name, service)
            }
            (None, None) => {
                left.push(format!("resource {id} ({name:?}), which is in no service"));
                continue;
            }
        };
        transaction
            .record(change.displayed_as(row.resource_display_name.as_deref()))
            .map_err(|error| failed(&error))?;
        if let (None, Err(error)) = (
            row.parent_id,
            transaction.site().interface(transaction.resource(id)?),
        ) {
            left.push(format!(
                "the use of service {name}, which refuses every request until it is mended: {error}"
            ));
        }
        pending.extend(
            children
                .remove(&Some(row.resource_id))
                .into_iter()
                .flatten(),
        );
        count += 1;
    }
    left.extend(children.values().flatten().map(|row| {
        format!(
            "resource {} ({:?}), which is in no service",
            row.resource_id, row.resource_name
        )
    }));
    Ok(count)
}

fn grants(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    left: &mut Vec<String>,
) -> Result<usize, StoreError> {
    let mut all = Vec::new();
    for (of_group, holder, resource, text) in &site.grants {
        let holder = if *of_group {
            Holder::Group(GroupId::new(*holder))
        } else {
            Holder::User(UserId::new(*holder))
        };
        let name = transaction.policy().holder_name(holder).unwrap_or_default();
        match (
            text.parse::<PermissionSet>(),
            transaction.policy().resource(ResourceId::new(*resource)),
        ) {
            (Ok(set), Some(resource)) => all.push(Grant::new(holder, resource.id(), set)),
            (Err(error), Some(_)) if text.contains(Access::Deny.as_str()) => {
                return Err(StoreError::Import(format!(
                    "on resource {resource}: {error}"
                )));
            }
            _ => left.push(format!(
                "the grant {text:?} of {name} on resource {resource}"
            )),
        }
    }
    // Of several with one name, the strongest comes first, and is kept.
    all.sort_by_key(|grant| {
        (
            grant.resource,
            grant.holder,
            std::cmp::Reverse(grant.permission),
        )
    });
    let before = transaction.changes().len();
    for grant in all {
        if transaction.record(Change::Grant(grant)).is_err() {
            let name = transaction
                .policy()
                .holder_name(grant.holder)
                .unwrap_or_default();
            left.push(format!(
                "the grant {} of {name} on resource {}, where a stronger one has that name",
                grant.permission, grant.resource
            ));
        }
    }
    Ok(transaction.changes().len() - before)
}

fn identities(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    _: &mut Vec<String>,
) -> Result<usize, StoreError> {
    let mut all = site
        .identities
        .iter()
        .map(|(provider, id, user)| (UserId::new(*user), Identity::new(provider, id)));
    all.try_for_each(|(user, identity)| transaction.link_identity(user, &identity))
        .map(|()| site.identities.len())
}

fn registrations(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    _: &mut Vec<String>,
) -> Result<usize, StoreError> {
    for row in &site.applicants {
        let hash = PasswordHash(row.user_password.clone().unwrap_or_default());
        transaction.put_registration(
            row.user_name.as_deref().unwrap_or_default(),
            &row.email,
            &hash,
            now(),
        )?;
    }
    Ok(site.applicants.len())
}

fn links(
    transaction: &mut Transaction<'_>,
    site: &PythonSite,
    left: &mut Vec<String>,
) -> Result<usize, StoreError> {
    let mut count = 0;
    for row in &site.links {
        let applicant = site
            .applicants
            .iter()
            .find(|it| Some(it.id) == row.user_pending_id)
            .and_then(|it| it.user_name.clone());
        let purpose = match (
            row.operation.to_uppercase().replace('-', "_").as_str(),
            row.user_id.map(UserId::new),
            row.group_id,
            applicant,
        ) {
            ("WEBHOOK_USER_STATUS_ERROR", Some(user), ..) => Purpose::WebhookCallback(user),
            ("GROUP_ACCEPT_TERMS", Some(user), Some(group), _) => {
                Purpose::AcceptTerms(user, GroupId::new(group))
            }
            ("USER_REGISTRATION_CONFIRM_EMAIL", .., Some(name)) => Purpose::Confirm(name),
            ("USER_REGISTRATION_ADMIN_APPROVE", .., Some(name)) => Purpose::Approve(name),
            ("USER_REGISTRATION_ADMIN_DECLINE", .., Some(name)) => Purpose::Decline(name),
            (other, ..) => {
                left.push(format!("a link for {other}"));
                continue;
            }
        };
        transaction.put_link(&row.token, &purpose, row.issued.unwrap_or(0))?;
        count += 1;
    }
    Ok(count)
}
