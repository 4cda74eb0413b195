//! What a discovery came to.

use magpie_sync::discovery::Report;
use schemars::JsonSchema;
use serde::Serialize;

#[derive(Serialize, JsonSchema)]
#[expect(
    missing_docs,
    reason = "a doc comment would enter the OpenAPI document"
)]
pub struct Synced {
    found: usize,
    created: usize,
    /// The paths of resources that the backend no longer has.
    vanished: Vec<String>,
    removed: Vec<String>,
    /// The parts that could not be fetched.
    failures: Vec<String>,
}

impl Synced {
    /// The report, with the paths that were then deleted.
    pub fn new(report: Report, removed: Vec<String>) -> Self {
        Self {
            found: report.found,
            created: report.created,
            vanished: report.vanished,
            removed,
            failures: report.failures,
        }
    }
}
