//! `magpie apply`.

use std::path::PathBuf;

use magpie_core::{Change, Policy};
use magpie_services::SiteFile;
use magpie_store::program::withdraw_displaced_registrations;
use magpie_store::{DatabaseUrl, Event, Store, Transaction};
use serde_json::json;

use crate::context::{Context, prepare};
use crate::database::missing_file;
use crate::progress::Progress;
use crate::report::{Outcome, Report, note, printable};

/// A plan of more steps than this takes long enough to show progress.
const MANY_STEPS: usize = 100;

/// Make the changes that site files declare, and list them
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  \
        magpie apply site.yml --dry-run\n  \
        magpie apply providers.yml permissions/ --yes")]
pub(crate) struct Apply {
    /// Site files, folders of them, or - for standard input
    #[arg(required = true)]
    paths: Vec<PathBuf>,
    /// Only show the plan
    #[arg(long, short = 'n')]
    dry_run: bool,
}

/// What applying would do.
struct Plan {
    steps: Vec<String>,
    /// Whether a step replaces or removes something, and so must be confirmed.
    overwrites: bool,
    warnings: Vec<String>,
}

impl Apply {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let file = context.site_files(&self.paths)?;
        if self.dry_run
            && let Some(path) = missing_file(&context.settings.database_url()?)
        {
            let path = path.display();
            note(&format!(
                "there is no database at {path}; this is the plan for a new one"
            ));
            // A dry run leaves nothing behind, so it rehearses on a database of its own.
            let folder = tempfile::tempdir()?;
            let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
            let store = Store::open(&url, context.settings.store_options()?)?;
            return self.run_on(&file, &store, context);
        }
        self.run_on(&file, &context.store()?, context)
    }

    fn run_on(&self, file: &SiteFile, store: &Store, context: &Context) -> Outcome {
        let plan = Plan::of(file, store, context)?;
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
        } else if !plan.overwrites {
            plan.carry_out(file, store, context)?;
            format!("{listing}changes made: {count}")
        } else {
            eprint!("{listing}");
            context.confirm("Apply this plan, which replaces or removes something")?;
            plan.carry_out(file, store, context)?;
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
        context.rehearse(store, |transaction| {
            prepare(transaction, &context.settings)?;
            let built_in_steps = transaction.changes().len();
            let warnings = transaction.apply_file(file)?.warnings;
            let mut warnings: Vec<_> = warnings.iter().map(ToString::to_string).collect();
            warnings.extend(withdraw_displaced_registrations(transaction)?);
            let entries = transaction.preview();
            Ok(Self {
                steps: steps(transaction, built_in_steps),
                overwrites: entries
                    .iter()
                    .any(|entry| overwrites(&entry.event, before.policy())),
                warnings,
            })
        })
    }

    fn carry_out(&self, file: &SiteFile, store: &Store, context: &Context) -> Outcome<()> {
        let _progress = Progress::start_if(self.steps.len() > MANY_STEPS, "applying");
        context.write(store, |transaction| {
            let built_in_steps = transaction.changes().len();
            transaction.apply_site_file(file)?;
            if steps(transaction, built_in_steps) != self.steps {
                return Err("the site has changed since the plan was made; try again".into());
            }
            Ok(())
        })
    }
}

/// Whether an event of a plan replaces or removes something.
#[deny(clippy::wildcard_enum_match_arm)]
fn overwrites(event: &Event, before: &Policy) -> bool {
    let Event::Change(change) = event else {
        return false;
    };
    match change {
        Change::Revoke(_) | Change::UpdateService(..) => true,
        Change::Grant(new) => before
            .resource(new.resource)
            .and_then(|resource| resource.grant(new.holder, new.permission.name))
            .is_some(),
        // A site file only adds accounts and resources, and completes the accounts it has added.
        Change::CreateUser(_)
        | Change::UpdateUser(_)
        | Change::CreateGroup(_)
        | Change::UpdateGroup(_)
        | Change::AddMember(..)
        | Change::DateMember(..)
        | Change::Appoint(_)
        | Change::SetRoles(_)
        | Change::CreateService { .. }
        | Change::CreateResource { .. }
        | Change::CreateToken(_) => false,
        // No site file makes these.
        Change::DeleteUser(_)
        | Change::DeleteGroup(_)
        | Change::RemoveMember(..)
        | Change::RenameResource(..)
        | Change::DeleteResource(_)
        | Change::RevokeToken(_)
        | Change::Network(_)
        | Change::Dismiss(_)
        | Change::SetInventory(..) => true,
        // `Change` may grow, and it is safer to ask than not to.
        _ => true,
    }
}

/// The transaction's changes in words, after those that made the built-in accounts.
fn steps(transaction: &Transaction<'_>, built_in_steps: usize) -> Vec<String> {
    let anonymous_group = transaction.policy().roles().anonymous_group;
    let mut steps = Vec::new();
    for entry in transaction.preview().iter().skip(built_in_steps) {
        match entry.event {
            // Every user is in the anonymous group, which goes without saying.
            Event::Change(Change::AddMember(_, group)) if Some(group) == anonymous_group => {}
            _ => steps.push(entry.summary()),
        }
    }
    steps
}
