use magpie_store::Store;
use magpie_sync::discovery::{Discoverer, clean, is_discoverable};
use serde_json::json;

use crate::progress::Progress;
use crate::report::{Report, printable};
use crate::{Context, Outcome, lookup};

/// Discover the resources of a service's backend
#[derive(clap::Args, Default)]
#[command(after_help = "Examples:\n  magpie sync tds\n  magpie sync tds --clean --yes")]
pub(crate) struct Sync {
    /// The service [default: all that have a sync_type]
    service: Option<String>,
    /// Also delete the resources that have vanished, with their grants
    #[arg(long)]
    clean: bool,
}

impl Sync {
    pub(super) fn run(self, context: &Context) -> Outcome {
        self.run_on(&context.store()?, context)
    }

    pub(super) fn run_on(self, store: &Store, context: &Context) -> Outcome {
        let discoverer = Discoverer::new(&context.settings)?;
        let snapshot = store.snapshot();
        let services = match &self.service {
            Some(name) => vec![lookup::service(snapshot.policy(), name)?],
            None => snapshot
                .policy()
                .services()
                .filter(|service| is_discoverable(snapshot.site(), *service))
                .collect(),
        };
        let (mut lines, mut results, mut failures) =
            (Vec::new(), serde_json::Map::new(), Vec::new());
        for (id, name) in services
            .iter()
            .map(|service| (service.id(), service.name()))
        {
            let progress = Progress::start(&format!("listing {name}"));
            let outcome = discoverer.sync(store, id, &context.actor(), &|count| {
                progress.detail(&format!("listing {name}: {count} nodes"))
            });
            drop(progress);
            let Ok(report) = outcome.map_err(|error| failures.push(format!("{name}: {error}")))
            else {
                continue;
            };
            let cleans = self.clean && report.failures.is_empty() && !report.vanished.is_empty();
            if cleans {
                context.confirm(&format!(
                    "Delete {} with their grants",
                    report.vanished.join(", ")
                ))?;
                clean(store, id, &context.actor())?;
            }
            lines.push(format!(
                "{name}: {} found, {} created",
                report.found, report.created
            ));
            lines.extend(report.vanished.iter().map(|path| {
                format!(
                    "  {}: {}",
                    if cleans { "removed" } else { "vanished" },
                    printable(path)
                )
            }));
            failures.extend(
                report
                    .failures
                    .iter()
                    .map(|cause| format!("{name}: {cause}")),
            );
            results.insert(name.to_owned(), json!(report));
        }
        if services.is_empty() {
            lines.push("no service has a sync_type".to_owned());
        }
        Ok(Report::new(
            lines.join("\n"),
            json!({"services": results, "failures": failures}),
        )
        .warning(&failures)
        .answering(failures.is_empty()))
    }
}
