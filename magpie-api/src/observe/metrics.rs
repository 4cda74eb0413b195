//! Counters in Prometheus's text format. A service is counted by its id, so no label can come from a caller's text.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::sync::atomic::Ordering;
use std::time::Duration;

use magpie_core::ResourceId;
use magpie_store::StoreError;

use super::DecisionLog;
use crate::config::GatewayRoute;
use crate::live_policy::LivePolicy;
use crate::sharded::Sharded;

const ROUTES: [(GatewayRoute, &str); 3] = [
    (GatewayRoute::Verify, "verify"),
    (GatewayRoute::Proxy, "proxy"),
    (GatewayRoute::ForwardAuth, "forward-auth"),
];
/// The upper bounds of the latency buckets, in microseconds.
const BOUNDS: [u64; 9] = [
    50, 250, 1_000, 5_000, 25_000, 100_000, 500_000, 2_500_000, 10_000_000,
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Counted {
    Allowed,
    Denied,
    /// It could not be judged.
    Refused,
    BackendFailed,
    BackendTimedOut,
}

#[derive(Default)]
pub(crate) struct Metrics(Sharded<Counts>);

#[derive(Clone, Default)]
struct Counts {
    by_service: BTreeMap<(Counted, Option<ResourceId>), u64>,
    /// For each route: a count for each bucket and for the rest, and the sum in microseconds.
    latency: [([u64; BOUNDS.len() + 1], u64); ROUTES.len()],
}

struct Exposition(String);

impl Exposition {
    fn family(&mut self, name: &str, kind: &str, help: &str) {
        _ = writeln!(
            self.0,
            "# HELP magpie_{name} {help}\n# TYPE magpie_{name} {kind}"
        );
    }

    fn sample(&mut self, name: &str, labels: &[(&str, &str)], value: impl Display) {
        let escaped = |text: &str| {
            text.replace('\\', r"\\")
                .replace('"', "\\\"")
                .replace('\n', r"\n")
        };
        let labels: Vec<_> = labels
            .iter()
            .map(|(key, text)| format!("{key}=\"{}\"", escaped(text)))
            .collect();
        let labels = if labels.is_empty() {
            String::new()
        } else {
            format!("{{{}}}", labels.join(","))
        };
        _ = writeln!(self.0, "magpie_{name}{labels} {value}");
    }

    fn single(&mut self, name: &str, kind: &str, help: &str, value: impl Display) {
        self.family(name, kind, help);
        self.sample(name, &[], value);
    }
}

impl Metrics {
    pub(crate) fn count(&self, what: Counted, service: Option<ResourceId>) {
        *self.0.own().by_service.entry((what, service)).or_default() += 1;
    }

    pub(crate) fn time(&self, route: GatewayRoute, elapsed: Duration) {
        let micros = u64::try_from(elapsed.as_micros()).unwrap_or(u64::MAX);
        if let Some((buckets, sum)) = self.0.own().latency.get_mut(route as usize) {
            let exceeded = BOUNDS.iter().take_while(|bound| **bound < micros).count();
            buckets
                .iter_mut()
                .skip(exceeded)
                .for_each(|count| *count += 1);
            *sum = sum.saturating_add(micros);
        }
    }

    pub(crate) fn render(&self, policy: &LivePolicy, decision_log: Option<&DecisionLog>) -> String {
        let (snapshot, shards) = (policy.store.snapshot(), self.0.copies());
        let (mut out, mut totals) = (Exposition(String::new()), BTreeMap::<_, u64>::new());
        for ((what, service), count) in shards.iter().flat_map(|shard| &shard.by_service) {
            *totals
                .entry((
                    *what,
                    service
                        .and_then(|id| snapshot.policy().resource(id))
                        .map_or("", |it| it.name()),
                ))
                .or_default() += count;
        }
        let verdicts = [
            (Counted::Allowed, "allow"),
            (Counted::Denied, "deny"),
            (Counted::Refused, "refuse"),
        ];
        let errors = [
            (Counted::BackendFailed, "failed"),
            (Counted::BackendTimedOut, "timeout"),
        ];
        for (name, help, label, words) in [
            (
                "decisions_total",
                "Requests judged.",
                "verdict",
                &verdicts[..],
            ),
            (
                "backend_errors_total",
                "Proxied requests that failed.",
                "kind",
                &errors,
            ),
        ] {
            out.family(name, "counter", help);
            for ((what, service), count) in &totals {
                words
                    .iter()
                    .filter(|(other, _)| other == what)
                    .for_each(|(_, word)| {
                        out.sample(name, &[("service", service), (label, word)], count)
                    });
            }
        }
        out.family(
            "request_duration_seconds",
            "histogram",
            "Time until the gateway begins its answer.",
        );
        for (route, word) in ROUTES {
            let of_route = || {
                shards
                    .iter()
                    .filter_map(|shard| shard.latency.get(route as usize))
            };
            let total = |bucket: usize| {
                of_route()
                    .filter_map(|(buckets, _)| buckets.get(bucket))
                    .sum::<u64>()
            };
            for (bucket, bound) in BOUNDS
                .iter()
                .map(|micros| (*micros as f64 / 1e6).to_string())
                .chain(["+Inf".to_owned()])
                .enumerate()
            {
                out.sample(
                    "request_duration_seconds_bucket",
                    &[("route", word), ("le", &bound)],
                    total(bucket),
                );
            }
            out.sample(
                "request_duration_seconds_sum",
                &[("route", word)],
                of_route().map(|(_, sum)| *sum as f64 / 1e6).sum::<f64>(),
            );
            out.sample(
                "request_duration_seconds_count",
                &[("route", word)],
                total(BOUNDS.len()),
            );
        }
        out.single(
            "snapshot_revision",
            "gauge",
            "The last entry of the log that this node has applied.",
            snapshot.revision(),
        );
        out.single(
            "snapshot_age_seconds",
            "gauge",
            "Time since the database confirmed that.",
            policy.store.staleness().as_secs_f64(),
        );
        let dropped = decision_log.map_or(0, |log| log.dropped.load(Ordering::Relaxed));
        out.single(
            "decision_log_dropped_total",
            "counter",
            "Lines that the decision log had no room for.",
            dropped,
        );
        let has_queues =
            policy.has_database() && queues(policy, snapshot.revision(), &mut out).is_ok();
        out.single(
            "database_up",
            "gauge",
            "Whether the database answers.",
            u8::from(has_queues),
        );
        out.0
    }
}

fn queues(policy: &LivePolicy, revision: u64, out: &mut Exposition) -> Result<(), StoreError> {
    let (depths, cursors) = (policy.store.queue_depths()?, policy.store.cursors()?);
    out.family(
        "queue_depth",
        "gauge",
        "Mails and webhook calls that wait, or were given up.",
    );
    for (queue, given_up) in ["mail", "webhook"]
        .into_iter()
        .flat_map(|queue| [(queue, false), (queue, true)])
    {
        let count: u64 = depths
            .iter()
            .filter(|it| it.queue.starts_with(queue) && it.given_up == given_up)
            .map(|it| it.count)
            .sum();
        out.sample(
            "queue_depth",
            &[
                ("queue", queue),
                ("state", if given_up { "failed" } else { "waiting" }),
            ],
            count,
        );
    }
    out.family(
        "cursor_lag",
        "gauge",
        "Entries of the log that a reader has yet to deal with.",
    );
    cursors.iter().for_each(|(name, at)| {
        out.sample(
            "cursor_lag",
            &[("reader", name)],
            revision.saturating_sub(*at),
        )
    });
    Ok(())
}
