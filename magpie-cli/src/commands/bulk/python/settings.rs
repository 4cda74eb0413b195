//! The settings of a command that may be given an INI file, and the database that they name.

use std::path::Path;

use magpie_runtime::Settings;
use magpie_store::Store;

use crate::context::Context;
use crate::database::noting_creation;
use crate::report::Outcome;

pub(super) fn settings_with(ini: Option<&Path>, context: &Context) -> Outcome<Settings> {
    let settings = context.settings.clone();
    Ok(match ini {
        Some(path) => settings.with_ini(path)?,
        None => settings,
    })
}

/// Unlike [`Context::store`], this waits for the database as a server does, since start-up scripts
/// run these commands.
pub(super) fn open_store(settings: &Settings) -> Outcome<Store> {
    let url = settings.database_url()?;
    let options = settings.store_options()?;
    noting_creation(&url, || Ok(Store::open(&url, options)?))
}
