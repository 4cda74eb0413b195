//! `magpie service`.

use std::path::{Path, PathBuf};

use magpie_api::program::StoredService;
use magpie_core::{Policy, Service};
use magpie_services::program::check_tree;
use magpie_services::{Configuration, Site};
use serde_json::json;

use super::permission::with_grants;
use crate::context::Context;
use crate::lookup;
use crate::report::{Outcome, Report, yes_or_no};
use crate::table::{fields, table};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the services
    List,
    /// Show a service, with the grants on the service itself
    Show { name: String },
    /// Add a service
    #[command(visible_alias = "create")]
    Add {
        name: String,
        /// thredds, geoserver, wps, api and so on
        #[arg(long = "type", value_name = "TYPE")]
        service_type: String,
        /// Where the gateway reaches the backend
        #[arg(long)]
        url: String,
        #[command(flatten)]
        details: Details,
    },
    /// Change a service
    Update {
        name: String,
        /// The new name, which changes its address at the gateway
        #[arg(long, value_name = "NAME")]
        rename: Option<String>,
        /// Another type, which must have a place for each resource and grant
        #[arg(long = "type", value_name = "TYPE")]
        service_type: Option<String>,
        /// Where the gateway reaches the backend
        #[arg(long)]
        url: Option<String>,
        #[command(flatten)]
        details: Details,
    },
    /// Delete a service, with its resources and their grants
    Delete { name: String },
}

#[derive(clap::Args)]
pub(crate) struct Details {
    /// How `magpie sync` discovers its resources; empty for not at all
    #[arg(long, value_name = "TYPE")]
    sync_type: Option<String>,
    /// A file that holds its type's configuration, as a JSON object
    #[arg(long, value_name = "FILE")]
    configuration: Option<PathBuf>,
    /// Whether the gateway takes out of listings what the caller may not use
    #[arg(long, value_name = "BOOL")]
    filter_listings: Option<bool>,
    /// Whether every unknown OGC parameter counts as unsafe, unless it is a number
    #[arg(long, value_name = "WHETHER")]
    strict_parameters: Option<Switch>,
    /// OGC parameters that are harmless, separated by commas; empty for none
    #[arg(long, value_name = "KEYS")]
    extra_parameters: Option<String>,
    /// Whether the backend tells apart names that differ only in case
    #[arg(long, value_name = "BOOL")]
    case_sensitive: Option<bool>,
    /// Whether the backend's pages run in a sandbox, without the user's session
    #[arg(long, value_name = "WHETHER")]
    sandbox: Option<Switch>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Switch {
    True,
    False,
    /// As the service's type has it
    Default,
}

impl Switch {
    fn stored(self) -> Option<bool> {
        match self {
            Self::True => Some(true),
            Self::False => Some(false),
            Self::Default => None,
        }
    }
}

impl Details {
    /// Reads the configuration's file, so that the edit itself cannot fail.
    fn into_edit(self) -> Outcome<impl FnOnce(&mut Service)> {
        let configuration = match &self.configuration {
            Some(path) => Some(
                read_configuration(path).map_err(|error| format!("{}: {error}", path.display()))?,
            ),
            None => None,
        };
        Ok(move |service: &mut Service| {
            if let Some(word) = self.sync_type {
                service.sync_type = Some(word).filter(|word| !word.is_empty());
            }
            if configuration.is_some() {
                service.configuration = configuration;
            }
            if let Some(filter_listings) = self.filter_listings {
                service.gateway.filter_listings = filter_listings;
            }
            if let Some(switch) = self.strict_parameters {
                service.gateway.strict_parameters = switch.stored();
            }
            if let Some(switch) = self.sandbox {
                service.gateway.sandbox = switch.stored();
            }
            if let Some(keys) = self.extra_parameters {
                service.gateway.extra_parameters =
                    keys.split_terminator(',').map(str::to_owned).collect();
            }
            if let Some(case_sensitive) = self.case_sensitive {
                service.gateway.case_sensitive = case_sensitive;
            }
        })
    }
}

fn read_configuration(path: &Path) -> Outcome<Configuration> {
    Ok(serde_json::from_slice(&std::fs::read(path)?)?)
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = &context.store()?;
        let snapshot = store.snapshot();
        let policy = snapshot.policy();
        match self {
            Self::List => Ok(list(policy)),
            Self::Show { name } => show(snapshot.site(), &name),
            Self::Add {
                name,
                service_type,
                url,
                details,
            } => {
                let mut service = Service::new(service_type, url);
                let edit = details.into_edit()?;
                edit(&mut service);
                context.write(store, |transaction| {
                    transaction.create_service(&name.parse()?, service)?;
                    done(transaction.policy(), "added", &name)
                })
            }
            Self::Update {
                name,
                rename,
                service_type,
                url,
                details,
            } => {
                let id = lookup::service(policy, &name)?.id();
                let edit = details.into_edit()?;
                context.write(store, |transaction| {
                    let is_changed = transaction.update_service(id, |service| {
                        edit(service);
                        if let Some(url) = url {
                            service.url = url;
                        }
                        if let Some(service_type) = &service_type {
                            service.service_type.clone_from(service_type);
                        }
                    })?;
                    if service_type.is_some() {
                        check_tree(transaction, id)?;
                    }
                    let new_name = rename.as_ref().unwrap_or(&name);
                    transaction.rename_resource(id, new_name)?;
                    let verb = if is_changed || *new_name != name {
                        "updated"
                    } else {
                        "nothing to change in"
                    };
                    done(transaction.policy(), verb, new_name)
                })
            }
            Self::Delete { name } => {
                super::resource::delete(context, store, lookup::service(policy, &name)?)
            }
        }
    }
}

fn done(policy: &Policy, verb: &str, name: &str) -> Outcome {
    let root = lookup::service(policy, name)?;
    Ok(Report::line(
        &format!("{verb} service {name}"),
        root.service()
            .map(|service| StoredService::new(root, service)),
    ))
}

fn list(policy: &Policy) -> Report {
    let mut rows = Vec::new();
    let mut json = Vec::new();
    for root in policy.services() {
        let Some(service) = root.service() else {
            continue;
        };
        let resources = root.subtree().skip(1).count();
        let view = StoredService::new(root, service);
        rows.push([
            root.name().to_owned(),
            service.service_type.clone(),
            resources.to_string(),
            view.service_url.clone(),
        ]);
        json.push(view);
    }
    let headings = ["SERVICE", "TYPE", "RESOURCES", "URL"];
    Report::new(table(headings, rows, "no services"), json)
}

fn show(site: &Site, name: &str) -> Outcome {
    let root = lookup::service(site.policy(), name)?;
    let service = root.service().ok_or("this is not a service")?;
    let configuration = match &service.configuration {
        Some(configuration) => json!(configuration).to_string(),
        None => String::new(),
    };
    let permissions: Vec<_> = site
        .permissions_on(root)
        .iter()
        .map(|name| name.as_str())
        .collect();
    let view = StoredService::new(root, service);
    let text = fields([
        ("service", name.to_owned()),
        ("type", service.service_type.clone()),
        ("url", view.service_url.clone()),
        ("sync type", service.sync_type.clone().unwrap_or_default()),
        ("configuration", configuration),
        (
            "filters listings",
            yes_or_no(service.gateway.filter_listings),
        ),
        ("permissions", permissions.join(", ")),
        ("resources", root.subtree().skip(1).count().to_string()),
    ]);
    Ok(with_grants(&text, view, site.policy(), root.grants()))
}
