//! The programs' log on standard error.

use magpie_store::SettingError;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::Settings;

/// Logs to standard error, as `MAGPIE_LOG_LEVEL` and `MAGPIE_LOG_FORMAT` say.
pub fn start_logging(settings: &Settings, default: Level) -> Result<(), SettingError> {
    let level = level_in(settings)?.unwrap_or(default);
    // Libraries quote headers when they log in detail, and headers hold secrets.
    let filter = Targets::new()
        .with_default(level.min(Level::WARN))
        .with_target("magpie", level);
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let format = settings.get("MAGPIE_LOG_FORMAT").map(str::to_lowercase);
    let lines = match format.as_deref() {
        None | Some("text") => lines.boxed(),
        Some("json") => lines.json().flatten_event(true).boxed(),
        Some(other) => {
            return Err(SettingError::new(
                "MAGPIE_LOG_FORMAT",
                format!("expected text or json, not {other:?}"),
            ));
        }
    };
    // A program that links us may have its own subscriber already.
    _ = tracing_subscriber::registry()
        .with(lines.with_filter(filter))
        .try_init();
    Ok(())
}

/// `MAGPIE_LOG_LEVEL`, which also takes the names of Python's levels.
fn level_in(settings: &Settings) -> Result<Option<Level>, SettingError> {
    let name = "MAGPIE_LOG_LEVEL";
    let Some(word) = settings.get(name) else {
        return Ok(None);
    };
    let level = match word.to_lowercase().as_str() {
        "critical" | "fatal" | "error" => Level::ERROR,
        "warning" | "warn" => Level::WARN,
        "info" => Level::INFO,
        "debug" | "trace" | "notset" => Level::DEBUG,
        other => {
            let cause = format!("expected error, warning, info or debug, not {other:?}");
            return Err(SettingError::new(name, cause));
        }
    };
    Ok(Some(level))
}
