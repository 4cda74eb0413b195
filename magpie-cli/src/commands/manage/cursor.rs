use magpie_api::program::counted;
use serde_json::json;

use crate::report::Report;
use crate::table::table;
use crate::{Context, Outcome, lookup};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the readers of the change log, and how far behind each is
    List,
    /// Forget a reader that will not come back, so that the log can be pruned past it
    Drop { name: String },
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = context.store()?;
        let (cursors, newest) = (store.cursors()?, store.snapshot().revision());
        let behind = |revision: u64| newest.saturating_sub(revision);
        match self {
            Self::List => {
                let rows = cursors
                    .iter()
                    .map(|(name, at)| [name.clone(), at.to_string(), behind(*at).to_string()]);
                let views: Vec<_> = cursors
                    .iter()
                    .map(|(name, at)| json!({"name": name, "revision": at, "behind": behind(*at)}))
                    .collect();
                Ok(Report::new(
                    table(["CURSOR", "REVISION", "BEHIND"], rows, "no cursors"),
                    views,
                ))
            }
            Self::Drop { name } => {
                let missing =
                    || lookup::not_found("cursor", &name, cursors.iter().map(|(name, _)| &**name));
                let (_, at) = cursors
                    .iter()
                    .find(|(known, _)| *known == name)
                    .ok_or_else(missing)?;
                context.confirm(&format!(
                    "Drop cursor {name}, which has {} left to read",
                    counted(behind(*at).try_into()?, "change")
                ))?;
                store.drop_cursor(&name)?;
                Ok(Report::line(
                    &format!("dropped cursor {name}"),
                    json!({"dropped": name}),
                ))
            }
        }
    }
}
