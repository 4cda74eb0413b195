use magpie_api::program::TokenView;
use magpie_core::TokenId;
use magpie_store::NewToken;
use serde_json::json;

use super::extended;
use crate::report::Report;
use crate::table::table;
use crate::{Context, Outcome, lookup};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Create a token, and print its secret, which cannot be shown again
    #[command(visible_alias = "add")]
    Create {
        /// A label to know it by
        name: String,
        /// Its owner
        #[arg(long)]
        user: String,
        /// How long it works [default: until it is revoked]
        #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
        days: Option<u32>,
        /// Limit it to this service; may be repeated
        #[arg(long = "service", value_name = "SERVICE")]
        services: Option<Vec<String>>,
        /// Limit it to this permission; may be repeated
        #[arg(long = "permission", value_name = "NAME")]
        permissions: Option<Vec<String>>,
    },
    /// List tokens
    List {
        /// Only this user's
        #[arg(long)]
        user: Option<String>,
    },
    /// Revoke a token
    Revoke {
        /// Its number in `magpie token list`
        id: u32,
    },
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = &context.store()?;
        let snapshot = store.snapshot();
        let policy = snapshot.policy();
        match self {
            Self::Create {
                name,
                user,
                days,
                services,
                permissions,
            } => {
                let owner = lookup::user(policy, &user)?.id;
                services
                    .iter()
                    .flatten()
                    .try_for_each(|name| lookup::service(policy, name).map(drop))?;
                let mut wanted = NewToken::default();
                (wanted.name, wanted.services, wanted.permissions) = (name, services, permissions);
                wanted.expires_in = days.map(|days| u64::from(days) * 86_400);
                context.write(store, |transaction| {
                    let (token, secret) = transaction.create_token(owner, &wanted)?;
                    Ok(Report::new(
                        secret.expose(),
                        TokenView::new(transaction.policy(), &token, Some(&secret)),
                    ))
                })
            }
            Self::List { user } => {
                let owners = match user {
                    Some(name) => vec![lookup::user(policy, &name)?],
                    None => policy.users().collect(),
                };
                let (mut rows, mut views) = (Vec::new(), Vec::new());
                let limit = |names: Option<Vec<String>>| {
                    names.map_or("all".to_owned(), |names| names.join(", "))
                };
                for (owner, token) in owners
                    .iter()
                    .flat_map(|owner| policy.tokens_of(owner.id).map(move |token| (owner, token)))
                {
                    let it = TokenView::new(policy, token, None);
                    views.push(extended(json!(it), "user_name", json!(owner.name)));
                    let expires = it.expires_at.unwrap_or_else(|| "never".to_owned());
                    let expires = if token.is_expired(magpie_store::now()) {
                        "expired".to_owned()
                    } else {
                        expires
                    };
                    rows.push([
                        it.token_id.to_string(),
                        owner.name.clone(),
                        it.name,
                        limit(it.services),
                        limit(it.permissions),
                        expires,
                    ]);
                }
                Ok(Report::new(
                    table(
                        ["ID", "USER", "NAME", "SERVICES", "PERMISSIONS", "EXPIRES"],
                        rows,
                        "no tokens",
                    ),
                    views,
                ))
            }
            Self::Revoke { id } => {
                let token = policy
                    .token(TokenId::new(id))
                    .ok_or_else(|| format!("there is no token {id}"))?;
                let what = format!(
                    "token {:?} of {}",
                    token.name,
                    policy.user(token.owner).map_or("", |user| &user.name)
                );
                context.confirm(&format!("Revoke {what}"))?;
                context.write(store, |transaction| {
                    Ok(transaction.revoke_token(token.owner, token.id)?)
                })?;
                Ok(Report::line(
                    &format!("revoked {what}"),
                    json!({"revoked": id}),
                ))
            }
        }
    }
}
