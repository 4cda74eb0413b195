//! What a command has to say, for a person and for a script.

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use serde_json::{Value, json};

pub(crate) struct Report {
    text: String,
    json: Value,
    warnings: Vec<String>,
    error: Option<String>,
    is_yes: bool,
}

/// Text with its control characters made visible, so that a name cannot drive the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.chars()
        .flat_map(|c| {
            if c.is_control() {
                c.escape_default().collect()
            } else {
                vec![c]
            }
        })
        .collect()
}

/// Green or red, if the output is a terminal and `NO_COLOR` is not set.
pub(crate) fn painted(word: &str, is_good: bool) -> String {
    let has_colour = std::io::stdout().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    if has_colour {
        format!("\x1b[1;{}m{word}\x1b[0m", if is_good { 32 } else { 31 })
    } else {
        word.to_owned()
    }
}

impl Report {
    pub(crate) fn new(text: impl Into<String>, json: impl serde::Serialize) -> Self {
        Self {
            text: text.into(),
            json: json!(json),
            warnings: Vec::new(),
            error: None,
            is_yes: true,
        }
    }

    /// One line about what was done, which may quote anyone's text.
    pub(crate) fn line(text: &str, json: impl serde::Serialize) -> Self {
        Self::new(printable(text), json)
    }

    pub(crate) fn failure(error: &dyn std::error::Error) -> Self {
        Self {
            error: Some(error.to_string()),
            is_yes: false,
            ..Self::new("", json!({"error": error.to_string()}))
        }
    }

    /// The exit status is 0 for yes and 1 for no.
    pub(crate) fn answering(self, is_yes: bool) -> Self {
        Self { is_yes, ..self }
    }

    pub(crate) fn warning(self, warnings: &[impl ToString]) -> Self {
        Self {
            warnings: warnings.iter().map(ToString::to_string).collect(),
            ..self
        }
    }

    pub(crate) fn print(self, as_json: bool) -> ExitCode {
        let lines = self
            .warnings
            .iter()
            .map(|it| ("warning", it))
            .chain(self.error.iter().map(|it| ("error", it)));
        lines.for_each(|(kind, text)| {
            _ = writeln!(std::io::stderr(), "{kind}: {}", printable(text))
        });
        let text = if as_json {
            format!("{:#}", self.json)
        } else {
            self.text
        };
        let written = if text.is_empty() {
            Ok(())
        } else {
            writeln!(std::io::stdout(), "{}", text.trim_end_matches('\n'))
        };
        match written {
            // `magpie … | head` closes the pipe, which is no failure.
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                Self::failure(&error).print(false)
            }
            _ if self.is_yes => ExitCode::SUCCESS,
            _ => ExitCode::FAILURE,
        }
    }
}
