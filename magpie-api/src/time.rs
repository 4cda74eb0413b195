//! Times as people and JSON write them.

use jiff::Timestamp;

pub use magpie_services::program::time_text as format;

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

/// The same for the last second of a range, so that a date includes the whole of its day.
pub fn parse_last(text: &str) -> Result<u64, String> {
    parse(&format!("{text}T23:59:59Z")).or_else(|_| parse(text))
}
