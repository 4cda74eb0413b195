use magpie_api::program::Reach;

use crate::report::Report;
use crate::table::table;
use crate::{Context, Outcome, lookup};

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
            let known = || {
                snapshot
                    .site()
                    .permissions_on(resource)
                    .iter()
                    .map(|it| it.as_str())
            };
            if !known().any(|it| it == name) {
                return Err(format!(
                    "on {}, {}",
                    resource.path(),
                    lookup::not_found("permission", name, known())
                )
                .into());
            }
            reaches.iter_mut().for_each(|reach| {
                reach
                    .permissions
                    .retain(|ruling| ruling.permission == *name)
            });
            reaches.retain(|reach| !reach.permissions.is_empty());
        }
        let rows = reaches.iter().flat_map(|reach| {
            reach
                .permissions
                .chunk_by(|one, next| one.because == next.because)
                .map(move |rulings| {
                    let names: Vec<_> = rulings.iter().map(|ruling| &*ruling.permission).collect();
                    let because = rulings
                        .first()
                        .map(|ruling| ruling.because.clone())
                        .unwrap_or_default();
                    [
                        format!("{} {}", reach.holder_type, reach.holder_name),
                        names.join(", "),
                        because,
                    ]
                })
        });
        Ok(Report::new(
            table(["WHO", "ALLOWED", "BECAUSE"], rows, "nobody"),
            &reaches,
        ))
    }
}
