//! Which mapped groups a user joins and leaves on a provider's word.

use std::collections::BTreeSet;

use magpie_core::{Access, Group, GroupId, Holder, Policy, UserId};
use magpie_services::program::IdentityProviderEntry;
use serde_json::Value;

use super::claims::{is_held_elsewhere, values};
use super::statement::{Occasion, Statement};

/// A provider's group mapping, with what one statement says of a user's groups.
pub(super) struct Mapping<'a> {
    provider: &'a str,
    entry: &'a IdentityProviderEntry,
    told: Told<'a>,
}

enum Told<'a> {
    /// The user has these groups at the provider, and no others.
    Groups(&'a [Value]),
    /// A whole sign-in lacks the claim. That is how Keycloak and Entra ID say that a user has no
    /// group, but it may also be a mistake in the provider's set-up.
    ProbablyNone,
    Nothing,
}

pub(super) enum Move {
    Join(GroupId),
    Leave(GroupId),
}

impl<'a> Mapping<'a> {
    pub(super) fn new(
        provider: &'a str,
        entry: &'a IdentityProviderEntry,
        statement: &'a Statement,
    ) -> Self {
        Self {
            provider,
            entry,
            told: Told::read(entry, statement),
        }
    }

    /// Whether the statement says anything of the user's groups.
    pub(super) fn is_told(&self) -> bool {
        !matches!(self.told, Told::Nothing)
    }

    /// What makes the user's memberships follow the statement. A group with terms is only ever
    /// left this way.
    pub(super) fn moves(&self, policy: &Policy, user: UserId) -> Vec<Move> {
        let mut moves = Vec::new();
        for group in self.groups(policy) {
            let is_member = policy.is_member(user, group.id);
            let is_due = match self.told {
                Told::Groups(held) => self.gives(held, group),
                Told::ProbablyNone => is_member && self.is_kept_for_its_deny(policy, group),
                Told::Nothing => is_member,
            };
            if is_due && !is_member && group.terms.is_none() {
                moves.push(Move::Join(group.id));
            } else if is_member && !is_due {
                moves.push(Move::Leave(group.id));
            }
        }
        moves
    }

    /// The groups that a new user starts in. One whose groups are not told may belong in any, and
    /// must not escape a deny by that, so they get the groups that do nothing but deny.
    pub(super) fn precautions(&self, policy: &Policy) -> Vec<GroupId> {
        if self.is_told() {
            return Vec::new();
        }
        let only_denies = |group: &&Group| {
            let accesses = accesses(policy, group);
            !accesses.is_empty()
                && !accesses.contains(&Access::Allow)
                && group.terms.is_none()
                && Some(group.id) != policy.roles().administrators
        };
        let groups = self.groups(policy).into_iter();
        groups.filter(only_denies).map(|group| group.id).collect()
    }

    /// Each group of the mapping, once.
    fn groups<'p>(&self, policy: &'p Policy) -> Vec<&'p Group> {
        let mut groups = Vec::new();
        for name in self.entry.groups.values().collect::<BTreeSet<_>>() {
            match policy.group_named(name) {
                Some(group) => groups.push(group),
                None => tracing::warn!(
                    "provider {} maps to the group {name:?}, which does not exist",
                    self.provider
                ),
            }
        }
        groups
    }

    fn is_kept_for_its_deny(&self, policy: &Policy, group: &Group) -> bool {
        let denies = accesses(policy, group).contains(&Access::Deny);
        if denies {
            tracing::warn!(
                provider = self.provider,
                group = group.name,
                "a sign-in has no groups claim, so its user stays in a group that holds a deny; \
                 see omits_empty_groups"
            );
        }
        denies
    }

    fn gives(&self, held: &[Value], group: &Group) -> bool {
        held.iter()
            .filter_map(|value| self.entry.groups.get(value.as_str()?))
            .any(|ours| *ours == group.name)
    }
}

impl<'a> Told<'a> {
    fn read(entry: &IdentityProviderEntry, statement: &'a Statement) -> Self {
        if let Some(held) = values(&statement.claims, &entry.groups_claim) {
            return Self::Groups(held);
        }
        if is_held_elsewhere(&statement.claims, &entry.groups_claim) {
            return Self::Nothing;
        }
        match (entry.omits_empty_groups, statement.occasion) {
            (Some(true), Occasion::SignIn | Occasion::AccessToken) => Self::Groups(&[]),
            (None, Occasion::SignIn) => Self::ProbablyNone,
            _ => Self::Nothing,
        }
    }
}

/// Whether each of a group's grants allows or denies.
fn accesses(policy: &Policy, group: &Group) -> Vec<Access> {
    let grants = policy.grants_of(Holder::Group(group.id));
    grants.map(|grant| grant.permission.access).collect()
}
