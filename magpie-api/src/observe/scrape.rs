//! The text of `/metrics`, in Prometheus's format.

use std::collections::BTreeMap;
use std::fmt;

use magpie_store::program::inventory_attempts;
use magpie_store::{Snapshot, now};
use magpie_sync::discovery::has_inventory;
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{
    DescriptorEncoder, EncodeGaugeValue, EncodeMetric, NoLabelSet, prometheus_text,
};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::registry::Registry;

use super::metrics::{BOUNDS, Counted, Counts};
use crate::config::GatewayRoute;
use crate::live_policy::LivePolicy;

/// What one scrape reports on.
pub(super) struct Scrape {
    pub(super) counts: Counts,
    pub(super) policy: LivePolicy,
    /// How many lines the decision log has lost.
    pub(super) dropped_lines: u64,
}

/// A counter by service, whose other label tells its outcomes apart.
struct ServiceCounter {
    name: &'static str,
    help: &'static str,
    label: &'static str,
    outcomes: &'static [(Counted, &'static str)],
}

// The encoder adds `_total` to the name of a counter.
const SERVICE_COUNTERS: [ServiceCounter; 2] = [
    ServiceCounter {
        name: "decisions",
        help: "Requests judged.",
        label: "verdict",
        outcomes: &[
            (Counted::Allowed, "allow"),
            (Counted::Denied, "deny"),
            (Counted::Refused, "refuse"),
        ],
    },
    ServiceCounter {
        name: "backend_errors",
        help: "Proxied requests that failed.",
        label: "kind",
        outcomes: &[
            (Counted::BackendFailed, "failed"),
            (Counted::BackendTimedOut, "timeout"),
        ],
    },
];

