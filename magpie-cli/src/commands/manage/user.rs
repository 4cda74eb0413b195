use magpie_api::program::counted;
use magpie_core::{Holder, Policy, User};
use magpie_store::program::RegistrationSteps;
use magpie_store::{Joined, Store};
use serde_json::{Value, json};

use super::group::awaits_terms;
use super::password::PasswordSource;
use super::permission::with_grants;
use crate::report::Report;
use crate::table::{fields, table};
use crate::{Context, Outcome, lookup};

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
        let id = |name: &str| lookup::user(policy, name).map(|user| user.id);
        match self {
            Self::List => Ok(list(policy)),
            Self::Show { name } => Ok(show(policy, lookup::user(policy, &name)?)),
            Self::Create {
                name,
                email,
                groups,
                password,
            } => {
                let (user_name, email) = (name.parse()?, email.parse()?);
                let hash = store.hash_password(&password.read()?)?;
                context.write(store, |transaction| {
                    let user = transaction.create_user(&user_name, &email)?;
                    transaction.put_password(user, &hash)?;
                    let mut warnings = Vec::new();
                    for group in &groups {
                        let id = lookup::group(transaction.policy(), group)?.id;
                        if !transaction.policy().is_member(user, id)
                            && matches!(transaction.join_group(user, id)?, Joined::Pending)
                        {
                            warnings.push(awaits_terms(&name, group));
                        }
                    }
                    Ok(done(transaction.policy(), "created", &name)?.warning(&warnings))
                })
            }
            Self::Update {
                name,
                email,
                rename,
            } => context.write(store, |transaction| {
                if let Some(email) = email {
                    transaction.set_email(id(&name)?, &email.parse()?)?;
                }
                if let Some(new_name) = &rename {
                    transaction.rename_user(id(&name)?, &new_name.parse()?)?;
                }
                done(transaction.policy(), "updated", &rename.unwrap_or(name))
            }),
            Self::Password { name, password } => {
                let (user, hash) = (id(&name)?, store.hash_password(&password.read()?)?);
                context.write(store, |transaction| {
                    Ok(transaction.change_password(user, &hash)?)
                })?;
                done(policy, "changed the password of", &name)
            }
            Self::Disable { name } => context.write(store, |transaction| {
                transaction.set_disabled(id(&name)?, true)?;
                done(transaction.policy(), "disabled", &name)
            }),
            Self::Enable { name } => context.write(store, |transaction| {
                transaction.set_disabled(id(&name)?, false)?;
                done(transaction.policy(), "enabled", &name)
            }),
            Self::Delete { name } => {
                let user = id(&name)?;
                let grants = counted(policy.grants_of(Holder::User(user)).count(), "grant");
                let what = format!(
                    "user {name}, with {grants} and {}",
                    counted(policy.tokens_of(user).count(), "token")
                );
                context.confirm(&format!("Delete {what}"))?;
                context.write(store, |transaction| Ok(transaction.delete_user(user)?))?;
                Ok(Report::line(
                    &format!("deleted {what}"),
                    json!({"deleted": name}),
                ))
            }
            Self::Pending => pending(store),
            Self::Approve { name } => {
                find_registration(store, &name)?;
                let mut steps = RegistrationSteps::default();
                steps.notice = context
                    .settings
                    .flag("MAGPIE_USER_REGISTRATION_NOTIFY_ENABLED", false)?;
                context.write(store, |transaction| {
                    transaction.approve_registration(&name, steps)?;
                    done(transaction.policy(), "approved", &name)
                })
            }
            Self::Decline { name } => {
                find_registration(store, &name)?;
                context.confirm(&format!("Decline and delete the registration of {name}"))?;
                context.write(store, |transaction| {
                    Ok(transaction.decline_registration(&name)?)
                })?;
                Ok(Report::line(
                    &format!("declined the registration of {name}"),
                    json!({"declined": name}),
                ))
            }
        }
    }
}

fn done(policy: &Policy, verb: &str, name: &str) -> Outcome {
    Ok(Report::line(
        &format!("{verb} user {name}"),
        view(policy, lookup::user(policy, name)?),
    ))
}

fn view(policy: &Policy, user: &User) -> Value {
    json!({
        "user_id": user.id.get(), "user_name": user.name, "email": user.email, "status": user.status.as_str(),
        "disabled": user.disabled, "group_names": group_names(policy, user),
    })
}

fn group_names<'a>(policy: &'a Policy, user: &User) -> Vec<&'a str> {
    let mut names: Vec<_> = policy
        .groups_of(user.id)
        .map(|group| &*group.name)
        .collect();
    names.sort_unstable();
    names
}

fn status(user: &User) -> String {
    if user.disabled {
        "disabled"
    } else {
        user.status.as_str()
    }
    .to_lowercase()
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
    let views: Vec<_> = users.iter().map(|user| view(policy, user)).collect();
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
        view(policy, user),
        policy,
        policy.grants_of(Holder::User(user.id)),
    )
}

fn pending(store: &Store) -> Outcome {
    let (mut rows, mut views) = (Vec::new(), Vec::new());
    for it in store.registrations()? {
        let (since, is_confirmed) = (
            magpie_api::program::format_time(it.created),
            it.is_confirmed(),
        );
        views.push(
            json!({"user_name": it.user_name, "email": it.email, "created_at": since, "confirmed": is_confirmed}),
        );
        rows.push([
            it.user_name,
            it.email,
            if is_confirmed { "yes" } else { "no" }.to_owned(),
            since,
        ]);
    }
    Ok(Report::new(
        table(
            ["USER", "E-MAIL", "CONFIRMED", "SINCE"],
            rows,
            "no registrations are waiting",
        ),
        views,
    ))
}

fn find_registration(store: &Store, name: &str) -> Outcome<()> {
    let waiting = store.registrations()?;
    let names = || waiting.iter().map(|it| &*it.user_name);
    if names().any(|it| it == name) {
        Ok(())
    } else {
        Err(lookup::not_found("registration", name, names()).into())
    }
}
