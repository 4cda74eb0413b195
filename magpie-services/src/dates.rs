//! The dates of grants and memberships, as people write them.

use jiff::Timestamp;
use magpie_core::Period;

use crate::{Kind, RuleError};

const DAY: u64 = 86_400;
const DATE_LENGTH: usize = "2026-01-31".len();

/// Reads `from` and `until`, each a date or a time of RFC 3339. A date is the whole of that day, in UTC.
pub fn read_period(from: Option<&str>, until: Option<&str>) -> Result<Period, RuleError> {
    let start = from.map(|text| read_moment("from", text, 0)).transpose()?;
    // People write 9999-12-31 for never, which is later than a time can be.
    let end = until
        .filter(|text| !text.trim().starts_with("9999-12-"))
        .map(|text| read_moment("until", text, DAY))
        .transpose()?;
    let in_wrong_order =
        || RuleError::Invalid(Kind::Dates, "until must come after from".to_owned());
    Period::new(start, end).ok_or_else(in_wrong_order)
}

/// `into_day` is how many seconds of a date's day go before the moment.
fn read_moment(field: &str, text: &str, into_day: u64) -> Result<u64, RuleError> {
    let text = text.trim();
    let (moment, added) = match text.len() {
        DATE_LENGTH => (format!("{text}T00:00:00Z").parse(), into_day),
        _ => (text.parse::<Timestamp>(), 0),
    };
    let moment = moment.map_err(|_| {
        let cause = format!("{field} must be like 2026-01-31 or 2026-01-31T12:00:00Z");
        RuleError::Invalid(Kind::Dates, cause)
    })?;
    // A time before 1970 counts as the start of that year.
    Ok(u64::try_from(moment.as_second()).unwrap_or(0) + added)
}

/// A Unix time in the form of RFC 3339, in UTC.
pub fn time_text(seconds: u64) -> String {
    i64::try_from(seconds)
        .ok()
        .and_then(|seconds| Timestamp::from_second(seconds).ok())
        .unwrap_or(Timestamp::MAX)
        .to_string()
}

/// The shortest text that is read as this start.
pub fn start_text(start: u64) -> String {
    let mut text = time_text(start);
    if start.is_multiple_of(DAY) {
        text.truncate(DATE_LENGTH);
    }
    text
}

/// The shortest text that is read as this end.
pub fn end_text(end: u64) -> String {
    match end.checked_sub(DAY) {
        Some(last_day) if end.is_multiple_of(DAY) => start_text(last_day),
        _ => time_text(end),
    }
}

/// What follows the thing that a period is of: like ` until 2026-01-31`, or nothing.
pub fn period_suffix(period: Period) -> String {
    let from = period
        .start()
        .map(|start| format!(" from {}", start_text(start)));
    let until = period.end().map(|end| format!(" until {}", end_text(end)));
    from.into_iter().chain(until).collect()
}
