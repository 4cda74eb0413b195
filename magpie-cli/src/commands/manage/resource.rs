//! `magpie resource`.

use magpie_api::program::{LocatedResource, counted};
use magpie_core::{Resource, ResourceType};
use magpie_services::Draft;
use magpie_services::program::{NewPath, TypeGuess};
use magpie_store::Store;
use serde_json::json;

use super::tree::Tree;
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
                    LocatedResource::from(renamed),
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
    let service = lookup::service(draft.policy(), path.service)?.id();
    let new = NewPath {
        above,
        name: last,
        resource_type: wanted_type,
        display_name,
        guess: TypeGuess::Usual,
    };
    let id = new.create(draft, service)?;
    let added = draft.resource(id)?;
    Ok(Report::line(
        &format!("added {} {}", added.resource_type(), added.path()),
        LocatedResource::from(added),
    ))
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
