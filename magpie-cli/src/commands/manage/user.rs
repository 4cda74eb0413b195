//! `magpie user`.

use magpie_api::program::{UserView, counted};
use magpie_core::{Holder, Policy, User, UserId};
use magpie_store::{Joined, Store, Transaction};
use serde_json::json;

use super::group::awaits_terms;
use super::permission::with_grants;
use super::registration;
use crate::context::Context;
use crate::lookup;
use crate::password::PasswordSource;
use crate::report::{Outcome, Report};
use crate::table::{fields, table};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the users
    List,
    /// Show a user, with their groups and their own grants
    Show { name: String },
    /// Create a user
    #[command(visible_alias = "add")]
    Create {
        name: String,
        /// Their e-mail address
        #[arg(long)]
        email: String,
        /// A group to join; may be repeated
        #[arg(long = "group", value_name = "GROUP")]
        groups: Vec<String>,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Change a user's name or e-mail address
    #[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
    Update {
        name: String,
        /// The new address
        #[arg(long, group = "change")]
        email: Option<String>,
        /// The new name
        #[arg(long, group = "change", value_name = "NAME")]
        rename: Option<String>,
    },
    /// Set a user's password, which ends their sessions
    Password {
        name: String,
        #[command(flatten)]
        password: PasswordSource,
    },
    /// Shut a user out, but keep their groups and grants
    Disable { name: String },
    /// Let a disabled user in again
    Enable { name: String },
    /// Delete a user, with their grants and tokens
    Delete { name: String },
    /// List the registrations that are waiting
    Pending,
    /// Create the account that a registration asks for
    Approve { name: String },
    /// Delete a registration, and tell the applicant
    Decline { name: String },
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = &context.store()?;
        let snapshot = store.snapshot();
        let policy = snapshot.policy();
        let id_of = |name: &str| lookup::user(policy, name).map(|user| user.id);
        match self {
            Self::List => Ok(list(policy)),
            Self::Show { name } => Ok(show(policy, lookup::user(policy, &name)?)),
            Self::Create {
                name,
                email,
                groups,
                password,
            } => {
                let user_name = name.parse()?;
                let email = email.parse()?;
                let hash = store.hash_password(&password.read()?)?;
                context.write(store, |transaction| {
                    let user = transaction.create_user(&user_name, &email)?;
                    transaction.put_password(user, &hash)?;
                    let warnings = join_groups(transaction, user, &name, &groups)?;
                    Ok(done(transaction.policy(), "created", &name)?.warning(&warnings))
                })
            }
            Self::Update {
                name,
                email,
                rename,
            } => context.write(store, |transaction| {
                if let Some(email) = email {
                    transaction.set_email(id_of(&name)?, &email.parse()?)?;
                }
                if let Some(new_name) = &rename {
                    transaction.rename_user(id_of(&name)?, &new_name.parse()?)?;
                }
                done(transaction.policy(), "updated", &rename.unwrap_or(name))
            }),
            Self::Password { name, password } => {
                let user = id_of(&name)?;
                let hash = store.hash_password(&password.read()?)?;
                context.write(store, |transaction| {
                    Ok(transaction.change_password(user, &hash)?)
                })?;
                done(policy, "changed the password of", &name)
            }
            Self::Disable { name } => context.write(store, |transaction| {
                transaction.set_disabled(id_of(&name)?, true)?;
                done(transaction.policy(), "disabled", &name)
            }),
            Self::Enable { name } => context.write(store, |transaction| {
                transaction.set_disabled(id_of(&name)?, false)?;
                done(transaction.policy(), "enabled", &name)
            }),
            Self::Delete { name } => delete(context, store, policy, &name),
            Self::Pending => registration::list(store),
            Self::Approve { name } => registration::approve(context, store, &name),
            Self::Decline { name } => registration::decline(context, store, &name),
        }
    }
}

/// Returns a warning for each group whose terms the user has yet to accept.
fn join_groups(
    transaction: &mut Transaction<'_>,
    user: UserId,
    name: &str,
    groups: &[String],
) -> Outcome<Vec<String>> {
    let mut warnings = Vec::new();
    for group in groups {
        let id = lookup::group(transaction.policy(), group)?.id;
        if transaction.policy().is_member(user, id) {
            continue;
        }
        if let Joined::Pending = transaction.join_group(user, id)? {
            warnings.push(awaits_terms(name, group));
        }
    }
    Ok(warnings)
}

fn delete(context: &Context, store: &Store, policy: &Policy, name: &str) -> Outcome {
    let user = lookup::user(policy, name)?.id;
    let grants = counted(policy.grants_of(Holder::User(user)).count(), "grant");
    let tokens = counted(policy.tokens_of(user).count(), "token");
    let what = format!("user {name}, with {grants} and {tokens}");
    context.confirm(&format!("Delete {what}"))?;
    context.write(store, |transaction| Ok(transaction.delete_user(user)?))?;
    Ok(Report::line(
        &format!("deleted {what}"),
        json!({"deleted": name}),
    ))
}

fn done(policy: &Policy, verb: &str, name: &str) -> Outcome {
    Ok(Report::line(
        &format!("{verb} user {name}"),
        UserView::stored(policy, lookup::user(policy, name)?),
    ))
}

fn status(user: &User) -> String {
    if user.disabled {
        "disabled".to_owned()
    } else {
        user.status.as_str().to_lowercase()
    }
}

fn list(policy: &Policy) -> Report {
    let mut users: Vec<_> = policy.users().collect();
    users.sort_by_key(|user| &user.name);
    let rows = users.iter().map(|user| {
        [
            user.name.clone(),
            user.email.clone(),
            status(user),
            group_names(policy, user).join(", "),
        ]
    });
    let views: Vec<_> = users
        .iter()
        .map(|user| UserView::stored(policy, user))
        .collect();
    Report::new(
        table(["USER", "E-MAIL", "STATUS", "GROUPS"], rows, "no users"),
        views,
    )
}

fn show(policy: &Policy, user: &User) -> Report {
    let text = fields([
        ("user", user.name.clone()),
        ("e-mail", user.email.clone()),
        ("status", status(user)),
        ("groups", group_names(policy, user).join(", ")),
        ("tokens", policy.tokens_of(user.id).count().to_string()),
    ]);
    with_grants(
        &text,
        UserView::stored(policy, user),
        policy,
        policy.grants_of(Holder::User(user.id)),
    )
}

fn group_names<'a>(policy: &'a Policy, user: &User) -> Vec<&'a str> {
    let mut names: Vec<_> = policy
        .groups_of(user.id)
        .map(|group| &*group.name)
        .collect();
    names.sort_unstable();
    names
}
