//! The text of `/metrics`, in Prometheus's format 0.0.4.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

use prometheus_client::encoding::prometheus_text::encode;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;

use super::state::Daemon;

/// The daemon's figures at this moment. The encoder adds `_total` to the name of each counter.
pub(super) fn text(daemon: &Daemon) -> Result<String, fmt::Error> {
    let depths = Family::<_, Gauge<u64, AtomicU64>>::default();
    for handler in daemon.handlers() {
        let depth = daemon.queues.of(handler).len() as u64;
        depths
            .get_or_create(&[("handler", handler.name())])
            .set(depth);
    }

    let mut registry = Registry::with_prefix("magpie_sync");
    registry.register("queue_depth", "Tasks that wait for a handler", depths);
    registry.register(
        "actions",
        "Changes made to files, GeoServer and the policy",
        ConstCounter::new(daemon.actions.load(Ordering::Relaxed)),
    );
    registry.register(
        "failures",
        "Attempts at a task that failed",
        ConstCounter::new(daemon.failures.load(Ordering::Relaxed)),
    );
    registry.register(
        "snapshot_age_seconds",
        "Time since the policy was last known to be current",
        ConstGauge::new(daemon.store.staleness().as_secs_f64()),
    );

    let mut text = String::new();
    encode(&mut text, &registry)?;
    Ok(text)
}
