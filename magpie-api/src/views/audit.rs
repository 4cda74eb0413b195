//! The audit trail.

use magpie_store::LogEntry;
use schemars::JsonSchema;
use serde::Serialize;

/// An entry of the audit trail.
#[derive(Serialize, JsonSchema)]
#[expect(missing_docs, reason = "the fields are those of a log entry")]
pub struct AuditEntry {
    pub revision: u64,
    pub time: String,
    pub actor: String,
    pub summary: String,
    pub user_name: Option<String>,
    pub group_name: Option<String>,
    pub resource_id: Option<u32>,
    pub resource_path: Option<String>,
}

impl From<LogEntry> for AuditEntry {
    fn from(entry: LogEntry) -> Self {
        let resource = entry.subject.path.last();
        Self {
            revision: entry.revision,
            time: crate::time::format(entry.time),
            summary: entry.summary(),
            resource_id: resource.map(|step| step.id.get()),
            resource_path: resource.map(|_| entry.subject.path_text()),
            user_name: entry.subject.user.map(|user| user.name),
            group_name: entry.subject.group.map(|(_, name)| name),
            actor: entry.actor,
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct AuditPage {
    pub(crate) entries: Vec<AuditEntry>,
    /// Send this as `before` for the next page. Null on the last.
    pub(crate) next: Option<u64>,
}
