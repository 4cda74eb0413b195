//! The secret that signs cookies: `MAGPIE_SECRET`, or else one that is generated and kept.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use magpie_core::Secret;
use magpie_runtime::Settings;
use magpie_store::SettingError;
use magpie_store::program::random_secret;

pub(super) const SETTING: &str = "MAGPIE_SECRET";
/// Its name in the data folder.
const FILE: &str = "secret";
/// A secret of fewer bytes gets a warning.
const SAFE_LENGTH: usize = 16;

pub(super) fn read(settings: &Settings) -> Result<Secret, SettingError> {
    let secret = match settings.secret(SETTING) {
        Some(secret) => secret,
        None => from_data_folder(settings)?,
    };
    if secret.expose().len() < SAFE_LENGTH {
        tracing::warn!(
            "{SETTING} is short enough to guess, and whoever does can sign in as anyone"
        );
    }
    Ok(secret)
}

/// Whether reading the secret would not make a new one.
pub(super) fn exists(settings: &Settings) -> Result<bool, SettingError> {
    Ok(settings.secret(SETTING).is_some() || settings.data_folder()?.join(FILE).exists())
}

fn from_data_folder(settings: &Settings) -> Result<Secret, SettingError> {
    let path = settings.data_folder()?.join(FILE);
    if settings.database_url()?.is_postgres() {
        tracing::warn!(
            "{SETTING} is not set, so the sessions of this node are not accepted by any other"
        );
    }
    read_or_create(&path).map_err(|error| {
        let cause = format!("it is not set, and {}: {error}", path.display());
        SettingError::new(SETTING, cause)
    })
}

fn read_or_create(path: &Path) -> io::Result<Secret> {
    if !path.try_exists()? {
        create(path)?;
    }
    match fs::read_to_string(path)?.trim() {
        "" => Err(io::Error::other("the file is empty")),
        text => Ok(Secret::new(text)),
    }
}

/// The secret is written aside and then linked, so that the file is never seen half done, and so
/// that the file of a process that got there first is kept.
fn create(path: &Path) -> io::Result<()> {
    let secret = random_secret().map_err(io::Error::other)?;
    let draft = path.with_extension(std::process::id().to_string());
    let mut file = File::options()
        .write(true)
        .create(true)
        .truncate(true)
        .mode(0o600)
        .open(&draft)?;
    let outcome = file
        .write_all(secret.expose().as_bytes())
        .and_then(|()| file.sync_all())
        .and_then(|()| fs::hard_link(&draft, path));
    fs::remove_file(draft)?;
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        other => other,
    }
}
