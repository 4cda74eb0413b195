use magpie_api::program::GrantView;
use magpie_core::{Grant, Holder, PermissionSet, Policy, Resource};
use serde_json::{Value, json};

use super::extended;
use crate::report::{Report, printable};
use crate::table::table;
use crate::{Context, Outcome, lookup};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Grant permissions, each in place of any of its name that the holder has there
    Grant(Target),
    /// Take grants away
    Revoke(Target),
    /// List grants
    List {
        #[command(flatten)]
        holder: HolderName,
        /// Only those on SERVICE/NAME/… or under it
        path: Option<String>,
    },
}

#[derive(clap::Args)]
#[command(mut_group("HolderName", |group| group.required(true)))]
pub(crate) struct Target {
    #[command(flatten)]
    holder: HolderName,
    /// SERVICE or SERVICE/NAME/…
    path: String,
    /// NAME[-allow|-deny][-recursive|-match], such as read or write-deny-match
    #[arg(required = true)]
    permissions: Vec<String>,
}

#[derive(clap::Args)]
#[group(multiple = false)]
pub(crate) struct HolderName {
    /// The user who holds the grants
    #[arg(long)]
    user: Option<String>,
    /// The group that holds the grants
    #[arg(long)]
    group: Option<String>,
}

impl HolderName {
    fn find(&self, policy: &Policy) -> Outcome<Option<Holder>> {
        Ok(match (&self.user, &self.group) {
            (Some(name), _) => Some(Holder::User(lookup::user(policy, name)?.id)),
            (_, Some(name)) => Some(Holder::Group(lookup::group(policy, name)?.id)),
            _ => None,
        })
    }
}

impl Target {
    /// Creates the resource, and those above it, if only discovery knows it.
    fn register_discovered(
        &self,
        store: &magpie_store::Store,
        draft: &mut magpie_services::Draft,
    ) -> Outcome<()> {
        let (service, names) = lookup::split_path(&self.path);
        let Some(service) = draft.policy().service_named(service).map(|it| it.id()) else {
            return Ok(());
        };
        let tree = store.discovery(service)?.tree;
        if tree.at(&names).is_some() {
            tree.create(draft, service, &names)?;
        }
        Ok(())
    }

    fn grants(&self, policy: &Policy) -> Outcome<Vec<Grant>> {
        let holder = self
            .holder
            .find(policy)?
            .ok_or("expected --user or --group")?;
        let resource = lookup::resource(policy, &self.path)?.id();
        self.permissions
            .iter()
            .map(|text| Ok(Grant::new(holder, resource, text.parse::<PermissionSet>()?)))
            .collect()
    }
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = &context.store()?;
        let (mut lines, mut views) = (Vec::new(), Vec::new());
        match self {
            Self::Grant(target) => context.write(store, |transaction| {
                target.register_discovered(store, transaction)?;
                for grant in target.grants(transaction.policy())? {
                    let held = transaction.set_grant(grant)?;
                    let view = GrantView::new(transaction.policy(), grant);
                    lines.push(match held {
                        Some(held) if held == grant => sentence(&view, "already has"),
                        Some(held) => format!(
                            "{}, in place of {}",
                            sentence(&view, "now has"),
                            held.permission
                        ),
                        None => sentence(&view, "now has"),
                    });
                    views.push(view);
                }
                Ok(Report::new(lines.join("\n"), views))
            }),
            Self::Revoke(target) => context.write(store, |transaction| {
                for (wanted, text) in target
                    .grants(transaction.policy())?
                    .into_iter()
                    .zip(&target.permissions)
                {
                    let (name, held) = (
                        wanted.permission.name,
                        transaction.revoke(
                            wanted.holder,
                            wanted.resource,
                            wanted.permission.name,
                        )?,
                    );
                    let view = GrantView::new(transaction.policy(), held.unwrap_or(wanted));
                    match held {
                        None => {
                            return Err(format!(
                                "{} {} has no {name} grant on {}",
                                view.holder_type, view.holder_name, view.resource_path
                            )
                            .into());
                        }
                        // Someone who means to take an allow away must not lift a deny.
                        Some(held) if held != wanted && text != name.as_str() => {
                            return Err(format!(
                                "{}, not {}",
                                sentence(&view, "has"),
                                wanted.permission
                            )
                            .into());
                        }
                        Some(_) => lines.push(sentence(&view, "no longer has")),
                    }
                    views.push(view);
                }
                Ok(Report::new(lines.join("\n"), views))
            }),
            Self::List { holder, path } => {
                let snapshot = store.snapshot();
                let policy = snapshot.policy();
                let holder = holder.find(policy)?;
                let roots = match path {
                    Some(path) => vec![lookup::resource(policy, &path)?],
                    None => policy.services().collect(),
                };
                let grants = roots
                    .into_iter()
                    .flat_map(Resource::subtree)
                    .flat_map(Resource::grants);
                let (text, views) = listing(
                    policy,
                    grants.filter(|grant| holder.is_none_or(|it| it == grant.holder)),
                );
                Ok(Report::new(text, views))
            }
        }
    }
}

fn sentence(grant: &GrantView, verb: &str) -> String {
    printable(&format!(
        "{} {} {verb} {} on {}",
        grant.holder_type, grant.holder_name, grant.permission, grant.resource_path
    ))
}

fn listing(policy: &Policy, grants: impl Iterator<Item = Grant>) -> (String, Vec<GrantView>) {
    let row = |it: &GrantView| {
        [
            it.resource_path.clone(),
            format!("{} {}", it.holder_type, it.holder_name),
            it.permission.clone(),
        ]
    };
    let mut views: Vec<_> = grants.map(|grant| GrantView::new(policy, grant)).collect();
    views.sort_by_cached_key(row);
    (
        table(
            ["RESOURCE", "HOLDER", "PERMISSION"],
            views.iter().map(row),
            "no grants",
        ),
        views,
    )
}

/// The description of something, followed by its grants.
pub(super) fn with_grants(
    text: &str,
    view: Value,
    policy: &Policy,
    grants: impl Iterator<Item = Grant>,
) -> Report {
    let (listing, views) = listing(policy, grants);
    Report::new(
        format!("{text}\n\n{listing}"),
        extended(view, "grants", json!(views)),
    )
}
