//! What the server does in the background. Each job runs on one node at a time, except the
//! sharing of failed passwords, in which all take part.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use magpie_core::network::Network;
use magpie_runtime::{Settings, repeat};
use magpie_services::SiteFile;
use magpie_store::program::{announce_dates, purge_expired_tokens};
use magpie_store::{Actor, Store, StoreError};
use magpie_sync::discovery::{Discoverer, Stocktaker};
use magpie_sync::webhooks::Webhooks;

use crate::auth::Authenticator;
use crate::config::Urls;
use crate::mail::Mailer;

const SECONDS_IN_DAY: u64 = 86_400;
/// The longest pause between two looks for a service whose discovery is due.
const MOST_DISCOVERY_PAUSE: Duration = Duration::from_secs(300);
/// Keeps a run of writes from waking the job for each.
const INVENTORY_PAUSE: Duration = Duration::from_millis(20);
const MAIL_PAUSE: Duration = Duration::from_millis(250);
const SHARING_PAUSE: Duration = Duration::from_millis(250);
const CALENDAR_PAUSE: Duration = Duration::from_millis(500);
const PURGING_PAUSE: Duration = Duration::from_secs(60);
const PRUNING_PAUSE: Duration = Duration::from_secs(3600);

pub(crate) struct Jobs {
    mailer: Option<Mailer>,
    webhooks: Webhooks,
    /// Seconds for which the log is kept.
    retention: u64,
    /// Seconds between discoveries; 0 for none.
    sync_interval: u64,
    /// Seconds between two inventories of a service; 0 for none but those that are asked for.
    inventory_interval: u64,
}

impl Jobs {
    /// Checks the jobs' settings, and starts nothing.
    pub(crate) fn new(
        settings: &Settings,
        urls: &Urls,
        file: &SiteFile,
    ) -> Result<Self, Box<dyn Error>> {
        Ok(Self {
            mailer: Mailer::new(settings)?,
            sync_interval: settings.parse("MAGPIE_SYNC_INTERVAL")?.unwrap_or(3600),
            inventory_interval: settings.parse("MAGPIE_INVENTORY_INTERVAL")?.unwrap_or(300),
            webhooks: Webhooks::new(file.webhooks(), &urls.base, &urls.protected, settings)?,
            retention: settings
                .parse::<u64>("MAGPIE_LOG_RETENTION_DAYS")?
                .unwrap_or(365)
                .saturating_mul(SECONDS_IN_DAY),
        })
    }

    pub(crate) fn start(
        self,
        store: &Store,
        discoverer: &Discoverer,
        auth: &Arc<Authenticator>,
    ) -> Result<(), Box<dyn Error>> {
        let node = magpie_runtime::fresh_name()?;
        if self.sync_interval > 0 {
            let store = store.clone();
            let discoverer = discoverer.clone();
            let pause = Duration::from_secs(self.sync_interval).min(MOST_DISCOVERY_PAUSE);
            // The job waits first, so that a restart does not crawl every backend.
            repeat("discovery", Duration::ZERO, move || {
                std::thread::sleep(pause);
                discoverer.sync_due(&store, self.sync_interval)
            })?;
        }
        if self.inventory_interval > 0 {
            let mut stocktaker =
                Stocktaker::new(discoverer.clone(), store.clone(), self.inventory_interval);
            repeat("inventories", INVENTORY_PAUSE, move || {
                stocktaker.run_once()
            })?;
        }
        if let Some(mailer) = self.mailer {
            let store = store.clone();
            let node = node.clone();
            repeat("mail", MAIL_PAUSE, move || mailer.send_due(&store, &node))?;
        }
        repeat("failed passwords", SHARING_PAUSE, {
            let store = store.clone();
            let auth = Arc::clone(auth);
            move || auth.password_limit.share(&store)
        })?;
        self.webhooks.start(store, &node)?;
        repeat("calendar", CALENDAR_PAUSE, {
            let store = store.clone();
            move || announce_dates(&store)
        })?;
        if let Some(lifetime) = auth.network.as_ref().map(|own| own.token_lifetime) {
            let store = store.clone();
            repeat("network tokens", PURGING_PAUSE, move || {
                purge_if_due(&store, lifetime)
            })?;
        }
        let store = store.clone();
        repeat("pruning", PRUNING_PAUSE, move || {
            store.prune(magpie_store::now().saturating_sub(self.retention))?;
            Ok::<_, StoreError>(())
        })?;
        Ok(())
    }
}

/// Writes only if a token has expired. Of several nodes that find so at once, the first has the work.
fn purge_if_due(store: &Store, lifetime: u64) -> Result<(), StoreError> {
    let snapshot = store.snapshot();
    let mut tokens = Network::of(snapshot.policy())
        .remote_users()
        .filter_map(|remote| remote.token);
    if tokens.any(|token| token.last_second(lifetime) < magpie_store::now()) {
        purge_expired_tokens(store, &Actor::new("expiry"), lifetime)?;
    }
    Ok(())
}
