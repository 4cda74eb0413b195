//! The programs' log on standard error.

use std::io::{self, Write};
use std::sync::OnceLock;

use magpie_store::SettingError;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::prelude::*;

use crate::{LineWriter, Settings};

/// Logs to standard error, as `MAGPIE_LOG_LEVEL` and `MAGPIE_LOG_FORMAT` say.
pub fn start_logging(settings: &Settings, default: Level) -> Result<(), SettingError> {
    subscribe(settings, default, io::stderr)
}

/// As [`start_logging`], for a program that must go on working while whatever reads its log has stopped.
/// Keep the result until the program ends.
pub fn start_background_logging(
    settings: &Settings,
    default: Level,
) -> Result<BackgroundLog, SettingError> {
    // A failure of standard error has nowhere to be reported.
    let writer = LineWriter::start("log", io::stderr(), |_| {});
    let writer = writer.map_err(|error| SettingError::new("the log", error))?;
    let writer = BACKGROUND.get_or_init(|| writer);
    subscribe(settings, default, move || QueuedEvent(writer))?;
    Ok(BackgroundLog(writer))
}

/// How many lines the background log has lost.
pub fn dropped_log_lines() -> u64 {
    BACKGROUND.get().map_or(0, LineWriter::dropped)
}

/// There is one, as there is one subscriber.
static BACKGROUND: OnceLock<LineWriter<String>> = OnceLock::new();

/// Writes the last lines of the log when it is dropped.
#[must_use]
pub struct BackgroundLog(&'static LineWriter<String>);

impl Drop for BackgroundLog {
    fn drop(&mut self) {
        self.0.flush();
    }
}

/// Takes one event, which the subscriber formats whole and writes at once.
struct QueuedEvent(&'static LineWriter<String>);

impl Write for QueuedEvent {
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        let line = event.strip_suffix(b"\n").unwrap_or(event);
        self.0.write(String::from_utf8_lossy(line).into_owned());
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn subscribe(
    settings: &Settings,
    default: Level,
    writer: impl for<'a> MakeWriter<'a> + Send + Sync + 'static,
) -> Result<(), SettingError> {
    let level = level_in(settings)?.unwrap_or(default);
    // Libraries quote headers when they log in detail, and headers hold secrets.
    let filter = Targets::new()
        .with_default(level.min(Level::WARN))
        .with_target("magpie", level);
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(writer)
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
