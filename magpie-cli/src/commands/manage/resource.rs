use magpie_api::program::counted;
use magpie_core::{Resource, ResourceType};
use magpie_store::Store;
use serde_json::{Value, json};

use super::tree::Tree;
use crate::report::Report;
use crate::{Context, Outcome, lookup};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Tree(Tree),
    /// Add a resource, and any that are missing above it
    #[command(visible_alias = "create")]
    Add {
        /// SERVICE/NAME/…
        path: String,
        /// directory, workspace, layer, process, route or file [default: the first of these that fits there]
        #[arg(long = "type", value_name = "TYPE")]
        resource_type: Option<ResourceType>,
        /// The name to show, if it is another
        #[arg(long, value_name = "TEXT")]
        display_name: Option<String>,
    },
    /// Rename a resource. Its grants stay with it
    Rename {
        /// SERVICE/NAME/…
        path: String,
        /// The new last part of the path
        name: String,
    },
    /// Delete a resource, with those under it and their grants
    Delete {
        /// SERVICE/NAME/…
        path: String,
    },
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = &context.store()?;
        let snapshot = store.snapshot();
        match self {
            Self::Tree(tree) => tree.run(snapshot.site()),
            Self::Add {
                path,
                resource_type,
                display_name,
            } => context.write(store, |transaction| {
                let (service, names) = lookup::split_path(&path);
                let (last, above) = names
                    .split_last()
                    .ok_or("expected SERVICE/NAME; `magpie service add` adds a service")?;
                let mut at = lookup::service(transaction.policy(), service)?.id();
                for name in above {
                    let parent = transaction.resource(at)?;
                    at = match parent.child(name) {
                        Some(child) => child.id(),
                        None => {
                            let resource_type =
                                first_fitting(transaction.site(), parent, resource_type)?;
                            transaction.create_resource(at, &name.parse()?, resource_type, None)?
                        }
                    };
                }
                let resource_type = resource_type.map_or_else(
                    || first_fitting(transaction.site(), transaction.resource(at)?, None),
                    Ok,
                )?;
                let id = transaction.create_resource(
                    at,
                    &last.parse()?,
                    resource_type,
                    display_name.as_deref(),
                )?;
                let added = transaction.resource(id)?;
                Ok(Report::line(
                    &format!("added {resource_type} {}", added.path()),
                    view(added),
                ))
            }),
            Self::Rename { path, name } => context.write(store, |transaction| {
                let id = lookup::resource(transaction.policy(), &path)?.id();
                transaction.rename_resource(id, &name)?;
                let renamed = transaction.resource(id)?;
                Ok(Report::line(
                    &format!("renamed {path} to {}", renamed.path()),
                    view(renamed),
                ))
            }),
            Self::Delete { path } => {
                delete(context, store, lookup::resource(snapshot.policy(), &path)?)
            }
        }
    }
}

/// `last` is the type that is wanted at the end of the path.
fn first_fitting(
    site: &magpie_services::Site,
    parent: Resource<'_>,
    last: Option<ResourceType>,
) -> Outcome<ResourceType> {
    use ResourceType::{Directory, Layer, Process, Route, Workspace};
    let allowed = site.interface(parent)?.children_of(parent.resource_type());
    // GeoServer takes routes nearly everywhere, but a path in it means a workspace and a layer unless it has a route.
    let route = Some(Route).filter(|_| last.unwrap_or(parent.resource_type()) == Route);
    let usual = route
        .into_iter()
        .chain([Directory, Workspace, Layer, Process, Route])
        .find(|it| allowed.contains(it));
    Ok(usual.or(allowed.first().copied()).ok_or_else(|| {
        format!(
            "the {} {} can hold no resources",
            parent.resource_type(),
            parent.path()
        )
    })?)
}

pub(super) fn view(resource: Resource<'_>) -> Value {
    json!({
        "resource_id": resource.id().get(), "resource_path": resource.path(),
        "resource_display_name": resource.display_name(), "resource_type": resource.resource_type().as_str(),
    })
}

pub(super) fn delete(context: &Context, store: &Store, resource: Resource<'_>) -> Outcome {
    let below = counted(resource.subtree().skip(1).count(), "resource");
    let grants = counted(
        resource.subtree().flat_map(Resource::grants).count(),
        "grant",
    );
    let what = format!(
        "{} {}, with {below} under it and {grants}",
        resource.resource_type(),
        resource.path()
    );
    context.confirm(&format!("Delete {what}"))?;
    context.write(store, |transaction| {
        Ok(transaction.delete_resource(resource.id())?)
    })?;
    Ok(Report::line(
        &format!("deleted {what}"),
        json!({"deleted": resource.path()}),
    ))
}
