//! The settings that all three programs share, and where settings come from.

mod database;
mod dotenv;
mod files;
mod ini;
mod secrets;
mod site;

use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use magpie_core::Secret;
use magpie_services::program::misspelling_of;
use magpie_store::SettingError;
use parking_lot::Mutex;

use self::dotenv::parse_dotenv;
use self::files::{Values, read};
use self::ini::parse_ini;
use self::secrets::read_secret_files;

/// Settings by their variable names. Flags outrank the INI file at `MAGPIE_INI_FILE_PATH`, which
/// outranks the environment, which outranks `magpie.env` and `postgres.env` in `MAGPIE_ENV_DIR`. An
/// empty value is no value.
#[derive(Clone, Default)]
pub struct Settings {
    flags: Values,
    ini: Values,
    environment: Values,
    /// Every name that has been looked up.
    asked: Arc<Mutex<BTreeSet<String>>>,
}

impl Settings {
    /// Reads this process's environment, and the files that it names.
    pub fn from_environment() -> Result<Self, SettingError> {
        let text = |value: std::ffi::OsString| value.to_string_lossy().into_owned();
        Self::from_variables(std::env::vars_os().map(|(name, value)| (text(name), text(value))))
    }

    /// Reads these variables, and the files that they name.
    pub fn from_variables(
        variables: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self, SettingError> {
        let mut settings = Self {
            environment: variables.into_iter().collect(),
            ..Self::default()
        };
        if let Some(folder) = settings.path("MAGPIE_ENV_DIR") {
            settings.add_dotenv(&folder.join("magpie.env"))?;
            settings.add_dotenv(&folder.join("postgres.env"))?;
        }
        read_secret_files(&mut settings.environment)?;
        match settings.path("MAGPIE_INI_FILE_PATH") {
            Some(path) => settings
                .with_ini(&path)
                .map_err(|error| SettingError::new("MAGPIE_INI_FILE_PATH", error)),
            None => Ok(settings),
        }
    }

    /// Takes from a dotenv file, if it exists, the variables that have no value yet.
    fn add_dotenv(&mut self, path: &Path) -> Result<(), SettingError> {
        if !path.exists() {
            return Ok(());
        }
        for (name, value) in read(path, |text| parse_dotenv(text, &self.environment))? {
            let known = self.environment.entry(name).or_default();
            if known.is_empty() {
                *known = value;
            }
        }
        Ok(())
    }

    /// Uses this INI file in place of any other.
    pub fn with_ini(self, path: &Path) -> Result<Self, SettingError> {
        let folder = path.parent().unwrap_or(path).to_string_lossy();
        let mut ini = read(path, |text| parse_ini(text, &folder))?;
        read_secret_files(&mut ini)?;
        Ok(Self { ini, ..self })
    }

    /// Sets a value that outranks every other source, as a command-line flag does.
    pub fn set(&mut self, name: &str, value: impl Into<String>) {
        self.flags.insert(name.to_owned(), value.into());
    }

    /// The value of a setting.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.asked.lock().insert(name.to_owned());
        self.given(name)
    }

    /// The value of a setting, without counting it as asked for.
    fn given(&self, name: &str) -> Option<&str> {
        [&self.flags, &self.ini, &self.environment]
            .into_iter()
            .filter_map(|source| source.get(name))
            .map(String::as_str)
            .find(|value| !value.is_empty())
    }

    /// Warns if `MAGPIE_ENV_DIR` is no folder, since the settings that it should hold are then
    /// missing.
    pub fn warn_of_missing_folder(&self) {
        if let Some(folder) = self.path("MAGPIE_ENV_DIR")
            && !folder.is_dir()
        {
            let folder = folder.display();
            tracing::warn!(
                "MAGPIE_ENV_DIR: there is no folder {folder}, so no settings come from it"
            );
        }
    }

    /// Warns of each name that nothing has asked for, and that is a slip for a setting which has no
    /// value, and of a mistyped folder of settings. Call it once the program has read its settings.
    pub fn warn_of_misspellings(&self) {
        self.warn_of_missing_folder();
        let asked = self.asked.lock().clone();
        let known: Vec<_> = asked.iter().map(String::as_str).collect();
        for name in self.ini.keys().chain(self.environment.keys()) {
            // A short name is too likely to be another program's.
            if name.len() > 10
                && let Some(meant) = misspelling_of(name, &known)
                && self.given(meant).is_none()
            {
                tracing::warn!("the unknown setting {name} is ignored; did you mean {meant}?");
            }
        }
    }

    /// The value that replaces `$NAME` in a site file.
    pub fn variable(&self, name: &str) -> Option<String> {
        let in_environment = self.environment.get(name).map(String::as_str);
        match in_environment.or(self.given(name)) {
            Some(value) => Some(value.to_owned()),
            // Python Magpie sets this one for itself, and its files rely on that.
            None if name == "HOSTNAME" => Some("localhost".to_owned()),
            None => None,
        }
    }

    /// A setting that must not be shown.
    pub fn secret(&self, name: &str) -> Option<Secret> {
        self.get(name).map(Secret::new)
    }

    /// A setting that names a file or folder.
    pub fn path(&self, name: &str) -> Option<PathBuf> {
        self.get(name).map(PathBuf::from)
    }

    /// A setting that is on or off. A word that is neither is an error, not a silent "off".
    pub fn flag(&self, name: &str, default: bool) -> Result<bool, SettingError> {
        let Some(word) = self.get(name) else {
            return Ok(default);
        };
        match word.trim().to_lowercase().as_str() {
            "true" | "yes" | "on" | "y" | "t" | "1" => Ok(true),
            "false" | "no" | "off" | "n" | "f" | "0" => Ok(false),
            other => Err(SettingError::new(
                name,
                format!("expected true or false, not {other:?}"),
            )),
        }
    }

    /// A setting that is a number, an address or the like.
    pub fn parse<T: FromStr<Err: fmt::Display>>(
        &self,
        name: &str,
    ) -> Result<Option<T>, SettingError> {
        let Some(text) = self.get(name) else {
            return Ok(None);
        };
        match text.trim().parse::<T>() {
            Ok(value) => Ok(Some(value)),
            // The standard library's words for this, "number would be zero for non-zero type", mean
            // little to an operator. `T` may be any type, so the error can be known only by them.
            Err(error) if text.trim() == "0" && error.to_string().contains("zero") => {
                Err(SettingError::new(name, "it must be at least 1"))
            }
            Err(error) => Err(SettingError::new(name, format!("{text:?}: {error}"))),
        }
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Settings(..)")
    }
}
