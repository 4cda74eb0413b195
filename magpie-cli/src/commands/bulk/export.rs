//! `magpie export`.

use magpie_services::program::export;

use crate::context::Context;
use crate::report::{Outcome, Report};

/// Print a site file that `apply` turns back into the same policy, without passwords or tokens
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  magpie export > site.yml\n  magpie export --json")]
pub(crate) struct Export {}

impl Export {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = context.store()?;
        let built_ins = context.settings.built_ins()?;
        let exported = export(store.snapshot().site(), store.rules(), &built_ins)?;
        Ok(Report::new(exported.yaml, exported.json).warning(&exported.warnings))
    }
}
