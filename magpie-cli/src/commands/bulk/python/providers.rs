use std::path::PathBuf;

use magpie_core::{Grant, Holder, Permission, PermissionSet, Service};
use magpie_runtime::{Settings, read_site_files};
use magpie_services::site_file::Sections;
use magpie_store::Store;
use serde_json::json;

use super::remote::{Remote, text};
use super::{open, settings_with};
use crate::commands::bulk::results::Results;
use crate::{Context, Outcome};

const LEFT: &str = "exists already; -f updates it";
const OPENED: &str = "; everyone may getcapabilities";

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
    #[arg(short, long, hide = true)]
    phoenix_push: bool,
}

impl Providers {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let settings = settings_with(self.config.as_deref(), context)?;
        let paths = self.config_file.clone().map_or_else(
            || settings.site_paths(),
            |it| vec![(it, Sections::Providers)],
        );
        let file = read_site_files(&paths, &settings)?;
        if file.providers().next().is_none() {
            return Err("no providers were found; name a file with -c".into());
        }
        let mut results = Results::default();
        if self.db {
            let store = open(&settings)?;
            for (name, entry) in file.providers() {
                results.push(
                    "",
                    name,
                    self.in_database(name, &entry.service, &store, &settings, context),
                );
            }
        } else {
            let remote = Remote::connect([None; 3], &settings)?;
            for (name, entry) in file.providers() {
                results.push(
                    "",
                    name,
                    self.through_api(name, &entry.service, &remote, &settings),
                );
            }
        }
        Ok(results.report())
    }

    fn in_database(
        &self,
        name: &str,
        service: &Service,
        store: &Store,
        settings: &Settings,
        context: &Context,
    ) -> Outcome<String> {
        store.write(&context.actor(), |draft| {
            crate::context::prepare(draft, settings)?;
            let (id, result) = match draft.policy().service_named(name).map(|it| it.id()) {
                None => (
                    draft.create_service(&name.parse()?, service.clone())?,
                    "created",
                ),
                Some(id) if self.force_update => draft
                    .update_service(id, |it| *it = service.clone())
                    .map(|_| (id, "updated"))?,
                Some(_) => return Ok(LEFT.to_owned()),
            };
            let public = Holder::Group(
                draft
                    .policy()
                    .roles()
                    .anonymous_group
                    .ok_or("there is no anonymous group")?,
            );
            let resource = draft.resource(id)?;
            let is_open = draft
                .site()
                .permissions_on(resource)
                .contains(&Permission::GET_CAPABILITIES)
                && resource
                    .grant(public, Permission::GET_CAPABILITIES)
                    .is_none();
            if self.no_getcapabilities_overwrite || !is_open {
                return Ok(result.to_owned());
            }
            draft.grant(Grant::new(
                public,
                id,
                PermissionSet::from(Permission::GET_CAPABILITIES),
            ))?;
            Ok(format!("{result}{OPENED}"))
        })
    }

    fn through_api(
        &self,
        name: &str,
        service: &Service,
        remote: &Remote,
        settings: &Settings,
    ) -> Outcome<String> {
        let fields = json!({
            "service_name": name, "service_type": service.service_type, "service_url": service.url,
            "service_sync_type": service.sync_type, "configuration": service.configuration,
            "gateway": service.gateway, "discovery": service.discovery,
        });
        let result = if !remote.has(&["services", name])? {
            remote
                .send("POST", &["services"], &fields)
                .map(|_| "created")?
        } else if self.force_update {
            let before = remote.get(&["services", name])?;
            if before
                .get("service")
                .is_some_and(|it| text(it, "service_type") != service.service_type)
            {
                return Err("the API cannot change a service's type; use --db".into());
            }
            match remote.send("PATCH", &["services", name], &fields) {
                // The API refuses an update that changes nothing.
                Err(error) if error.to_string().starts_with("400 : Nothing would change") => {
                    "unchanged"
                }
                other => other.map(|_| "updated")?,
            }
        } else {
            return Ok(LEFT.to_owned());
        };
        let applies = lists_capabilities(&remote.get(&["services", name, "permissions"])?);
        let public = settings.built_ins()?.anonymous;
        let path = ["groups", &public, "services", name, "permissions"];
        if self.no_getcapabilities_overwrite || !applies || lists_capabilities(&remote.get(&path)?)
        {
            return Ok(result.to_owned());
        }
        remote.send(
            "POST",
            &path,
            &json!({"permission_name": Permission::GET_CAPABILITIES.as_str()}),
        )?;
        Ok(format!("{result}{OPENED}"))
    }
}

fn lists_capabilities(answer: &serde_json::Value) -> bool {
    let permissions = answer.get("permissions").and_then(|it| it.as_array());
    permissions
        .into_iter()
        .flatten()
        .any(|it| text(it, "name") == Permission::GET_CAPABILITIES.as_str())
}
