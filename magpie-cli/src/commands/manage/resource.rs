//! `magpie resource`.

use magpie_api::program::counted;
use magpie_core::{Resource, ResourceType};
use magpie_services::{Draft, Site};
use magpie_store::Store;
use serde_json::json;

use super::tree::Tree;
use super::views;
use crate::context::Context;
use crate::lookup::{self, ResourcePath};
use crate::report::{Outcome, Report};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Tree(Tree),
    /// Add a resource, and any that are missing above it
    #[command(visible_alias = "create")]
    Add {
        /// SERVICE/NAME/…
        path: String,
        /// directory, workspace, layer, process, route or file [default: the first of these that
        /// fits there]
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
                add(transaction, &path, resource_type, display_name.as_deref())
            }),
            Self::Rename { path, name } => context.write(store, |transaction| {
                let id = lookup::resource(transaction.policy(), &path)?.id();
                transaction.rename_resource(id, &name)?;
                let renamed = transaction.resource(id)?;
                Ok(Report::line(
                    &format!("renamed {path} to {}", renamed.path()),
                    views::resource(renamed),
                ))
            }),
            Self::Delete { path } => {
                delete(context, store, lookup::resource(snapshot.policy(), &path)?)
            }
        }
    }
}

fn add(
    draft: &mut Draft,
    path: &str,
    wanted_type: Option<ResourceType>,
    display_name: Option<&str>,
) -> Outcome {
    let path = ResourcePath::split(path);
    let Some((last, above)) = path.names.split_last() else {
        return Err("expected SERVICE/NAME; `magpie service add` adds a service".into());
    };
    let mut parent_id = lookup::service(draft.policy(), path.service)?.id();
    for name in above {
        let parent = draft.resource(parent_id)?;
        parent_id = match parent.child(name) {
            Some(child) => child.id(),
            None => {
                let resource_type = default_type(draft.site(), parent, wanted_type)?;
                draft.create_resource(parent_id, &name.parse()?, resource_type, None)?
            }
        };
    }
    let resource_type = match wanted_type {
        Some(wanted_type) => wanted_type,
        None => default_type(draft.site(), draft.resource(parent_id)?, None)?,
    };
    let id = draft.create_resource(parent_id, &last.parse()?, resource_type, display_name)?;
    let added = draft.resource(id)?;
    Ok(Report::line(
        &format!("added {resource_type} {}", added.path()),
        views::resource(added),
    ))
}

/// The type for a new child of `parent`, on a path whose end is to have the type `last`.
fn default_type(
    site: &Site,
    parent: Resource<'_>,
    last: Option<ResourceType>,
) -> Outcome<ResourceType> {
    use ResourceType::{Directory, Layer, Process, Route, Workspace};

    let parent_type = parent.resource_type();
    let allowed = site.interface(parent)?.children_of(parent_type);
    // GeoServer takes routes nearly everywhere, but a path in it means a workspace and a layer
    // unless it has a route.
    if last.unwrap_or(parent_type) == Route && allowed.contains(&Route) {
        return Ok(Route);
    }
    let usual = [Directory, Workspace, Layer, Process, Route]
        .into_iter()
        .find(|usual| allowed.contains(usual));
    match usual.or(allowed.first().copied()) {
        Some(resource_type) => Ok(resource_type),
        None => Err(format!("the {parent_type} {} can hold no resources", parent.path()).into()),
    }
}

/// Deletes a resource or a service, once that is confirmed.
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
