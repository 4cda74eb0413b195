//! The settings that all three programs share, and where settings come from.

mod database;
mod files;

use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use magpie_core::Secret;
use magpie_services::program::{decode_text, misspelling_of};
use magpie_services::site_file::Sections;
use magpie_services::{AccountRules, BuiltIns};
use magpie_store::SettingError;
use parking_lot::Mutex;

use self::files::{Values, parse_dotenv, parse_ini};

/// Settings by their variable names. Flags outrank the INI file at `MAGPIE_INI_FILE_PATH`, which outranks the
/// environment, which outranks `magpie.env` and `postgres.env` in `MAGPIE_ENV_DIR`. An empty value is no value.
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
            for path in ["magpie.env", "postgres.env"]
                .map(|name| folder.join(name))
                .iter()
                .filter(|path| path.exists())
            {
                for (name, value) in read(path, |text| parse_dotenv(text, &settings.environment))? {
                    let known = settings.environment.entry(name).or_default();
                    if known.is_empty() {
                        *known = value;
                    }
                }
            }
        }
        match settings.path("MAGPIE_INI_FILE_PATH") {
            Some(path) => settings
                .with_ini(&path)
                .map_err(|error| SettingError::new("MAGPIE_INI_FILE_PATH", error)),
            None => Ok(settings),
        }
    }

    /// Uses this INI file in place of any other.
    pub fn with_ini(self, path: &Path) -> Result<Self, SettingError> {
        let folder = path.parent().unwrap_or(path).to_string_lossy();
        Ok(Self {
            ini: read(path, |text| parse_ini(text, &folder))?,
            ..self
        })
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

    fn given(&self, name: &str) -> Option<&str> {
        [&self.flags, &self.ini, &self.environment]
            .into_iter()
            .find_map(|it| it.get(name).filter(|it| !it.is_empty()))
            .map(|it| &**it)
    }

    /// Warns of each name that nothing has asked for, and that is a slip for a setting which has no value. Call it once
    /// the program has read its settings.
    pub fn warn_of_misspellings(&self) {
        let asked = self.asked.lock().clone();
        let known: Vec<_> = asked.iter().map(String::as_str).collect();
        for name in self
            .ini
            .keys()
            .chain(self.environment.keys())
            .filter(|name| name.len() > 10)
        {
            if let Some(meant) =
                misspelling_of(name, &known).filter(|meant| self.given(meant).is_none())
            {
                tracing::warn!("the unknown setting {name} is ignored; did you mean {meant}?");
            }
        }
    }

    /// The value that replaces `$NAME` in a site file.
    pub fn variable(&self, name: &str) -> Option<String> {
        let value = self
            .environment
            .get(name)
            .map(String::as_str)
            .or(self.given(name));
        // Python Magpie sets this one for itself, and its files rely on that.
        value
            .or((name == "HOSTNAME").then_some("localhost"))
            .map(str::to_owned)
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
        match self
            .get(name)
            .map(|word| word.trim().to_lowercase())
            .as_deref()
        {
            None => Ok(default),
            Some("true" | "yes" | "on" | "y" | "t" | "1") => Ok(true),
            Some("false" | "no" | "off" | "n" | "f" | "0") => Ok(false),
            Some(other) => Err(SettingError::new(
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
        let parse = |text: &str| {
            text.trim()
                .parse()
                .map_err(|error: T::Err| match text.trim() {
                    "0" if error.to_string().contains("zero") => {
                        SettingError::new(name, "it must be at least 1")
                    }
                    _ => SettingError::new(name, format!("{text:?}: {error}")),
                })
        };
        self.get(name).map(parse).transpose()
    }

    /// The demands on new user names and passwords.
    pub fn account_rules(&self) -> Result<AccountRules, SettingError> {
        let rules = AccountRules::default()
            .with_password_min_length(self.parse("MAGPIE_PASSWORD_MIN_LENGTH")?.unwrap_or(12));
        let name = "MAGPIE_USER_NAME_EXTRA_REGEX";
        match self.get(name) {
            Some(pattern) => rules
                .with_user_name_pattern(pattern)
                .map_err(|error| SettingError::new(name, error)),
            None => Ok(rules),
        }
    }

    /// The names of the built-in accounts. The administrator is `admin` unless the settings say otherwise.
    pub fn built_ins(&self) -> Result<BuiltIns, SettingError> {
        let mut names = BuiltIns::default();
        let mut administrator = "admin".to_owned();
        for (setting, name) in [
            ("MAGPIE_ADMIN_USER", &mut administrator),
            ("MAGPIE_ADMIN_GROUP", &mut names.administrators),
            ("MAGPIE_USERS_GROUP", &mut names.users),
            ("MAGPIE_ANONYMOUS_USER", &mut names.anonymous),
        ] {
            if let Some(given) = self.parse::<magpie_core::GroupName>(setting)? {
                *name = given.to_string();
            }
        }
        names.administrator = Some(administrator);
        Ok(names)
    }

    /// The site files and folders that exist, each with the sections to read from it.
    pub fn site_paths(&self) -> Vec<(PathBuf, Sections)> {
        let in_folder = |name: &str| {
            self.path("MAGPIE_CONFIG_DIR")
                .map(|folder| folder.join(name))
        };
        let paths = match self.path("MAGPIE_CONFIG_PATH") {
            Some(path) => vec![(Some(path), Sections::All)],
            None => vec![
                (
                    self.path("MAGPIE_PROVIDERS_CONFIG_PATH")
                        .or(in_folder("providers.cfg")),
                    Sections::Providers,
                ),
                (
                    self.path("MAGPIE_PERMISSIONS_CONFIG_PATH")
                        .or(in_folder("permissions.cfg")),
                    Sections::Permissions,
                ),
                (self.path("MAGPIE_WEBHOOKS_CONFIG_PATH"), Sections::Webhooks),
            ],
        };
        let exists = |(path, _): &(PathBuf, Sections)| {
            // A path that cannot even be looked at is kept, so that reading it fails loudly.
            let is_missing = matches!(path.try_exists(), Ok(false));
            if is_missing {
                tracing::warn!("there is no site file at {}", path.display());
            }
            !is_missing
        };
        paths
            .into_iter()
            .filter_map(|(path, sections)| Some((path?, sections)))
            .filter(exists)
            .collect()
    }
}

fn read(
    path: &Path,
    parse: impl FnOnce(&str) -> Result<Values, String>,
) -> Result<Values, SettingError> {
    let failed = |cause: &dyn fmt::Display| SettingError::new(path.to_string_lossy(), cause);
    let bytes = std::fs::read(path).map_err(|error| failed(&error))?;
    parse(&decode_text(&bytes).map_err(|error| failed(&error))?).map_err(|cause| failed(&cause))
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Settings(..)")
    }
}
