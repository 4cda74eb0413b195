//! What the gateway counts. A service is counted by its id, so no label can come from a caller's
//! text.

use std::collections::BTreeMap;
use std::time::Duration;

use magpie_core::ResourceId;

use crate::config::GatewayRoute;
use crate::sharded::Sharded;

/// The upper bounds of the latency buckets, in microseconds.
pub(super) const BOUNDS: [u64; 9] = [
    50, 250, 1_000, 5_000, 25_000, 100_000, 500_000, 2_500_000, 10_000_000,
];

/// The counters. Each thread has its own, and a scrape adds them up.
#[derive(Default)]
pub(crate) struct Metrics(Sharded<Counts>);

/// What became of a request.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Counted {
    Allowed,
    Denied,
    /// The request could not be judged.
    Refused,
    BackendFailed,
    BackendTimedOut,
}

#[derive(Clone, Default)]
pub(super) struct Counts {
    pub(super) by_service: BTreeMap<(Counted, Option<ResourceId>), u64>,
    /// The latency of each route, in the order of [`GatewayRoute::ALL`].
    pub(super) by_route: [Latency; GatewayRoute::ALL.len()],
}

#[derive(Clone, Default)]
pub(super) struct Latency {
    /// How many requests fell in each bucket. One that is slower than every bound is in none.
    pub(super) buckets: [u64; BOUNDS.len()],
    pub(super) count: u64,
    pub(super) total_micros: u64,
}

impl Metrics {
    pub(crate) fn count(&self, what: Counted, service: Option<ResourceId>) {
        *self.0.own().by_service.entry((what, service)).or_default() += 1;
    }

    pub(crate) fn time(&self, route: GatewayRoute, elapsed: Duration) {
        if let Some(latency) = self.0.own().by_route.get_mut(route as usize) {
            latency.observe(elapsed);
        }
    }

    /// The counts of all threads together.
    pub(super) fn totals(&self) -> Counts {
        let mut totals = Counts::default();
        for shard in self.0.copies() {
            for (key, count) in shard.by_service {
                *totals.by_service.entry(key).or_default() += count;
            }
            for (total, latency) in totals.by_route.iter_mut().zip(&shard.by_route) {
                total.add(latency);
            }
        }
        totals
    }
}

impl Latency {
    fn observe(&mut self, elapsed: Duration) {
        let micros = u64::try_from(elapsed.as_micros()).unwrap_or(u64::MAX);
        let exceeded = BOUNDS.iter().take_while(|bound| **bound < micros).count();
        if let Some(bucket) = self.buckets.get_mut(exceeded) {
            *bucket += 1;
        }
        self.count += 1;
        self.total_micros = self.total_micros.saturating_add(micros);
    }

    fn add(&mut self, other: &Self) {
        for (bucket, count) in self.buckets.iter_mut().zip(other.buckets) {
            *bucket += count;
        }
        self.count += other.count;
        self.total_micros = self.total_micros.saturating_add(other.total_micros);
    }
}
