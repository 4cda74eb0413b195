//! What a command has to say, for a person and for a script.

use std::error::Error;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::process::ExitCode;

use serde_json::{Value, json};

/// What a command, or a step of one, comes to. Any error ends as a line for the person who ran it.
pub(crate) type Outcome<T = Report> = Result<T, Box<dyn Error>>;

/// A command's answer in both formats, with what it has for standard error and its exit status.
pub(crate) struct Report {
    text: String,
    json: Value,
    warnings: Vec<String>,
    error: Option<String>,
    is_yes: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Text,
    Json,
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

    pub(crate) fn failure(error: &dyn Error) -> Self {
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

    pub(crate) fn print(self, format: Format) -> ExitCode {
        // If standard error is closed, there is nowhere left to say so.
        for warning in &self.warnings {
            _ = writeln!(io::stderr(), "warning: {}", printable(warning));
        }
        if let Some(error) = &self.error {
            _ = writeln!(io::stderr(), "error: {}", printable(error));
        }
        let text = match format {
            Format::Text => self.text,
            Format::Json => printable_json(&self.json),
        };
        // `magpie … | head` closes the pipe, which is no failure.
        if !text.is_empty()
            && let Err(error) = writeln!(io::stdout(), "{}", text.trim_end_matches('\n'))
            && error.kind() != ErrorKind::BrokenPipe
        {
            return Self::failure(&error).print(Format::Text);
        }
        if self.is_yes {
            ExitCode::SUCCESS
        } else {
            ExitCode::FAILURE
        }
    }
}

/// Says something on standard error at once, whatever comes of the command.
pub(crate) fn note(text: &str) {
    // If standard error is closed, there is nowhere left to say so.
    _ = writeln!(io::stderr(), "note: {}", printable(text));
}

/// Text with its control characters made visible, so that a name cannot drive the terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// Indented JSON. `serde_json` leaves the control characters from DEL up as they are, and terminals
/// obey some of them.
fn printable_json(json: &Value) -> String {
    let mut shown = String::new();
    for character in format!("{json:#}").chars() {
        if character.is_control() && character != '\n' {
            shown.push_str(&format!("\\u{:04x}", u32::from(character)));
        } else {
            shown.push(character);
        }
    }
    shown
}

pub(crate) fn yes_or_no(answer: bool) -> String {
    if answer { "yes" } else { "no" }.to_owned()
}

pub(crate) fn green(word: &str) -> String {
    painted(word, "1;32")
}

pub(crate) fn red(word: &str) -> String {
    painted(word, "1;31")
}

/// The word in an ANSI style, if the output is a terminal and `NO_COLOR` is not set.
fn painted(word: &str, style: &str) -> String {
    let has_colour = io::stdout().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    if has_colour {
        format!("\x1b[{style}m{word}\x1b[0m")
    } else {
        word.to_owned()
    }
}
