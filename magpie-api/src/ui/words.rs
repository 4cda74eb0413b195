//! Dates, levels and holders, in the reader's language.

use magpie_core::{Holder, Period, Policy};
use magpie_services::program::{end_text, start_text};

use super::text::{marked, t, tf};

/// The levels of the built-in types. A catalogue may have those of other types too.
pub(super) const USUAL_LEVELS: [&str; 5] = [
    marked("view"),
    marked("download"),
    marked("run"),
    marked("edit"),
    marked("use"),
];

/// Like `until 2026-01-31`, or nothing.
pub(super) fn period_words(period: Period) -> String {
    match (period.start().map(start_text), period.end().map(end_text)) {
        (None, None) => String::new(),
        (Some(from), None) => tf("from {from}", &[("from", &from)]),
        (None, Some(until)) => tf("until {until}", &[("until", &until)]),
        (Some(from), Some(until)) => tf(
            "from {from} until {until}",
            &[("from", &from), ("until", &until)],
        ),
    }
}

pub(super) fn level_words(name: &str) -> String {
    t(name)
}

/// Like `group lab`.
pub(super) fn holder_words(policy: &Policy, holder: Holder) -> String {
    let name = policy.holder_name(holder).unwrap_or_default();
    match holder {
        Holder::User(_) => tf("user {name}", &[("name", &name)]),
        Holder::Group(_) => tf("group {name}", &[("name", &name)]),
    }
}