impl Scrape {
    pub(super) fn into_text(self) -> String {
        let mut registry = Registry::with_prefix("magpie");
        registry.register_collector(Box::new(self));
        let mut text = String::new();
        if let Err(error) = prometheus_text::encode(&mut text, &registry) {
            tracing::error!("the metrics cannot be written: {error}");
        }
        // The encoder gives the smallest bound an exponent. Prometheus 2 compares labels as text,
        // so that spelling would start another series than the one that sites have stored.
        text.replace(r#"le="5e-05""#, r#"le="0.00005""#)
    }

    fn encode_outcomes(&self, encoder: &mut DescriptorEncoder, snapshot: &Snapshot) -> fmt::Result {
        // Unknown and deleted services all share the empty name.
        let mut by_name = BTreeMap::<_, u64>::new();
        for ((outcome, id), count) in &self.counts.by_service {
            let service = id.and_then(|id| snapshot.policy().resource(id));
            let name = service.map_or("", |service| service.name());
            *by_name.entry((*outcome, name)).or_default() += count;
        }
        for ServiceCounter {
            name,
            help,
            label,
            outcomes,
        } in SERVICE_COUNTERS
        {
            let mut family = encoder.encode_descriptor(name, help, None, MetricType::Counter)?;
            for ((outcome, service), count) in &by_name {
                if let Some((_, word)) = outcomes.iter().find(|(other, _)| other == outcome) {
                    let labels = [("service", *service), (label, *word)];
                    ConstCounter::new(*count).encode(family.encode_family(&labels)?)?;
                }
            }
        }
        Ok(())
    }

    fn encode_latency(&self, encoder: &mut DescriptorEncoder) -> fmt::Result {
        let name = "request_duration_seconds";
        let help = "Time until the gateway begins its answer.";
        let mut family = encoder.encode_descriptor(name, help, None, MetricType::Histogram)?;
        for (route, latency) in GatewayRoute::ALL.iter().zip(&self.counts.by_route) {
            let labels = [("route", route.word())];
            let buckets: Vec<_> = BOUNDS
                .map(seconds)
                .into_iter()
                .zip(latency.buckets)
                .collect();
            let sum = seconds(latency.total_micros);
            let mut histogram = family.encode_family(&labels)?;
            histogram.encode_histogram::<NoLabelSet>(sum, latency.count, &buckets, None)?;
        }
        Ok(())
    }

    fn encode_node(&self, encoder: &mut DescriptorEncoder, revision: u64) -> fmt::Result {
        let help = "The last entry of the log that this node has applied.";
        encode_gauge(encoder, "snapshot_revision", help, revision)?;

        let help = "Time since the database confirmed that.";
        let age = self.policy.store.staleness().as_secs_f64();
        encode_gauge(encoder, "snapshot_age_seconds", help, age)?;

        let help = "Lines that the log had no room for, since its reader fell behind.";
        let counter = encoder.encode_descriptor("log_dropped", help, None, MetricType::Counter)?;
        ConstCounter::new(magpie_runtime::dropped_log_lines()).encode(counter)?;

        let name = "decision_log_dropped";
        let help = "Lines that the decision log had no room for.";
        let counter = encoder.encode_descriptor(name, help, None, MetricType::Counter)?;
        ConstCounter::new(self.dropped_lines).encode(counter)
    }

    /// Writes what only the database knows, and returns whether the database answered.
    fn encode_backlog(
        &self,
        encoder: &mut DescriptorEncoder,
        revision: u64,
    ) -> Result<bool, fmt::Error> {
        // A scrape must not wait for a database that is known to be away.
        if !self.policy.has_database() {
            return Ok(false);
        }
        let Ok(depths) = self.policy.store.queue_depths() else {
            return Ok(false);
        };
        let Ok(cursors) = self.policy.store.cursors() else {
            return Ok(false);
        };

        let help = "Mails and webhook calls that wait, or were given up.";
        let mut family = encoder.encode_descriptor("queue_depth", help, None, MetricType::Gauge)?;
        for queue in ["mail", "webhook"] {
            for state in ["waiting", "failed"] {
                let count: u64 = depths
                    .iter()
                    .filter(|depth| depth.queue.starts_with(queue))
                    .filter(|depth| depth.given_up == (state == "failed"))
                    .map(|depth| depth.count)
                    .sum();
                let labels = [("queue", queue), ("state", state)];
                family.encode_family(&labels)?.encode_gauge(&count)?;
            }
        }

        let help = "Entries of the log that a reader has yet to deal with.";
        let mut family = encoder.encode_descriptor("cursor_lag", help, None, MetricType::Gauge)?;
        for (reader, position) in &cursors {
            let labels = [("reader", reader.as_str())];
            let lag = revision.saturating_sub(*position);
            family.encode_family(&labels)?.encode_gauge(&lag)?;
        }
        Ok(true)
    }

    fn encode_inventories(
        &self,
        encoder: &mut DescriptorEncoder,
        snapshot: &Snapshot,
    ) -> fmt::Result {
        let attempts = inventory_attempts(&self.policy.store).unwrap_or_default();
        let services = snapshot.policy().services();
        let attempts: Vec<_> = services
            .filter(|service| has_inventory(snapshot.site(), *service))
            .map(|service| ([("service", service.name())], attempts.get(&service.id())))
            .collect();

        let help = "Whether the last attempt to take a service's inventory succeeded.";
        let mut family =
            encoder.encode_descriptor("inventory_up", help, None, MetricType::Gauge)?;
        for (labels, attempt) in &attempts {
            let is_up = attempt.is_some_and(|attempt| attempt.error.is_none());
            family
                .encode_family(labels)?
                .encode_gauge(&u32::from(is_up))?;
        }
        let help = "Time since the backend confirmed a service's inventory.";
        let mut family =
            encoder.encode_descriptor("inventory_age_seconds", help, None, MetricType::Gauge)?;
        for (labels, attempt) in &attempts {
            if let Some(fetched) = attempt.and_then(|attempt| attempt.fetched) {
                family
                    .encode_family(labels)?
                    .encode_gauge(&now().saturating_sub(fetched))?;
            }
        }
        Ok(())
    }
}

impl Collector for Scrape {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        let snapshot = self.policy.store.snapshot();
        self.encode_outcomes(&mut encoder, &snapshot)?;
        self.encode_latency(&mut encoder)?;
        self.encode_node(&mut encoder, snapshot.revision())?;
        let is_up = self.encode_backlog(&mut encoder, snapshot.revision())?;
        if is_up {
            self.encode_inventories(&mut encoder, &snapshot)?;
        }
        let help = "Whether the database answers.";
        encode_gauge(&mut encoder, "database_up", help, u32::from(is_up))
    }
}

impl fmt::Debug for Scrape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Scrape").finish_non_exhaustive()
    }
}

fn encode_gauge(
    encoder: &mut DescriptorEncoder,
    name: &str,
    help: &str,
    value: impl EncodeGaugeValue,
) -> fmt::Result {
    encoder
        .encode_descriptor(name, help, None, MetricType::Gauge)?
        .encode_gauge(&value)
}

fn seconds(micros: u64) -> f64 {
    micros as f64 / 1e6
}
