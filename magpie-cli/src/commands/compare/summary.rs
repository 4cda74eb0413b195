//! What a comparison comes to, in words and in JSON.

use magpie_api::program::counted;
use serde::Serialize;
use serde_json::json;

use super::difference::Difference;
use super::outline::Outline;
use super::requests::Tally;
use crate::report::{Report, printable};

pub(super) struct Summary {
    pub(super) compared: Compared,
    pub(super) replayed: Option<Tally>,
    pub(super) differences: Vec<Difference>,
}

/// How much of the Python site was looked at.
#[derive(Serialize)]
pub(super) struct Compared {
    users: usize,
    groups: usize,
    resources: usize,
    /// Pairs of a user and a resource.
    pub(super) effective_permissions: usize,
}

impl Summary {
    pub(super) fn new(theirs: &Outline) -> Self {
        Self {
            compared: Compared {
                users: theirs.users.len(),
                groups: theirs.groups.len(),
                resources: theirs.resources.len(),
                effective_permissions: 0,
            },
            replayed: None,
            differences: Vec::new(),
        }
    }

    pub(super) fn into_report(self) -> Report {
        let differences = self.differences.iter();
        let deliberate = differences.filter(|it| it.deliberate.is_some()).count();
        let remaining = self.differences.len() - deliberate;
        let mut lines: Vec<_> = self.differences.iter().flat_map(in_words).collect();
        lines.push(self.compared.in_words());
        lines.extend(self.replayed.as_ref().map(tally_in_words));
        lines.push(format!(
            "differences: {deliberate} deliberate, {remaining} remaining"
        ));
        let lines: Vec<_> = lines.iter().map(|line| printable(line)).collect();
        let warning = self.replayed.as_ref().and_then(skipped_in_words);
        let json = json!({
            "compared": self.compared,
            "replayed": self.replayed,
            "differences": self.differences,
            "deliberate": deliberate,
            "remaining": remaining,
        });
        let report = Report::new(lines.join("\n"), json);
        report.warning(warning.as_slice()).answering(remaining == 0)
    }
}

impl Compared {
    fn in_words(&self) -> String {
        format!(
            "compared {}, {}, {} and {} of effective permissions",
            counted(self.users, "user"),
            counted(self.groups, "group"),
            counted(self.resources, "resource"),
            counted(self.effective_permissions, "set"),
        )
    }
}

fn in_words(difference: &Difference) -> Vec<String> {
    let mut heading = difference.subject.phrase();
    if !difference.aspect.is_empty() {
        heading = format!("{heading}: {}", difference.aspect);
    }
    let mut lines = vec![
        heading,
        format!("  Python:     {}", difference.python),
        format!("  ours:       {}", difference.ours),
    ];
    for reason in &difference.explanation {
        lines.push(format!("  because:    {reason}"));
    }
    if let Some(change) = difference.deliberate {
        lines.push(format!("  deliberate: {change}"));
    }
    lines
}

fn tally_in_words(tally: &Tally) -> String {
    format!(
        "replayed {}, with {} judged as GET; left out {} for other routes",
        counted(tally.requests, "request"),
        counted(tally.writes_as_reads, "write"),
        counted(tally.other_routes, "line"),
    )
}

fn skipped_in_words(tally: &Tally) -> Option<String> {
    let first = tally.skipped_lines.first()?;
    let count = counted(tally.skipped_lines.len(), "line");
    Some(format!(
        "skipped {count} with no request that is safe to send; the first is line {first}"
    ))
}
