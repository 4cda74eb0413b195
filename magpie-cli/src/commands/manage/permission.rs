//! `magpie permission`.

use magpie_api::program::GrantView;
use magpie_core::{Grant, Holder, Period, PermissionSet, Policy, Resource};
use magpie_services::program::levels::{level_named, levels_on};
use magpie_services::program::misspelling_of;
use magpie_services::{Draft, Site};
use magpie_store::Store;
use serde::Serialize;
use serde_json::json;

use super::dates::Dates;
use super::extended::extended;
use crate::context::Context;
use crate::lookup::{self, ResourcePath};
use crate::report::{Outcome, Report, printable};
use crate::table::table;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Grant permissions, each in place of any of its name that the holder has there
    Grant {
        #[command(flatten)]
        target: Target,
        #[command(flatten)]
        dates: Dates,
    },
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
    /// A level, such as view, download or edit; or NAME[-allow|-deny][-recursive|-match], such as read or write-deny-match
    #[arg(required = true)]
    permissions: Vec<String>,
}

#[derive(clap::Args)]
#[group(multiple = false)]
pub(crate) struct HolderName {
    /// The user that it is about
    #[arg(long)]
    user: Option<String>,
    /// The group that it is about
    #[arg(long)]
    group: Option<String>,
}

impl Command {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let store = &context.store()?;
        match self {
            Self::Grant { target, dates } => context.write(store, |transaction| {
                target.register_discovered(store, transaction)?;
                target.grant(transaction, dates.period()?)
            }),
            Self::Revoke(target) => context.write(store, |transaction| target.revoke(transaction)),
            Self::List { holder, path } => {
                list(store.snapshot().policy(), &holder, path.as_deref())
            }
        }
    }
}

impl HolderName {
    pub(super) fn find(&self, policy: &Policy) -> Outcome<Option<Holder>> {
        if let Some(name) = &self.user {
            return Ok(Some(Holder::User(lookup::user(policy, name)?.id)));
        }
        if let Some(name) = &self.group {
            return Ok(Some(Holder::Group(lookup::group(policy, name)?.id)));
        }
        Ok(None)
    }
}

impl Target {
    /// Creates the resource, and those above it, if only discovery knows it.
    fn register_discovered(&self, store: &Store, draft: &mut Draft) -> Outcome<()> {
        let path = ResourcePath::split(&self.path);
        let Some(service) = draft.policy().service_named(path.service).map(Resource::id) else {
            return Ok(());
        };
        let tree = store.discovery(service)?.tree;
        if tree.at(&path.names).is_some() {
            tree.create(draft, service, &path.names)?;
        }
        Ok(())
    }

    fn grant(&self, draft: &mut Draft, period: Period) -> Outcome {
        let mut lines = Vec::new();
        let mut views = Vec::new();
        for (grant, _) in self.grants(draft.site())? {
            let grant = grant.during(period);
            let held = draft.set_grant(grant)?;
            let view = GrantView::new(draft.policy(), grant);
            lines.push(match held {
                Some(held) if held == grant => sentence(&view, "already has"),
                Some(held) => format!(
                    "{}, in place of {}",
                    sentence(&view, "now has"),
                    GrantView::new(draft.policy(), held).terms()
                ),
                None => sentence(&view, "now has"),
            });
            views.push(view);
        }
        Ok(Report::new(lines.join("\n"), views))
    }

    fn revoke(&self, draft: &mut Draft) -> Outcome {
        let mut lines = Vec::new();
        let mut views = Vec::new();
        for (wanted, typed) in self.grants(draft.site())? {
            let name = wanted.permission.name;
            let Some(held) = draft.revoke(wanted.holder, wanted.resource, name)? else {
                let view = GrantView::new(draft.policy(), wanted);
                let holder = holder_of(&view);
                let path = view.resource_path;
                return Err(format!("{holder} has no {name} grant on {path}").into());
            };
            let view = GrantView::new(draft.policy(), held);
            // A bare name takes away whatever is held. Anything longer must match it, so that
            // someone who means to take an allow away does not lift a deny.
            if held.permission != wanted.permission && typed != name.as_str() {
                let has = sentence(&view, "has");
                return Err(format!("{has}, not {}", wanted.permission).into());
            }
            lines.push(sentence(&view, "no longer has"));
            views.push(view);
        }
        Ok(Report::new(lines.join("\n"), views))
    }

    /// Each grant that is named, with the word that names it.
    fn grants(&self, site: &Site) -> Outcome<Vec<(Grant, &str)>> {
        let policy = site.policy();
        let holder = self
            .holder
            .find(policy)?
            .ok_or("expected --user or --group")?;
        let resource = lookup::resource(policy, &self.path)?;
        let level_names: Vec<_> = levels_on(site, resource)
            .iter()
            .map(|level| level.name)
            .collect();
        let mut grants = Vec::new();
        for word in &self.permissions {
            let is_permission = site
                .permissions_on(resource)
                .iter()
                .any(|name| name.as_str() == word);
            let permissions = match level_named(site, resource, word) {
                Ok(level) if !is_permission => level
                    .permissions
                    .into_iter()
                    .map(PermissionSet::from)
                    .collect(),
                Err(_)
                    if !is_permission && let Some(meant) = misspelling_of(word, &level_names) =>
                {
                    return Err(format!("there is no level {word:?}; did you mean {meant}?").into());
                }
                _ => vec![word.parse()?],
            };
            grants.extend(
                permissions
                    .into_iter()
                    .map(|set| (Grant::new(holder, resource.id(), set), word.as_str())),
            );
        }
        Ok(grants)
    }
}

fn list(policy: &Policy, holder: &HolderName, path: Option<&str>) -> Outcome {
    let holder = holder.find(policy)?;
    let grants = lookup::roots(policy, path)?
        .into_iter()
        .flat_map(Resource::subtree)
        .flat_map(Resource::grants)
        .filter(|grant| holder.is_none() || holder == Some(grant.holder));
    let views = sorted_views(policy, grants);
    Ok(Report::new(grant_table(&views), views))
}

/// The description of something, followed by its grants.
pub(super) fn with_grants(
    text: &str,
    view: impl Serialize,
    policy: &Policy,
    grants: impl Iterator<Item = Grant>,
) -> Report {
    let views = sorted_views(policy, grants);
    Report::new(
        format!("{text}\n\n{}", grant_table(&views)),
        extended(view, "grants", json!(views)),
    )
}

fn sorted_views(policy: &Policy, grants: impl Iterator<Item = Grant>) -> Vec<GrantView> {
    let mut views: Vec<_> = grants.map(|grant| GrantView::new(policy, grant)).collect();
    views.sort_by_cached_key(row);
    views
}

fn grant_table(grants: &[GrantView]) -> String {
    let headings = ["RESOURCE", "HOLDER", "PERMISSION"];
    table(headings, grants.iter().map(row), "no grants")
}

fn row(grant: &GrantView) -> [String; 3] {
    [grant.resource_path.clone(), holder_of(grant), grant.terms()]
}

fn sentence(grant: &GrantView, verb: &str) -> String {
    printable(&format!(
        "{} {verb} {} on {}",
        holder_of(grant),
        grant.terms(),
        grant.resource_path
    ))
}

/// Such as `group lab`.
pub(super) fn holder_of(grant: &GrantView) -> String {
    format!("{} {}", grant.holder_type, grant.holder_name)
}
