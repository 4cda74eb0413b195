//! Reading a password, which is never an argument: other users of the machine can see those.

use std::fs::File;
use std::io::{BufRead, BufReader, IsTerminal, Read};
use std::path::{Path, PathBuf};

use magpie_core::Secret;
use magpie_services::program::decode_text;

use crate::report::Outcome;

/// The most bytes that are read in search of a password.
const MAX_SIZE: usize = 1 << 20;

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
            Some(path) => {
                read_file(path).map_err(|error| format!("{}: {error}", path.display()))?
            }
            None if std::io::stdin().is_terminal() => prompt()?,
            None => read_start(std::io::stdin().lock())
                .map_err(|error| format!("standard input: {error}"))?,
        };
        match text.lines().next() {
            Some(line) if !line.is_empty() => Ok(Secret::new(line)),
            _ => Err("no password was given; use standard input or --password-file".into()),
        }
    }
}

fn read_file(path: &Path) -> Outcome<String> {
    read_start(BufReader::new(File::open(path)?))
}

/// At least the first line, without a byte-order mark. It waits for no more than that, since a
/// script may keep its pipe open.
fn read_start(source: impl BufRead) -> Outcome<String> {
    let mut source = source.take(MAX_SIZE as u64 + 1);
    let mut bytes = Vec::new();
    source.read_until(b'\n', &mut bytes)?;
    // In UTF-16 that byte is only half of a character, which need not be a line end.
    if matches!(bytes.first(), Some(0xfe | 0xff)) || bytes.contains(&0) {
        source.read_to_end(&mut bytes)?;
    }
    if bytes.len() > MAX_SIZE {
        return Err(format!("it is larger than the limit of {} MiB", MAX_SIZE >> 20).into());
    }
    Ok(decode_text(&bytes)?.into_owned())
}

fn prompt_twice() -> Outcome<String> {
    let password = rpassword::prompt_password("Password: ")?;
    if password == rpassword::prompt_password("Again: ")? {
        Ok(password)
    } else {
        Err("the two passwords differ".into())
    }
}
