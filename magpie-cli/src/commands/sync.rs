//! `magpie sync`.

use magpie_api::program::Synced;
use magpie_store::Store;
use magpie_sync::discovery::{Discoverer, clean, has_inventory, is_discoverable};
use serde_json::{Map, json};

use crate::context::Context;
use crate::lookup;
use crate::progress::Progress;
use crate::report::{Outcome, Report, printable};

/// Discover the resources of a service's backend
#[derive(clap::Args, Default)]
#[command(after_help = "Examples:\n  magpie sync tds\n  magpie sync tds --clean --yes")]
pub(crate) struct Sync {
    /// The service [default: all that have a sync_type or an inventory]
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
                .filter(|service| {
                    is_discoverable(snapshot.site(), *service)
                        || has_inventory(snapshot.site(), *service)
                })
                .collect(),
        };
        let mut lines = Vec::new();
        let mut results = Map::new();
        let mut failures = Vec::new();
        for service in &services {
            let name = service.name();
            let progress = Progress::start(&format!("listing {name}"));
            let show_count = |count| progress.detail(&format!("listing {name}: {count} nodes"));
            let outcome = discoverer.sync(store, service.id(), &context.actor(), &show_count);
            // The spinner would draw over the question below.
            drop(progress);
            let report = match outcome {
                Ok(report) => report,
                Err(error) => {
                    failures.push(format!("{name}: {error}"));
                    continue;
                }
            };
            let cleans = self.clean && report.failures.is_empty() && !report.vanished.is_empty();
            let mut removed = Vec::new();
            if cleans {
                let vanished = report.vanished.join(", ");
                context.confirm(&format!("Delete {vanished} with their grants"))?;
                removed = clean(store, service.id(), &context.actor())?;
            }
            lines.push(format!(
                "{name}: {} found, {} created",
                report.found, report.created
            ));
            for path in &report.vanished {
                let fate = match cleans {
                    true if removed.contains(path) => "removed",
                    true => "kept for its deny",
                    false => "vanished",
                };
                lines.push(format!("  {fate}: {}", printable(path)));
            }
            for cause in &report.failures {
                failures.push(format!("{name}: {cause}"));
            }
            results.insert(name.to_owned(), json!(Synced::new(report, removed)));
        }
        if services.is_empty() {
            lines.push("no service has a sync_type".to_owned());
        }
        let json = json!({"services": results, "failures": failures});
        let report = Report::new(lines.join("\n"), json);
        Ok(report.warning(&failures).answering(failures.is_empty()))
    }
}
