//! `magpie who-can`.

use magpie_api::program::Reach;
use magpie_core::Resource;
use magpie_services::Site;

use crate::context::Context;
use crate::lookup;
use crate::report::{Outcome, Report};
use crate::table::table;

/// List the groups and users who may do something with a resource, and why
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  magpie who-can tds/climate\n  magpie who-can tds/climate/2020 write"
)]
pub(crate) struct WhoCan {
    /// SERVICE or SERVICE/NAME/…
    path: String,
    /// Only this permission
    permission: Option<String>,
}

impl WhoCan {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let snapshot = context.store()?.snapshot();
        let resource = lookup::resource(snapshot.policy(), &self.path)?;
        let mut reaches = Reach::all(snapshot.site(), resource);
        if let Some(name) = &self.permission {
            check_permission(snapshot.site(), resource, name)?;
            for reach in &mut reaches {
                reach
                    .permissions
                    .retain(|ruling| ruling.permission == *name);
            }
            reaches.retain(|reach| !reach.permissions.is_empty());
        }
        let headings = ["WHO", "ALLOWED", "BECAUSE"];
        let text = table(headings, reaches.iter().flat_map(rows), "nobody");
        Ok(Report::new(text, &reaches))
    }
}

fn check_permission(site: &Site, resource: Resource<'_>, name: &str) -> Outcome<()> {
    let known: Vec<_> = site
        .permissions_on(resource)
        .iter()
        .map(|permission| permission.as_str())
        .collect();
    if known.contains(&name) {
        return Ok(());
    }
    let cause = lookup::not_found("permission", name, known.into_iter());
    Err(format!("on {}, {cause}", resource.path()).into())
}

/// A row for each run of permissions that are allowed for the same reason.
fn rows(reach: &Reach) -> Vec<[String; 3]> {
    let who = format!("{} {}", reach.holder_type, reach.holder_name);
    let mut rows = Vec::new();
    for rulings in reach
        .permissions
        .chunk_by(|one, next| one.because == next.because)
    {
        let names: Vec<_> = rulings.iter().map(|ruling| &*ruling.permission).collect();
        let because = rulings.first().map_or("", |ruling| &ruling.because);
        rows.push([who.clone(), names.join(", "), because.to_owned()]);
    }
    rows
}
