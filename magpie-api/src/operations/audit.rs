//! Reading the audit trail.

use magpie_store::LogFilter;

use super::context::Context;
use super::error::OperationResult;
use crate::routing::Admin;
use crate::views::{AuditEntry, AuditPage};

const DEFAULT_ENTRIES: u32 = 100;
const MOST_ENTRIES: u32 = 1000;

pub(crate) struct AuditQuery {
    pub(crate) filter: LogFilter,
    /// How many entries a page should have.
    pub(crate) limit: Option<u32>,
}

pub(crate) fn page(
    _: &Admin,
    context: Context<'_>,
    query: &AuditQuery,
) -> OperationResult<AuditPage> {
    let limit = query
        .limit
        .unwrap_or(DEFAULT_ENTRIES)
        .clamp(1, MOST_ENTRIES);
    // One entry more than the page holds shows whether another page follows.
    let mut entries = context.store().audit(&query.filter, limit + 1)?;
    let mut next = None;
    if entries.len() > limit as usize {
        entries.pop();
        next = entries.last().map(|entry| entry.revision);
    }
    Ok(AuditPage {
        entries: entries.into_iter().map(AuditEntry::from).collect(),
        next,
    })
}
