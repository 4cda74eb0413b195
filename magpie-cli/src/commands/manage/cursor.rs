//! `magpie cursor`.

use magpie_api::program::counted;
use magpie_store::Store;
use serde_json::json;

use crate::context::Context;
use crate::lookup;
use crate::report::{Outcome, Report};
use crate::table::table;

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
        let cursors = Cursor::all(&store)?;
        match self {
            Self::List => Ok(list(&cursors)),
            Self::Drop { name } => {
                let Some(cursor) = cursors.iter().find(|cursor| cursor.name == name) else {
                    let known = cursors.iter().map(|cursor| &*cursor.name);
                    return Err(lookup::not_found("cursor", &name, known).into());
                };
                let unread = counted(cursor.behind.try_into()?, "change");
                context.confirm(&format!(
                    "Drop cursor {name}, which has {unread} left to read"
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

#[derive(serde::Serialize)]
struct Cursor {
    name: String,
    revision: u64,
    /// How many changes it has yet to read.
    behind: u64,
}

impl Cursor {
    fn all(store: &Store) -> Outcome<Vec<Self>> {
        let newest = store.snapshot().revision();
        let mut cursors = Vec::new();
        for (name, revision) in store.cursors()? {
            let behind = newest.saturating_sub(revision);
            cursors.push(Self {
                name,
                revision,
                behind,
            });
        }
        Ok(cursors)
    }
}

fn list(cursors: &[Cursor]) -> Report {
    let rows = cursors.iter().map(|cursor| {
        [
            cursor.name.clone(),
            cursor.revision.to_string(),
            cursor.behind.to_string(),
        ]
    });
    Report::new(
        table(["CURSOR", "REVISION", "BEHIND"], rows, "no cursors"),
        cursors,
    )
}
