//! `magpie register_providers`.

use std::path::PathBuf;

use http::{Method, StatusCode};
use magpie_core::{Grant, Holder, Permission, PermissionSet, Service};
use magpie_runtime::{Settings, read_site_files};
use magpie_services::Draft;
use magpie_services::site_file::Sections;
use serde_json::{Value, json};

use super::remote::{Login, Remote, RemoteError, text};
use super::settings::{open_store, settings_with};
use crate::commands::bulk::results::Results;
use crate::context::{Context, prepare};
use crate::report::Outcome;

const LEFT_ALONE: &str = "exists already; -f updates it";
const OPENED_TO_ALL: &str = "; everyone may getcapabilities";
/// The input that the API blames when it refuses an update of a service that would change nothing.
const UNCHANGED_INPUT: &str = "service_name/service_url";

#[derive(clap::Args)]
pub(crate) struct Providers {
    /// A site file, or a folder of them [default: the server's]
    #[arg(short, long, value_name = "FILE")]
    config_file: Option<PathBuf>,
    /// Update the services that exist
    #[arg(short, long)]
    force_update: bool,
    /// Do not give everyone getcapabilities
    #[arg(short = 'g', long)]
    no_getcapabilities_overwrite: bool,
    /// Use the database, and not the API at MAGPIE_URL
    #[arg(long, alias = "use-db-session")]
    db: bool,
    /// An INI file of settings
    #[arg(long, value_name = "INI")]
    config: Option<PathBuf>,
    // Existing scripts pass this flag, which changes nothing.
    #[arg(short, long, hide = true)]
    phoenix_push: bool,
}

impl Providers {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let settings = settings_with(self.config.as_deref(), context)?;
        let paths = match &self.config_file {
            Some(path) => vec![(path.clone(), Sections::Providers)],
            None => settings.site_paths(),
        };
        let file = read_site_files(&paths, &settings)?;
        if file.providers().next().is_none() {
            return Err("no providers were found; name a file with -c".into());
        }
        let mut results = Results::default();
        if self.db {
            let store = open_store(&settings)?;
            for (name, entry) in file.providers() {
                let outcome = store.write(&context.actor(), |transaction| {
                    prepare(transaction, &settings)?;
                    self.in_database(name, &entry.service, transaction)
                });
                results.push("", name, outcome);
            }
        } else {
            let remote = Remote::connect(Login::default(), &settings)?;
            for (name, entry) in file.providers() {
                let outcome = self.through_api(name, &entry.service, &remote, &settings);
                results.push("", name, outcome);
            }
        }
        Ok(results.report())
    }

    fn in_database(&self, name: &str, service: &Service, draft: &mut Draft) -> Outcome<String> {
        let existing = draft.policy().service_named(name).map(|root| root.id());
        let id = match existing {
            None => draft.create_service(&name.parse()?, service.clone())?,
            Some(id) if self.force_update => {
                draft.update_service(id, |old| *old = service.clone())?;
                id
            }
            Some(_) => return Ok(LEFT_ALONE.to_owned()),
        };
        let result = if existing.is_some() {
            "updated"
        } else {
            "created"
        };
        let name = Permission::GET_CAPABILITIES;
        let anonymous_group = draft.policy().roles().anonymous_group;
        let public = Holder::Group(anonymous_group.ok_or("there is no anonymous group")?);
        let root = draft.resource(id)?;
        let is_offered = draft.site().permissions_on(root).contains(&name);
        if !self.opens_capabilities(is_offered, || Ok(root.grant(public, name).is_some()))? {
            return Ok(result.to_owned());
        }
        draft.grant(Grant::new(public, id, PermissionSet::from(name)))?;
        Ok(format!("{result}{OPENED_TO_ALL}"))
    }

    fn through_api(
        &self,
        name: &str,
        service: &Service,
        remote: &Remote,
        settings: &Settings,
    ) -> Outcome<String> {
        let result = if !remote.has(&["services", name])? {
            remote.send(Method::POST, &["services"], &as_fields(name, service))?;
            "created"
        } else if self.force_update {
            update_through_api(name, service, remote)?
        } else {
            return Ok(LEFT_ALONE.to_owned());
        };
        let is_offered = lists_capabilities(&remote.get(&["services", name, "permissions"])?);
        let public = settings.built_ins()?.anonymous;
        let path = ["groups", &public, "services", name, "permissions"];
        if !self.opens_capabilities(is_offered, || Ok(lists_capabilities(&remote.get(&path)?)))? {
            return Ok(result.to_owned());
        }
        let body = json!({"permission_name": Permission::GET_CAPABILITIES.as_str()});
        remote.send(Method::POST, &path, &body)?;
        Ok(format!("{result}{OPENED_TO_ALL}"))
    }

    /// Whether to give everyone `getcapabilities`: only if the service offers it and the anonymous
    /// group holds no grant of it, so that a deny stays. `is_held` may cost a request.
    fn opens_capabilities(
        &self,
        is_offered: bool,
        is_held: impl FnOnce() -> Outcome<bool>,
    ) -> Outcome<bool> {
        Ok(!self.no_getcapabilities_overwrite && is_offered && !is_held()?)
    }
}

fn update_through_api(name: &str, service: &Service, remote: &Remote) -> Outcome<&'static str> {
    let path = ["services", name];
    if let Some(old) = remote.get(&path)?.get("service")
        && text(old, "service_type") != service.service_type
    {
        return Err("the API cannot change a service's type; use --db".into());
    }
    match remote.send(Method::PATCH, &path, &as_fields(name, service)) {
        Ok(_) => Ok("updated"),
        Err(RemoteError::Refused {
            status: StatusCode::BAD_REQUEST,
            input: Some(input),
            ..
        }) if input == UNCHANGED_INPUT => Ok("unchanged"),
        Err(error) => Err(error.into()),
    }
}

fn as_fields(name: &str, service: &Service) -> Value {
    json!({
        "service_name": name,
        "service_type": service.service_type,
        "service_url": service.url,
        "service_sync_type": service.sync_type,
        "configuration": service.configuration,
        "gateway": service.gateway,
        "discovery": service.discovery,
    })
}

fn lists_capabilities(answer: &Value) -> bool {
    let Some(Value::Array(permissions)) = answer.get("permissions") else {
        return false;
    };
    permissions
        .iter()
        .any(|permission| text(permission, "name") == Permission::GET_CAPABILITIES.as_str())
}
