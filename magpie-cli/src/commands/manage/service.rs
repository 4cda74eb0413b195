use std::path::PathBuf;

use magpie_core::{Policy, Resource, Service};
use magpie_services::{Configuration, Site};
use magpie_store::program::without_credentials;
use serde_json::{Value, json};

use super::permission::with_grants;
use crate::report::Report;
use crate::table::{fields, table};
use crate::{Context, Outcome, lookup};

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
}

impl Details {
    fn into_edit(self) -> Outcome<impl FnOnce(&mut Service)> {
        let read = |path: &PathBuf| -> Outcome<Configuration> {
            Ok(serde_json::from_slice(&std::fs::read(path)?)?)
        };
        let read = |path| read(&path).map_err(|error| format!("{}: {error}", path.display()));
        let configuration = self.configuration.map(read).transpose()?;
        Ok(move |service: &mut Service| {
            if let Some(word) = self.sync_type {
                service.sync_type = Some(word).filter(|word| !word.is_empty());
            }
            service.configuration = configuration.or(service.configuration.take());
            service.gateway.filter_listings = self
                .filter_listings
                .unwrap_or(service.gateway.filter_listings);
        })
    }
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
                details.into_edit()?(&mut service);
                context.write(store, |transaction| {
                    transaction.create_service(&name.parse()?, service)?;
                    done(transaction.policy(), "added", &name)
                })
            }
            Self::Update {
                name,
                rename,
                url,
                details,
            } => {
                let (id, edit) = (lookup::service(policy, &name)?.id(), details.into_edit()?);
                context.write(store, |transaction| {
                    let is_changed = transaction.update_service(id, |service| {
                        edit(service);
                        url.into_iter().for_each(|url| service.url = url);
                    })?;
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
        root.service().map(|service| view(root, service)),
    ))
}

fn view(root: Resource<'_>, service: &Service) -> Value {
    json!({
        "resource_id": root.id().get(), "service_name": root.name(), "service_type": service.service_type,
        "service_url": without_credentials(&service.url, "***@"), "service_sync_type": service.sync_type,
        "configuration": service.configuration, "gateway": service.gateway, "discovery": service.discovery,
    })
}

fn list(policy: &Policy) -> Report {
    let services = || {
        policy
            .services()
            .filter_map(|root| Some((root, root.service()?)))
    };
    let rows = services().map(|(root, service)| {
        let resources = root.subtree().skip(1).count().to_string();
        [
            root.name().to_owned(),
            service.service_type.clone(),
            resources,
            without_credentials(&service.url, "***@"),
        ]
    });
    let views: Vec<_> = services()
        .map(|(root, service)| view(root, service))
        .collect();
    Report::new(
        table(["SERVICE", "TYPE", "RESOURCES", "URL"], rows, "no services"),
        views,
    )
}

fn show(site: &Site, name: &str) -> Outcome {
    let root = lookup::service(site.policy(), name)?;
    let service = root.service().ok_or("this is not a service")?;
    let text = fields([
        ("service", name.to_owned()),
        ("type", service.service_type.clone()),
        ("url", without_credentials(&service.url, "***@")),
        ("sync type", service.sync_type.clone().unwrap_or_default()),
        (
            "configuration",
            service
                .configuration
                .as_ref()
                .map(|it| json!(it).to_string())
                .unwrap_or_default(),
        ),
        (
            "filters listings",
            if service.gateway.filter_listings {
                "yes"
            } else {
                "no"
            }
            .to_owned(),
        ),
        (
            "permissions",
            site.permissions_on(root)
                .iter()
                .map(|it| it.as_str())
                .collect::<Vec<_>>()
                .join(", "),
        ),
        ("resources", root.subtree().skip(1).count().to_string()),
    ]);
    Ok(with_grants(
        &text,
        view(root, service),
        site.policy(),
        root.grants(),
    ))
}
