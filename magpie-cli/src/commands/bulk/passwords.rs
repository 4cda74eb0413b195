//! Making up passwords, and keeping them in a file.

use std::fs::File;
use std::io::ErrorKind;
use std::path::Path;

use magpie_core::Secret;
use magpie_store::program::random_secret;

use crate::report::Outcome;

/// A letter, then letters and digits, so that a spreadsheet takes it for neither a formula nor a
/// number.
pub(super) fn new_password(length: usize) -> Outcome<Secret> {
    let mut text = String::new();
    while text.len() < length {
        for character in random_secret()?.expose().chars() {
            let may_be_digit = !text.is_empty();
            if character.is_ascii_alphabetic() || (may_be_digit && character.is_ascii_digit()) {
                text.push(character);
            }
        }
    }
    text.truncate(length);
    Ok(Secret::new(text))
}

/// A new file that only its owner can read. An old one may hold the only copy of some passwords, so
/// it is refused.
pub(super) fn private_file(path: &Path) -> Outcome<File> {
    let mut options = File::options();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let name = path.display();
    match options.open(path) {
        Ok(file) => Ok(file),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            Err(format!("{name} exists, and may hold passwords; choose another name").into())
        }
        Err(error) => Err(format!("{name}: {error}").into()),
    }
}
