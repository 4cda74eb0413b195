//! The settings that describe a site: its built-in accounts, its rules and its files.

use std::path::PathBuf;

use magpie_core::{GroupName, UserName};
use magpie_services::program::network;
use magpie_services::site_file::Sections;
use magpie_services::{AccountRules, BuiltIns};
use magpie_store::SettingError;

use super::Settings;

impl Settings {
    /// The demands on new user names and passwords.
    pub fn account_rules(&self) -> Result<AccountRules, SettingError> {
        let rules = AccountRules::default()
            .with_password_min_length(self.parse("MAGPIE_PASSWORD_MIN_LENGTH")?.unwrap_or(12));
        let prefix = self.get("MAGPIE_NETWORK_NAME_PREFIX");
        if prefix.is_some_and(|prefix| format!("{prefix}x").parse::<UserName>().is_err()) {
            return Err(SettingError::new(
                "MAGPIE_NETWORK_NAME_PREFIX",
                "expected the start of a user name",
            ));
        }
        let rules =
            network::with_prefix(rules, prefix, self.flag("MAGPIE_NETWORK_ENABLED", false)?);
        let name = "MAGPIE_USER_NAME_EXTRA_REGEX";
        match self.get(name) {
            Some(pattern) => rules
                .with_user_name_pattern(pattern)
                .map_err(|error| SettingError::new(name, error)),
            None => Ok(rules),
        }
    }

    /// The names of the built-in accounts. The administrator is `admin` unless the settings say
    /// otherwise.
    pub fn built_ins(&self) -> Result<BuiltIns, SettingError> {
        let mut names = BuiltIns::default();
        let mut administrator = "admin".to_owned();
        for (setting, name) in [
            ("MAGPIE_ADMIN_USER", &mut administrator),
            ("MAGPIE_ADMIN_GROUP", &mut names.administrators),
            ("MAGPIE_USERS_GROUP", &mut names.users),
            ("MAGPIE_ANONYMOUS_USER", &mut names.anonymous),
        ] {
            if let Some(given) = self.parse::<GroupName>(setting)? {
                *name = given.to_string();
            }
        }
        names.administrator = Some(administrator);
        Ok(names)
    }

    /// The site files and folders that exist, each with the sections to read from it.
    pub fn site_paths(&self) -> Vec<(PathBuf, Sections)> {
        let mut existing = Vec::new();
        for (path, sections) in self.named_site_paths() {
            let Some(path) = path else { continue };
            // A path that cannot even be looked at is kept, so that reading it fails loudly.
            if matches!(path.try_exists(), Ok(false)) {
                tracing::warn!("there is no site file at {}", path.display());
            } else {
                existing.push((path, sections));
            }
        }
        existing
    }

    /// The one path that holds everything, or else the path of each part, if the settings name it.
    fn named_site_paths(&self) -> Vec<(Option<PathBuf>, Sections)> {
        if let Some(path) = self.path("MAGPIE_CONFIG_PATH") {
            return vec![(Some(path), Sections::All)];
        }
        let folder = self.path("MAGPIE_CONFIG_DIR");
        let in_folder = |name| Some(folder.as_ref()?.join(name));
        let providers = self
            .path("MAGPIE_PROVIDERS_CONFIG_PATH")
            .or(in_folder("providers.cfg"));
        let permissions = self
            .path("MAGPIE_PERMISSIONS_CONFIG_PATH")
            .or(in_folder("permissions.cfg"));
        let webhooks = self.path("MAGPIE_WEBHOOKS_CONFIG_PATH");
        vec![
            (providers, Sections::Providers),
            (permissions, Sections::Permissions),
            (webhooks, Sections::Webhooks),
        ]
    }
}
