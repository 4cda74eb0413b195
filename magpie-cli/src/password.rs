//! Reading a password, which is never an argument: other users of the machine can see those.

use std::io::IsTerminal;
use std::path::PathBuf;

use magpie_core::Secret;

use crate::report::Outcome;

#[derive(clap::Args)]
pub(crate) struct PasswordSource {
    /// A file whose first line is the password [default: a prompt, or standard input if that is no
    /// terminal]
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
}

impl PasswordSource {
    /// A new password, which a person types twice.
    pub(crate) fn read(&self) -> Outcome<Secret> {
        self.read_or(prompt_twice)
    }

    /// A password that exists already, which a person types once.
    pub(crate) fn read_existing(&self) -> Outcome<Secret> {
        self.read_or(|| Ok(rpassword::prompt_password("Password: ")?))
    }

    fn read_or(&self, prompt: fn() -> Outcome<String>) -> Outcome<Secret> {
        let file = self
            .password_file
            .as_ref()
            .filter(|path| path.as_os_str() != "-");
        let text = match file {
            Some(path) => std::fs::read_to_string(path)
                .map_err(|error| format!("{}: {error}", path.display()))?,
            None if std::io::stdin().is_terminal() => prompt()?,
            None => std::io::stdin()
                .lines()
                .next()
                .transpose()?
                .unwrap_or_default(),
        };
        // Some editors start a file with a byte-order mark, which is no part of the password.
        match text.trim_start_matches('\u{feff}').lines().next() {
            Some(line) if !line.is_empty() => Ok(Secret::new(line)),
            _ => Err("no password was given; use standard input or --password-file".into()),
        }
    }
}

fn prompt_twice() -> Outcome<String> {
    let password = rpassword::prompt_password("Password: ")?;
    if password == rpassword::prompt_password("Again: ")? {
        Ok(password)
    } else {
        Err("the two passwords differ".into())
    }
}
