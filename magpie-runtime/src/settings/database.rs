//! Which database the settings mean.

use std::path::PathBuf;

use magpie_services::program::percent_encode;
use magpie_store::{DatabaseUrl, SettingError, StoreOptions};

use super::Settings;

impl Settings {
    /// `MAGPIE_DB_URL`; else PostgreSQL, if any of Python's variables for it is set; else SQLite in
    /// the data folder.
    pub fn database_url(&self) -> Result<DatabaseUrl, SettingError> {
        if let Some(url) = self.get("MAGPIE_DB_URL") {
            return url.trim().parse();
        }
        let user = self.postgres_part(&["USERNAME", "USER"]);
        let password = self.postgres_part(&["PASSWORD"]);
        let host = self.postgres_part(&["HOST"]);
        let port = self.postgres_part(&["PORT"]);
        let name = self.postgres_part(&["DB"]);
        if [user, password, host, port, name]
            .iter()
            .all(Option::is_none)
        {
            return Ok(DatabaseUrl::sqlite(self.data_folder()?.join("magpie.db")));
        }
        // The defaults are Python Magpie's.
        let port: u16 = port
            .unwrap_or("5432")
            .parse()
            .map_err(|error| SettingError::new("MAGPIE_POSTGRES_PORT", error))?;
        let user = percent_encode(user.unwrap_or("magpie"));
        let password = percent_encode(password.unwrap_or("qwerty"));
        let host = percent_encode(host.unwrap_or("postgres"));
        let name = percent_encode(name.unwrap_or("magpie"));
        format!("postgresql://{user}:{password}@{host}:{port}/{name}").parse()
    }

    /// The first that is set of `MAGPIE_POSTGRES_NAME`, and then of `POSTGRES_NAME`, for these
    /// names.
    fn postgres_part(&self, names: &[&str]) -> Option<&str> {
        for prefix in ["MAGPIE_POSTGRES_", "POSTGRES_"] {
            for name in names {
                if let Some(value) = self.get(&format!("{prefix}{name}")) {
                    return Some(value);
                }
            }
        }
        None
    }

    /// The rules and migration settings, with the built-in service types.
    pub fn store_options(&self) -> Result<StoreOptions, SettingError> {
        let attempts = self.parse("MAGPIE_DB_MIGRATION_ATTEMPTS")?.unwrap_or(5);
        let mut options = StoreOptions::default();
        options.rules = self.account_rules()?;
        options.migrate = self.flag("MAGPIE_DB_MIGRATION", true)?;
        // A database server may come up after us. A file does not, so it is tried once.
        let may_be_late = self.database_url()?.is_postgres();
        options.attempts = if may_be_late { attempts } else { 1 };
        options.link_lifetime = self.parse("MAGPIE_TOKEN_EXPIRE")?.unwrap_or(86400);
        Ok(options)
    }

    /// `MAGPIE_DATA_DIR`, or `magpie` in the user's data folder. It is created, for its owner
    /// alone, if it is missing.
    pub fn data_folder(&self) -> Result<PathBuf, SettingError> {
        let name = "MAGPIE_DATA_DIR";
        let user_data = self
            .path("XDG_DATA_HOME")
            .or_else(|| Some(self.path("HOME")?.join(".local/share")));
        let default = user_data.map(|folder| folder.join("magpie"));
        let Some(folder) = self.path(name).or(default) else {
            let cause = "it is not set, and there is no home folder";
            return Err(SettingError::new(name, cause));
        };
        let mut builder = std::fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder
            .recursive(true)
            .create(&folder)
            .map_err(|error| SettingError::new(name, format!("{}: {error}", folder.display())))?;
        Ok(folder)
    }
}
