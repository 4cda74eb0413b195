//! What came of each item in a batch.

use serde::Serialize;
use serde_json::json;

use crate::report::{Outcome, Report, green, printable, red};

/// A longer name does not widen the column for all the others.
const MAX_NAME_WIDTH: usize = 40;

#[derive(Default)]
pub(super) struct Results(Vec<Item>);

#[derive(Serialize)]
struct Item {
    /// Where the item stands in its file. It is empty for one that is in no file.
    place: String,
    name: String,
    ok: bool,
    result: String,
}

impl Results {
    pub(super) fn push(&mut self, place: &str, name: &str, outcome: Outcome<String>) {
        self.0.push(Item {
            place: place.to_owned(),
            name: name.to_owned(),
            ok: outcome.is_ok(),
            result: outcome.unwrap_or_else(|error| error.to_string()),
        });
    }

    pub(super) fn report(self) -> Report {
        let items = self.0;
        let widths = items
            .iter()
            .map(|item| printable(&item.name).chars().count());
        let name_width = widths.max().unwrap_or(0).min(MAX_NAME_WIDTH);
        let lines: String = items.iter().map(|item| item.line(name_width)).collect();
        let failed = items.iter().filter(|item| !item.ok).count();
        let text = format!("{lines}ok: {}, failed: {failed}", items.len() - failed);
        Report::new(text, json!({"results": items, "failed": failed})).answering(failed == 0)
    }
}

impl Item {
    fn line(&self, name_width: usize) -> String {
        let status = if self.ok {
            green("ok    ")
        } else {
            red("failed")
        };
        let name = printable(&self.name);
        let result = if self.ok || self.place.is_empty() {
            printable(&self.result)
        } else {
            printable(&format!("{}: {}", self.place, self.result))
        };
        format!("{status}  {name:name_width$}  {result}\n")
    }
}
