//! Times as people and JSON write them.

use jiff::Timestamp;

/// A Unix time in the form of RFC 3339, in UTC.
pub fn format(seconds: u64) -> String {
    i64::try_from(seconds)
        .ok()
        .and_then(|seconds| Timestamp::from_second(seconds).ok())
        .unwrap_or(Timestamp::MAX)
        .to_string()
}

/// Reads RFC 3339, a date (its start, in UTC) or a Unix time.
pub fn parse(text: &str) -> Result<u64, String> {
    if let Ok(seconds) = text.parse() {
        return Ok(seconds);
    }
    let moment = text
        .parse::<Timestamp>()
        .or_else(|_| format!("{text}T00:00:00Z").parse())
        .map_err(|_| "expected a time like 2026-01-31 or 2026-01-31T12:00:00Z")?;
    // A time before 1970 counts as the start of that year.
    Ok(u64::try_from(moment.as_second()).unwrap_or(0))
}
