//! The commands that are one call each.

use std::path::PathBuf;

use magpie_api::program::Mailer;
use magpie_core::Secret;
use magpie_services::SiteFile;
use serde_json::json;

use super::settings::{open_store, settings_with};
use crate::commands::sync::Sync;
use crate::context::Context;
use crate::report::{Outcome, Report, printable};

#[derive(clap::Args)]
pub(crate) struct Defaults {
    /// An INI file of settings
    ini: Option<PathBuf>,
}

impl Defaults {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let settings = settings_with(self.ini.as_deref(), context)?;
        let password = settings.secret("MAGPIE_ADMIN_PASSWORD");
        let done = open_store(&settings)?.start_up(
            &settings.built_ins()?,
            password.as_ref(),
            &SiteFile::default(),
        )?;
        let generated = done.generated_password.as_ref().map(Secret::expose);
        let mut text = "the built-in accounts are in place".to_owned();
        if let Some(password) = generated {
            text += &format!("\nthe administrator's password, shown only once: {password}");
        }
        Ok(Report::new(text, json!({"generated_password": generated})))
    }
}

#[derive(clap::Args)]
pub(crate) struct Migration {
    /// An INI file of settings
    #[arg(short, long, alias = "config-file", value_name = "INI")]
    config: Option<PathBuf>,
}

impl Migration {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let mut settings = settings_with(self.config.as_deref(), context)?;
        settings.set("MAGPIE_DB_MIGRATION", "true");
        open_store(&settings)?;
        Ok(Report::new(
            "the database is up to date",
            json!({"up_to_date": true}),
        ))
    }
}

#[derive(clap::Args)]
pub(crate) struct SyncResources {
    /// The database [default: MAGPIE_DB_URL]
    #[arg(long, value_name = "URL")]
    db: Option<String>,
}

impl SyncResources {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let mut settings = context.settings.clone();
        if let Some(url) = self.db {
            settings.set("MAGPIE_DB_URL", url);
        }
        Sync::default().run_on(&open_store(&settings)?, context)
    }
}

#[derive(clap::Args)]
pub(crate) struct SendEmail {
    /// The recipient
    #[arg(short, long, value_name = "ADDRESS")]
    email: String,
    /// An INI file of settings
    #[arg(short, long, value_name = "INI")]
    config: Option<PathBuf>,
    /// The name of the template's setting, or its end
    #[arg(short, long, default_value = "user_registration_notify")]
    template: String,
}

impl SendEmail {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let settings = settings_with(self.config.as_deref(), context)?;
        let mailer =
            Mailer::new(&settings)?.ok_or("there is no mail server; set MAGPIE_SMTP_HOST")?;
        mailer.send_sample(&self.template, &self.email)?;
        Ok(Report::new(
            format!("sent to {}", printable(&self.email)),
            json!({"sent_to": self.email}),
        ))
    }
}
