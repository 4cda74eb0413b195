//! `magpie audit`.

use magpie_api::program::{AuditEntry, parse_last_time, parse_time};
use magpie_store::LogFilter;

use crate::context::Context;
use crate::lookup;
use crate::report::{Outcome, Report};
use crate::table::table;

/// Show who changed what, newest first
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  \
        magpie audit --since 2026-01-31\n  \
        magpie audit --resource tds/climate --limit 10")]
pub(crate) struct Audit {
    /// Only this actor's changes, as the ACTOR column names them
    #[arg(long)]
    actor: Option<String>,
    /// Only changes to SERVICE/NAME/… or under it
    #[arg(long, value_name = "PATH")]
    resource: Option<String>,
    /// Only from this date or time on, in UTC
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<u64>,
    /// Only up to this time, or to the end of this date, in UTC
    #[arg(long, value_name = "TIME", value_parser = parse_last_time)]
    until: Option<u64>,
    /// Only before this revision, for the next page
    #[arg(long, value_name = "REVISION")]
    before: Option<u64>,
    /// At most this many entries
    #[arg(long, default_value_t = 50)]
    limit: u32,
}

impl Audit {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = context.store()?;
        let mut filter = LogFilter::default();
        filter.actor = self.actor;
        filter.since = self.since;
        filter.until = self.until;
        filter.before = self.before;
        if let Some(path) = &self.resource {
            filter.resource = Some(lookup::resource(store.snapshot().policy(), path)?.id());
        }
        let entries: Vec<_> = store
            .audit(&filter, self.limit)?
            .into_iter()
            .map(AuditEntry::from)
            .collect();
        let rows = entries.iter().map(|entry| {
            [
                entry.revision.to_string(),
                entry.time.clone(),
                entry.actor.clone(),
                entry.summary.clone(),
            ]
        });
        Ok(Report::new(
            table(["REVISION", "TIME", "ACTOR", "CHANGE"], rows, "no changes"),
            &entries,
        ))
    }
}
