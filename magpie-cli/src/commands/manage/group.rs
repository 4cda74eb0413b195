//! `magpie group`.

use magpie_api::program::{GroupView, counted};
use magpie_core::{Group, Holder, Period, Policy, User};
use magpie_services::program::period_suffix;
use magpie_store::{Joined, Store, Transaction};
use serde_json::json;

use super::dates::Dates;
use super::permission::with_grants;
use crate::context::Context;
use crate::lookup;
use crate::report::{Outcome, Report, printable, yes_or_no};
use crate::table::{fields, table};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the groups
    List,
    /// Show a group, with its members and grants
    Show { name: String },
    /// Create a group
    #[command(visible_alias = "add")]
    Create {
        name: String,
        #[command(flatten)]
        details: Details,
        /// Terms that a user must accept before joining
        #[arg(long, value_name = "TEXT")]
        terms: Option<String>,
    },
    /// Change a group
    Update {
        name: String,
        /// The new name
        #[arg(long, value_name = "NAME")]
        rename: Option<String>,
        #[command(flatten)]
        details: Details,
    },
    /// Delete a group, with its grants
    Delete { name: String },
    /// Add users to a group, or replace the dates of their membership
    AddMember {
        group: String,
        #[arg(required = true)]
        users: Vec<String>,
        #[command(flatten)]
        dates: Dates,
    },
    /// Take users out of a group
    RemoveMember {
        group: String,
        #[arg(required = true)]
        users: Vec<String>,
    },
}

#[derive(clap::Args)]
pub(crate) struct Details {
    /// What the group is for
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Whether users may find it and join by themselves
    #[arg(long, value_name = "BOOL")]
    discoverable: Option<bool>,
}

impl Details {
    fn apply(self, group: &mut Group) {
        if let Some(text) = self.description {
            group.description = Some(text);
        }
        if let Some(discoverable) = self.discoverable {
            group.discoverable = discoverable;
        }
    }
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = &context.store()?;
        let snapshot = store.snapshot();
        let policy = snapshot.policy();
        match self {
            Self::List => Ok(list(policy)),
            Self::Show { name } => Ok(show(policy, lookup::group(policy, &name)?)),
            Self::Create {
                name,
                details,
                terms,
            } => context.write(store, |transaction| {
                transaction.create_group(&name.parse()?, |group| {
                    details.apply(group);
                    group.terms = terms;
                })?;
                done(transaction.policy(), "created", &name)
            }),
            Self::Update {
                name,
                rename,
                details,
            } => context.write(store, |transaction| {
                let id = lookup::group(transaction.policy(), &name)?.id;
                let new_name = rename.unwrap_or(name);
                let is_changed = transaction.update_group(id, |group| {
                    details.apply(group);
                    group.name.clone_from(&new_name);
                })?;
                let verb = if is_changed {
                    "updated"
                } else {
                    "nothing to change in"
                };
                done(transaction.policy(), verb, &new_name)
            }),
            Self::Delete { name } => delete(context, store, policy, &name),
            Self::AddMember {
                group,
                users,
                dates,
            } => context.write(store, |transaction| {
                add_members(transaction, &group, &users, dates.period()?)
            }),
            Self::RemoveMember { group, users } => context.write(store, |transaction| {
                remove_members(transaction, &group, &users)
            }),
        }
    }
}

fn delete(context: &Context, store: &Store, policy: &Policy, name: &str) -> Outcome {
    let id = lookup::group(policy, name)?.id;
    let grants = counted(policy.grants_of(Holder::Group(id)).count(), "grant");
    let memberships = counted(policy.members(id).count(), "membership");
    let what = format!("group {name}, with {grants} and {memberships}");
    context.confirm(&format!("Delete {what}"))?;
    context.write(store, |transaction| Ok(transaction.delete_group(id)?))?;
    Ok(Report::line(
        &format!("deleted {what}"),
        json!({"deleted": name}),
    ))
}

fn add_members(
    transaction: &mut Transaction<'_>,
    group: &str,
    users: &[String],
    period: Period,
) -> Outcome {
    let id = lookup::group(transaction.policy(), group)?.id;
    let mut lines = Vec::new();
    for name in users {
        let user = lookup::user(transaction.policy(), name)?.id;
        let dates = period_suffix(period);
        let line = match transaction.policy().membership(user, id) {
            Some(held) if held == period => format!("{name} is already in {group}{dates}"),
            Some(held) => {
                transaction.date_member(user, id, period)?;
                let earlier = period_suffix(held);
                format!("{name}, who was in {group}{earlier}, is now in it{dates}")
            }
            None => match transaction.join_group_during(user, id, period)? {
                Joined::Pending => awaits_terms(name, group),
                _ => format!("added {name} to {group}{dates}"),
            },
        };
        lines.push(printable(&line));
    }
    let policy = transaction.policy();
    let view = GroupView::whole(policy, lookup::group(policy, group)?);
    Ok(Report::new(lines.join("\n"), view))
}

fn remove_members(transaction: &mut Transaction<'_>, group: &str, users: &[String]) -> Outcome {
    let id = lookup::group(transaction.policy(), group)?.id;
    for name in users {
        let user = lookup::user(transaction.policy(), name)?.id;
        transaction.leave_group(user, id)?;
    }
    let verb = format!("removed {} from", users.join(", "));
    done(transaction.policy(), &verb, group)
}

pub(super) fn awaits_terms(user: &str, group: &str) -> String {
    format!("{user} joins {group} on accepting its terms, which the server sends by e-mail")
}

fn done(policy: &Policy, verb: &str, name: &str) -> Outcome {
    Ok(Report::line(
        &format!("{verb} group {name}"),
        GroupView::whole(policy, lookup::group(policy, name)?),
    ))
}

fn list(policy: &Policy) -> Report {
    let mut groups: Vec<_> = policy.groups().collect();
    groups.sort_by_key(|group| &group.name);
    let rows = groups.iter().map(|group| {
        let members = policy.members(group.id).count();
        let grants = policy.grants_of(Holder::Group(group.id)).count();
        [
            group.name.clone(),
            members.to_string(),
            grants.to_string(),
            group.description.clone().unwrap_or_default(),
        ]
    });
    let views: Vec<_> = groups
        .iter()
        .map(|group| GroupView::whole(policy, group))
        .collect();
    Report::new(
        table(
            ["GROUP", "MEMBERS", "GRANTS", "DESCRIPTION"],
            rows,
            "no groups",
        ),
        views,
    )
}

fn show(policy: &Policy, group: &Group) -> Report {
    let text = fields([
        ("group", group.name.clone()),
        ("description", group.description.clone().unwrap_or_default()),
        ("discoverable", yes_or_no(group.discoverable)),
        ("terms", group.terms.clone().unwrap_or_default()),
        ("members", member_names(policy, group).join(", ")),
    ]);
    with_grants(
        &text,
        GroupView::whole(policy, group),
        policy,
        policy.grants_of(Holder::Group(group.id)),
    )
}

fn member_names(policy: &Policy, group: &Group) -> Vec<String> {
    let with_dates = |user: &User| {
        let period = policy.membership(user.id, group.id).unwrap_or_default();
        format!("{}{}", user.name, period_suffix(period))
    };
    let mut names: Vec<_> = policy.members(group.id).map(with_dates).collect();
    names.sort_unstable();
    names
}
