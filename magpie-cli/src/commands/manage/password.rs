//! Reading a password, which is never an argument: other users of the machine can see those.

use std::io::IsTerminal;
use std::path::PathBuf;

use magpie_core::Secret;

use crate::Outcome;

#[derive(clap::Args)]
pub(crate) struct PasswordSource {
    /// A file whose first line is the password [default: a prompt, or standard input if that is no terminal]
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
}

impl PasswordSource {
    pub(super) fn read(&self) -> Outcome<Secret> {
        let text = match self
            .password_file
            .as_ref()
            .filter(|path| path.as_os_str() != "-")
        {
            Some(path) => std::fs::read_to_string(path)
                .map_err(|error| format!("{}: {error}", path.display()))?,
            None if std::io::stdin().is_terminal() => prompt()?,
            None => std::io::stdin()
                .lines()
                .next()
                .transpose()?
                .unwrap_or_default(),
        };
        let password = text
            .trim_start_matches('\u{feff}')
            .lines()
            .next()
            .filter(|line| !line.is_empty());
        Ok(Secret::new(password.ok_or(
            "no password was given; use standard input or --password-file",
        )?))
    }
}

fn prompt() -> Outcome<String> {
    let password = rpassword::prompt_password("Password: ")?;
    if password == rpassword::prompt_password("Again: ")? {
        Ok(password)
    } else {
        Err("the two passwords differ".into())
    }
}
