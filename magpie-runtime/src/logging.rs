use crate::Settings;
use magpie_store::SettingError;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// Logs to standard error, as `MAGPIE_LOG_LEVEL` and `MAGPIE_LOG_FORMAT` say.
pub fn start_logging(settings: &Settings, default: Level) -> Result<(), SettingError> {
    let level = match settings
        .get("MAGPIE_LOG_LEVEL")
        .map(str::to_lowercase)
        .as_deref()
    {
        None => default,
        Some("critical" | "fatal" | "error") => Level::ERROR,
        Some("warning" | "warn") => Level::WARN,
        Some("info") => Level::INFO,
        Some("debug" | "trace" | "notset") => Level::DEBUG,
        Some(other) => {
            return Err(SettingError::new(
                "MAGPIE_LOG_LEVEL",
                format!("expected error, warning, info or debug, not {other:?}"),
            ));
        }
    };
    // Libraries quote headers when they log in detail, and headers hold secrets.
    let filter = Targets::new()
        .with_default(level.min(Level::WARN))
        .with_target("magpie", level);
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let lines = match settings
        .get("MAGPIE_LOG_FORMAT")
        .map(str::to_lowercase)
        .as_deref()
    {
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
