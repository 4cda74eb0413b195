//! What came of each item in a batch, and the passwords made up for it.

use std::fs::File;
use std::path::Path;

use magpie_core::Secret;
use serde::Serialize;
use serde_json::json;

use crate::Outcome;
use crate::report::{Report, painted, printable};

#[derive(Default)]
pub(super) struct Results(Vec<Item>);

#[derive(Serialize)]
struct Item {
    place: String,
    name: String,
    ok: bool,
    result: String,
}

impl Results {
    pub(super) fn push(&mut self, place: &str, name: &str, outcome: Outcome<String>) {
        let (ok, result) = (
            outcome.is_ok(),
            outcome.unwrap_or_else(|error| error.to_string()),
        );
        self.0.push(Item {
            place: place.to_owned(),
            name: name.to_owned(),
            ok,
            result,
        });
    }

    pub(super) fn report(self) -> Report {
        let width = self
            .0
            .iter()
            .map(|it| printable(&it.name).chars().count())
            .max()
            .unwrap_or(0)
            .min(40);
        let line = |it: &Item| {
            let place = if it.ok || it.place.is_empty() {
                String::new()
            } else {
                format!("{}: ", it.place)
            };
            let status = painted(if it.ok { "ok    " } else { "failed" }, it.ok);
            format!(
                "{status}  {:width$}  {}\n",
                printable(&it.name),
                printable(&format!("{place}{}", it.result))
            )
        };
        let failed = self.0.iter().filter(|it| !it.ok).count();
        let text = format!(
            "{}ok: {}, failed: {failed}",
            self.0.iter().map(line).collect::<String>(),
            self.0.len() - failed
        );
        Report::new(text, json!({"results": self.0, "failed": failed})).answering(failed == 0)
    }
}

/// A letter, then letters and digits, so that a spreadsheet takes it for neither a formula nor a number.
pub(super) fn new_password(length: usize) -> Outcome<Secret> {
    let mut text = String::new();
    while text.len() < length {
        text.extend(
            magpie_store::program::random_secret()?
                .expose()
                .chars()
                .filter(char::is_ascii_alphanumeric),
        );
        text = text
            .trim_start_matches(|c: char| c.is_ascii_digit())
            .to_owned();
    }
    text.truncate(length);
    Ok(Secret::new(text))
}

/// A new file that only its owner can read. An old one may hold the only copy of some passwords, so it is refused.
pub(super) fn private_file(path: &Path) -> Outcome<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    Ok(options
        .write(true)
        .create_new(true)
        .open(path)
        .map_err(|error| match error.kind() {
            std::io::ErrorKind::AlreadyExists => {
                format!(
                    "{} exists, and may hold passwords; choose another name",
                    path.display()
                )
            }
            _ => format!("{}: {error}", path.display()),
        })?)
}
