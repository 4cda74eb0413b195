//! Secrets that are given in files, as containers get them.

use std::path::Path;

use magpie_services::program::decode_text;
use magpie_store::SettingError;

use super::files::{Values, read_bounded};

/// The settings that may be given as `NAME_FILE`.
const SECRETS: [&str; 9] = [
    "MAGPIE_SECRET",
    "MAGPIE_ADMIN_PASSWORD",
    "MAGPIE_DB_URL",
    "MAGPIE_POSTGRES_PASSWORD",
    "POSTGRES_PASSWORD",
    "MAGPIE_SMTP_PASSWORD",
    "MAGPIE_NETWORK_PEM_PASSWORDS",
    "GITHUB_CLIENT_SECRET",
    "WSO2_CLIENT_SECRET",
];

/// Gives each secret whose `NAME_FILE` is among `values` the text of that file.
pub(super) fn read_secret_files(values: &mut Values) -> Result<(), SettingError> {
    for name in SECRETS {
        let file_setting = format!("{name}_FILE");
        let Some(path) = values.get(&file_setting).filter(|path| !path.is_empty()) else {
            continue;
        };
        let secret = read_secret(Path::new(path))
            .map_err(|cause| SettingError::new(&file_setting, format!("{path}: {cause}")))?;
        let direct = values.entry(name.to_owned()).or_default();
        if !direct.is_empty() && *direct != secret {
            let cause = format!("{name} is set too, to another value");
            return Err(SettingError::new(file_setting, cause));
        }
        *direct = secret;
    }
    Ok(())
}

/// The file's text, without the line end that editors add.
fn read_secret(path: &Path) -> Result<String, String> {
    let bytes = read_bounded(path).map_err(|error| error.to_string())?;
    let text = decode_text(&bytes).map_err(|error| error.to_string())?;
    match text.trim_end_matches(['\r', '\n']) {
        // It would count as unset, and a default or a generated secret would take its place.
        "" => Err("the file is empty".to_owned()),
        secret if secret.contains(['\r', '\n']) => Err("it has more than one line".to_owned()),
        secret => Ok(secret.to_owned()),
    }
}
