//! `magpie import`.

use magpie_store::program::PythonSite;
use serde_json::{Map, json};

use crate::context::Context;
use crate::progress::Progress;
use crate::report::{Outcome, Report, printable};

/// Bring a Python Magpie database into this one, which must be empty
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
        PGPASSWORD=… magpie import --from postgresql://magpie@old-host/magpie")]
pub(crate) struct Import {
    /// The Python site's database. It is only read
    #[arg(long, value_name = "POSTGRES_URL")]
    from: String,
}

impl Import {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let progress = Progress::start("reading the source");
        let source = self
            .from
            .parse()
            .map_err(|_| "--from: expected postgresql://USER@HOST/NAME")?;
        let site = PythonSite::read(&source)?;
        let store = context.store()?;
        let imported = store.import(&site, &context.settings.built_ins()?, |step| {
            progress.step(&format!("writing {step}"))
        })?;
        let mut lines = Vec::new();
        let mut counts = Map::new();
        for (name, count) in &imported.counts {
            lines.push(format!("{count:>8} {name}"));
            counts.insert(name.replace(' ', "_"), json!(count));
        }
        for item in &imported.left_behind {
            lines.push(format!("left behind: {}", printable(item)));
        }
        let json = json!({"counts": counts, "left_behind": imported.left_behind});
        Ok(Report::new(lines.join("\n"), json))
    }
}
