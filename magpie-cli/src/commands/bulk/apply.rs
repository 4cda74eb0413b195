use std::error::Error;
use std::path::PathBuf;

use magpie_core::Change;
use magpie_services::SiteFile;
use magpie_store::{Event, LogEntry, Store, Transaction};
use serde_json::json;

use crate::context::prepare;
use crate::progress::Progress;
use crate::report::{Report, printable};
use crate::{Context, Outcome};

/// Make the changes that site files declare, and list them
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  magpie apply site.yml --dry-run\n  magpie apply providers.yml permissions/ --yes"
)]
pub(crate) struct Apply {
    /// Site files, or folders of them
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    /// Only show the plan
    #[arg(long, short = 'n')]
    dry_run: bool,
}

/// What applying would do. It is an error so that it can roll back the transaction that found it out.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("nothing was changed")]
struct Plan {
    steps: Vec<String>,
    overwrites: usize,
    warnings: Vec<String>,
}

impl Apply {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let (file, store) = (context.site_files(&self.paths)?, context.store()?);
        let plan = Plan::of(&file, &store, context)?;
        let listing: String = plan
            .steps
            .iter()
            .map(|step| format!("  {}\n", printable(step)))
            .collect();
        let count = plan.steps.len();
        let text = if count == 0 {
            "nothing to change".to_owned()
        } else if self.dry_run {
            format!("{listing}changes planned: {count}; nothing was changed")
        } else if plan.overwrites == 0 {
            plan.carry_out(&file, &store, context)?;
            format!("{listing}changes made: {count}")
        } else {
            eprint!("{listing}");
            context.confirm("Apply this plan, which replaces or removes something")?;
            plan.carry_out(&file, &store, context)?;
            format!("changes made: {count}")
        };
        let json =
            json!({"changes": plan.steps, "applied": !self.dry_run, "warnings": plan.warnings});
        Ok(Report::new(text, json).warning(&plan.warnings))
    }
}

impl Plan {
    fn of(file: &SiteFile, store: &Store, context: &Context) -> Outcome<Self> {
        let before = store.refresh()?;
        let overwrites = |entry: &&LogEntry| match &entry.event {
            Event::Change(Change::Grant(new)) => before
                .policy()
                .resource(new.resource)
                .and_then(|it| it.grant(new.holder, new.permission.name))
                .is_some(),
            event => matches!(
                event,
                Event::Change(Change::Revoke(_) | Change::UpdateService(..))
            ),
        };
        let rolled_back = store.write(
            &context.actor(),
            |transaction| -> Outcome<std::convert::Infallible> {
                let skipped = prepare(transaction, &context.settings)?;
                let warnings = transaction
                    .apply_file(file)?
                    .warnings
                    .iter()
                    .map(ToString::to_string)
                    .collect();
                let overwrites = transaction.preview().iter().filter(overwrites).count();
                Err(Box::new(Self {
                    steps: steps(transaction, skipped),
                    overwrites,
                    warnings,
                }))
            },
        );
        let Err::<_, Box<dyn Error>>(error) = rolled_back;
        Ok(*error.downcast()?)
    }

    fn carry_out(&self, file: &SiteFile, store: &Store, context: &Context) -> Outcome<()> {
        let _progress = (self.steps.len() > 100).then(|| Progress::start("applying"));
        store.write(&context.actor(), |transaction| {
            let skipped = prepare(transaction, &context.settings)?;
            transaction.apply_site_file(file)?;
            let is_as_planned = steps(transaction, skipped) == self.steps;
            if is_as_planned {
                Ok(())
            } else {
                Err("the site has changed since the plan was made; try again".into())
            }
        })
    }
}

fn steps(transaction: &Transaction<'_>, skipped: usize) -> Vec<String> {
    // Every user is in the anonymous group, which goes without saying.
    let public = transaction.policy().roles().anonymous_group;
    let is_news = |entry: &&LogEntry| !matches!(entry.event, Event::Change(Change::AddMember(_, group)) if Some(group) == public);
    transaction
        .preview()
        .iter()
        .skip(skipped)
        .filter(is_news)
        .map(LogEntry::summary)
        .collect()
}
