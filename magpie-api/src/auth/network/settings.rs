//! The settings of Network Mode, and the key files that they name.

use std::io::ErrorKind;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use magpie_core::Secret;
use magpie_runtime::Settings;
use magpie_store::SettingError;

use super::jwt::OwnKey;
use super::key_file;

const FILES: &str = "MAGPIE_NETWORK_PEM_FILES";
const PASSWORDS: &str = "MAGPIE_NETWORK_PEM_PASSWORDS";

/// The seconds for which an access token works.
pub fn token_lifetime(settings: &Settings) -> Result<u64, SettingError> {
    seconds(settings, "MAGPIE_NETWORK_DEFAULT_TOKEN_EXPIRY", 86_400)
}

pub(super) fn jwt_lifetime(settings: &Settings) -> Result<u64, SettingError> {
    seconds(settings, "MAGPIE_NETWORK_INTERNAL_TOKEN_EXPIRY", 30)
}

fn seconds(settings: &Settings, name: &str, default: u32) -> Result<u64, SettingError> {
    Ok(settings
        .parse::<NonZeroU32>(name)?
        .map_or(default, u32::from)
        .into())
}

/// Each file, with its password if it has one.
fn key_files(settings: &Settings) -> Result<Vec<(PathBuf, Option<Secret>)>, SettingError> {
    let paths: Vec<PathBuf> = match settings.get(FILES) {
        Some(list) => list.split(':').map(PathBuf::from).collect(),
        None => vec![settings.data_folder()?.join("key.pem")],
    };
    let mut passwords = settings.get(PASSWORDS).unwrap_or_default().split(':');
    let with_password = |path| {
        (
            path,
            passwords
                .next()
                .filter(|it| !it.is_empty())
                .map(Secret::new),
        )
    };
    let files = paths.into_iter().map(with_password).collect();
    if passwords.any(|password| !password.is_empty()) {
        return Err(SettingError::new(
            PASSWORDS,
            format!("it has more entries than {FILES}; a password cannot hold a colon"),
        ));
    }
    Ok(files)
}

pub(super) fn read_keys(settings: &Settings) -> Result<Vec<OwnKey>, SettingError> {
    let files = key_files(settings)?;
    let failed = |path: &Path, cause: String| {
        SettingError::new(FILES, format!("{}: {cause}", path.display()))
    };
    if let [(path, password)] = files.as_slice()
        && settings.flag("MAGPIE_NETWORK_CREATE_MISSING_PEM_FILE", false)?
        && !path.exists()
    {
        match key_file::create(path, password.as_ref(), key_file::Existing::Stays) {
            // Another process may have got there first.
            Err(error) if error.kind() != ErrorKind::AlreadyExists => {
                return Err(failed(path, error.to_string()));
            }
            _ => tracing::info!("made the key {}", path.display()),
        }
    }
    let read = |(path, password): &(PathBuf, Option<Secret>)| {
        let key = key_file::read(path, password.as_ref()).and_then(|der| OwnKey::new(&der));
        key.map_err(|cause| failed(path, cause))
    };
    files.iter().map(read).collect()
}

/// Writes a new key to `path`, or else to the first file of the settings, and returns where it is.
pub fn create_private_key(
    settings: &Settings,
    path: Option<PathBuf>,
    password: Option<Secret>,
    replaces: bool,
) -> Result<PathBuf, String> {
    let (path, password) = match path {
        Some(path) => (path, password),
        None => {
            let files = key_files(settings).map_err(|error| error.to_string())?;
            let (path, own_password) = files.into_iter().next().unwrap_or_default();
            (path, password.or(own_password))
        }
    };
    let existing = if replaces {
        key_file::Existing::IsReplaced
    } else {
        key_file::Existing::Stays
    };
    match key_file::create(&path, password.as_ref(), existing) {
        Ok(()) => Ok(path),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Err(format!(
            "{} exists; add --force to replace it",
            path.display()
        )),
        Err(error) => Err(format!("{}: {error}", path.display())),
    }
}
