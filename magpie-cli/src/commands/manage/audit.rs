use magpie_api::program::{AuditEntry, parse_time};
use magpie_store::LogFilter;

use crate::report::Report;
use crate::table::table;
use crate::{Context, Outcome, lookup};

/// Show who changed what, newest first
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  magpie audit --since 2026-01-31\n  magpie audit --resource tds/climate --limit 10"
)]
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
    /// Only up to this date or time, in UTC
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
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
        (filter.actor, filter.since, filter.until, filter.before) =
            (self.actor, self.since, self.until, self.before);
        filter.resource = self
            .resource
            .map(|path| lookup::resource(store.snapshot().policy(), &path).map(|it| it.id()))
            .transpose()?;
        let entries: Vec<_> = store
            .audit(&filter, self.limit)?
            .into_iter()
            .map(AuditEntry::from)
            .collect();
        let rows = entries.iter().map(|it| {
            [
                it.revision.to_string(),
                it.time.clone(),
                it.actor.clone(),
                it.summary.clone(),
            ]
        });
        Ok(Report::new(
            table(["REVISION", "TIME", "ACTOR", "CHANGE"], rows, "no changes"),
            &entries,
        ))
    }
}
