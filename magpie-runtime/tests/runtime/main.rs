//! Tests of what the programs share.
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod parsers;
mod settings;

use magpie_runtime::Settings;
use magpie_store::SettingError;

/// The settings of a program that has this INI file, this dotenv file and these variables.
fn load(ini: &str, dotenv: &str, variables: &[(&str, &str)]) -> Result<Settings, SettingError> {
    let folder = tempfile::tempdir().unwrap();
    let home = folder.path().display().to_string();
    let ini_path = format!("{home}/magpie.ini");
    std::fs::write(&ini_path, ini).unwrap();
    std::fs::write(folder.path().join("magpie.env"), dotenv).unwrap();
    let files = [
        ("MAGPIE_INI_FILE_PATH", ini_path.as_str()),
        ("MAGPIE_ENV_DIR", home.as_str()),
    ];
    let all = files.iter().chain(variables);
    Settings::from_variables(all.map(|(name, value)| (name.to_string(), value.to_string())))
}
