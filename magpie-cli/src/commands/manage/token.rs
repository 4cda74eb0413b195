//! `magpie token`.

use magpie_api::program::{AccessKeyPair, TokenView};
use magpie_core::{Policy, TokenId};
use magpie_store::{NewToken, Store};
use serde_json::json;

use super::extended::extended;
use crate::context::Context;
use crate::lookup;
use crate::report::{Outcome, Report};
use crate::table::table;

const SECONDS_PER_DAY: u64 = 24 * 60 * 60;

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
        /// Print its keys for S3 clients, as variables for a shell, in place of its secret
        #[arg(long)]
        s3: bool,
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
                s3,
            } => {
                let make_keys = AccessKeyPair::maker(&context.settings)?;
                if s3 && make_keys.is_none() {
                    return Err("--s3 needs the server's MAGPIE_SECRET".into());
                }
                let owner = lookup::user(policy, &user)?.id;
                // The store would refuse an unknown service too, but suggest no other name.
                for service in services.iter().flatten() {
                    lookup::service(policy, service)?;
                }
                let mut wanted = NewToken::default();
                wanted.name = name;
                wanted.services = services;
                wanted.permissions = permissions;
                wanted.expires_in = days.map(|days| u64::from(days) * SECONDS_PER_DAY);
                context.write(store, |transaction| {
                    let (token, secret) = transaction.create_token(owner, &wanted)?;
                    let mut view = TokenView::new(transaction.policy(), &token, Some(&secret));
                    view.s3 = make_keys.map(|make| make(token.id, &secret));
                    let text = match view.s3.as_ref().filter(|_| s3) {
                        Some(keys) => format!(
                            "AWS_ACCESS_KEY_ID={}\nAWS_SECRET_ACCESS_KEY={}",
                            keys.access_key_id, keys.secret_access_key
                        ),
                        None => secret.expose().to_owned(),
                    };
                    Ok(Report::new(text, view))
                })
            }
            Self::List { user } => list(policy, user.as_deref()),
            Self::Revoke { id } => revoke(context, store, policy, id),
        }
    }
}

fn list(policy: &Policy, user: Option<&str>) -> Outcome {
    let owners = match user {
        Some(name) => vec![lookup::user(policy, name)?],
        None => policy.users().collect(),
    };
    let mut rows = Vec::new();
    let mut views = Vec::new();
    for owner in owners {
        for token in policy.tokens_of(owner.id) {
            let view = TokenView::new(policy, token, None);
            views.push(extended(json!(view), "user_name", json!(owner.name)));
            let expires = if token.is_expired(magpie_store::now()) {
                "expired".to_owned()
            } else {
                view.expires_at.unwrap_or_else(|| "never".to_owned())
            };
            rows.push([
                view.token_id.to_string(),
                owner.name.clone(),
                view.name,
                limit(view.services),
                limit(view.permissions),
                expires,
            ]);
        }
    }
    let headings = ["ID", "USER", "NAME", "SERVICES", "PERMISSIONS", "EXPIRES"];
    Ok(Report::new(table(headings, rows, "no tokens"), views))
}

fn limit(names: Option<Vec<String>>) -> String {
    match names {
        Some(names) => names.join(", "),
        None => "all".to_owned(),
    }
}

fn revoke(context: &Context, store: &Store, policy: &Policy, id: u32) -> Outcome {
    let Some(token) = policy.token(TokenId::new(id)) else {
        return Err(format!("there is no token {id}").into());
    };
    let owner = policy.user(token.owner).map_or("", |user| &user.name);
    let what = format!("token {:?} of {owner}", token.name);
    context.confirm(&format!("Revoke {what}"))?;
    context.write(store, |transaction| {
        Ok(transaction.revoke_token(token.owner, token.id)?)
    })?;
    Ok(Report::line(
        &format!("revoked {what}"),
        json!({"revoked": id}),
    ))
}
