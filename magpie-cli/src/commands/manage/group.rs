use magpie_api::program::counted;
use magpie_core::{Group, Holder, Policy};
use magpie_store::Joined;
use serde_json::{Value, json};

use super::permission::with_grants;
use crate::report::{Report, printable};
use crate::table::{fields, table};
use crate::{Context, Outcome, lookup};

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
    /// Add users to a group
    AddMember {
        group: String,
        #[arg(required = true)]
        users: Vec<String>,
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
            group.description = Some(text).filter(|text| !text.is_empty());
        }
        group.discoverable = self.discoverable.unwrap_or(group.discoverable);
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
                    group.terms = terms.filter(|text| !text.is_empty());
                })?;
                done(transaction.policy(), "created", &name)
            }),
            Self::Update {
                name,
                rename,
                details,
            } => context.write(store, |transaction| {
                let (id, name) = (
                    lookup::group(transaction.policy(), &name)?.id,
                    rename.unwrap_or(name),
                );
                let is_changed = transaction.update_group(id, |group| {
                    details.apply(group);
                    group.name.clone_from(&name);
                })?;
                done(
                    transaction.policy(),
                    if is_changed {
                        "updated"
                    } else {
                        "nothing to change in"
                    },
                    &name,
                )
            }),
            Self::Delete { name } => {
                let id = lookup::group(policy, &name)?.id;
                let grants = counted(policy.grants_of(Holder::Group(id)).count(), "grant");
                let what = format!(
                    "group {name}, with {grants} and {}",
                    counted(policy.members(id).count(), "membership")
                );
                context.confirm(&format!("Delete {what}"))?;
                context.write(store, |transaction| Ok(transaction.delete_group(id)?))?;
                Ok(Report::line(
                    &format!("deleted {what}"),
                    json!({"deleted": name}),
                ))
            }
            Self::AddMember { group, users } => context.write(store, |transaction| {
                let (id, mut lines) = (lookup::group(transaction.policy(), &group)?.id, Vec::new());
                for name in &users {
                    let user = lookup::user(transaction.policy(), name)?.id;
                    lines.push(printable(&if transaction.policy().is_member(user, id) {
                        format!("{name} is already in {group}")
                    } else if matches!(transaction.join_group(user, id)?, Joined::Pending) {
                        awaits_terms(name, &group)
                    } else {
                        format!("added {name} to {group}")
                    }));
                }
                Ok(Report::new(
                    lines.join("\n"),
                    view(
                        transaction.policy(),
                        lookup::group(transaction.policy(), &group)?,
                    ),
                ))
            }),
            Self::RemoveMember { group, users } => context.write(store, |transaction| {
                let id = lookup::group(transaction.policy(), &group)?.id;
                for name in &users {
                    let user = lookup::user(transaction.policy(), name)?.id;
                    transaction.leave_group(user, id)?;
                }
                done(
                    transaction.policy(),
                    &format!("removed {} from", users.join(", ")),
                    &group,
                )
            }),
        }
    }
}

pub(super) fn awaits_terms(user: &str, group: &str) -> String {
    format!("{user} joins {group} on accepting its terms, which the server sends by e-mail")
}

fn done(policy: &Policy, verb: &str, name: &str) -> Outcome {
    Ok(Report::line(
        &format!("{verb} group {name}"),
        view(policy, lookup::group(policy, name)?),
    ))
}

fn view(policy: &Policy, group: &Group) -> Value {
    json!({
        "group_id": group.id.get(), "group_name": group.name, "description": group.description,
        "discoverable": group.discoverable, "terms": group.terms, "user_names": member_names(policy, group),
    })
}

fn member_names<'a>(policy: &'a Policy, group: &Group) -> Vec<&'a str> {
    let mut names: Vec<_> = policy.members(group.id).map(|user| &*user.name).collect();
    names.sort_unstable();
    names
}

fn list(policy: &Policy) -> Report {
    let mut groups: Vec<_> = policy.groups().collect();
    groups.sort_by_key(|group| &group.name);
    let rows = groups.iter().map(|group| {
        let (members, grants) = (
            policy.members(group.id).count(),
            policy.grants_of(Holder::Group(group.id)).count(),
        );
        [
            group.name.clone(),
            members.to_string(),
            grants.to_string(),
            group.description.clone().unwrap_or_default(),
        ]
    });
    let views: Vec<_> = groups.iter().map(|group| view(policy, group)).collect();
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
        (
            "discoverable",
            if group.discoverable { "yes" } else { "no" }.to_owned(),
        ),
        ("terms", group.terms.clone().unwrap_or_default()),
        ("members", member_names(policy, group).join(", ")),
    ]);
    with_grants(
        &text,
        view(policy, group),
        policy,
        policy.grants_of(Holder::Group(group.id)),
    )
}
