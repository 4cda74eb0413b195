//! The two commands of Network Mode.

use std::path::PathBuf;

use http::Method;
use magpie_api::program::{counted, create_private_key, token_lifetime};
use magpie_core::Secret;
use magpie_store::program::purge_expired_tokens;
use serde_json::{Value, json};

use super::remote::{Login, Remote};
use super::settings::{open_store, settings_with};
use crate::context::Context;
use crate::report::{Outcome, Report};

#[derive(clap::Args)]
pub(crate) struct PrivateKey {
    /// An INI file of settings
    #[arg(short, long, alias = "config-file", value_name = "INI")]
    config: Option<PathBuf>,
    /// Where to write it [default: the first of MAGPIE_NETWORK_PEM_FILES, with its password]
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,
    /// Encrypt it with this
    #[arg(long)]
    password: Option<String>,
    /// Replace a file that exists
    #[arg(long)]
    force: bool,
}

impl PrivateKey {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let settings = settings_with(self.config.as_deref(), context)?;
        let password = self.password.filter(|it| !it.is_empty()).map(Secret::new);
        let path = create_private_key(&settings, self.key_file, password, self.force)?;
        Ok(Report::line(
            &format!("wrote the key {}", path.display()),
            json!({"key_file": path.to_string_lossy()}),
        ))
    }
}

#[derive(clap::Args)]
pub(crate) struct Purge {
    /// An INI file of settings
    #[arg(short, long, alias = "config-file", value_name = "INI", global = true)]
    config: Option<PathBuf>,
    #[command(subcommand)]
    way: Option<Way>,
}

#[derive(clap::Subcommand)]
enum Way {
    /// In the database, which is the default
    Db,
    /// Through a running server, as an administrator
    Api {
        url: String,
        user: String,
        password: String,
    },
}

impl Purge {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let settings = settings_with(self.config.as_deref(), context)?;
        let count = match &self.way {
            None | Some(Way::Db) => purge_expired_tokens(
                &open_store(&settings)?,
                &context.actor(),
                token_lifetime(&settings)?,
            )?,
            Some(Way::Api {
                url,
                user,
                password,
            }) => {
                let login = Login {
                    url: Some(url),
                    user: Some(user),
                    password: Some(password),
                };
                // Python Magpie reads this only in the body.
                let only_expired = json!({"expired_only": true});
                let answer = Remote::connect(login, &settings)?.ask(
                    Method::DELETE,
                    &["network", "tokens"],
                    &only_expired,
                )?;
                answer
                    .get("deleted")
                    .and_then(Value::as_u64)
                    .ok_or("the answer has no count")?
                    .try_into()?
            }
        };
        Ok(Report::line(
            &format!("deleted {}", counted(count, "expired network token")),
            json!({"deleted": count}),
        ))
    }
}
