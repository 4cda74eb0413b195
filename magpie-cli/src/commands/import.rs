use magpie_store::program::PythonSite;
use serde_json::json;

use crate::progress::Progress;
use crate::report::Report;
use crate::{Context, Outcome};

/// Bring a Python Magpie database into this one, which must be empty
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  PGPASSWORD=… magpie import --from postgresql://magpie@old-host/magpie"
)]
pub(crate) struct Import {
    /// The Python site's database. It is only read
    #[arg(long, value_name = "POSTGRES_URL")]
    from: String,
}

impl Import {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let progress = Progress::start("reading the source");
        let site = PythonSite::read(
            &self
                .from
                .parse()
                .map_err(|_| "--from: expected postgresql://USER@HOST/NAME")?,
        )?;
        let imported = context
            .store()?
            .import(&site, &context.settings.built_ins()?, |step| {
                progress.step(&format!("writing {step}"))
            })?;
        let counts = imported
            .counts
            .iter()
            .map(|(name, count)| format!("{count:>8} {name}"));
        let lines: Vec<_> = counts
            .chain(
                imported
                    .left_behind
                    .iter()
                    .map(|line| format!("left behind: {}", crate::report::printable(line))),
            )
            .collect();
        let counts: serde_json::Map<_, _> = imported
            .counts
            .iter()
            .map(|(name, count)| (name.replace(' ', "_"), json!(count)))
            .collect();
        Ok(Report::new(
            lines.join("\n"),
            json!({"counts": counts, "left_behind": imported.left_behind}),
        ))
    }
}
