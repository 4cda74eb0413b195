//! What the server does in the background. Each job runs on one node at a time.

use std::error::Error;
use std::time::Duration;

use magpie_runtime::{Settings, repeat};
use magpie_services::SiteFile;
use magpie_store::Store;
use magpie_sync::discovery::Discoverer;
use magpie_sync::webhooks::Webhooks;

use crate::config::Urls;
use crate::mail::Mailer;

pub(crate) struct Jobs {
    mailer: Option<Mailer>,
    webhooks: Webhooks,
    /// Seconds for which the log is kept.
    retention: u64,
    /// Seconds between discoveries; 0 for none.
    sync_interval: u64,
}

impl Jobs {
    /// Checks their settings, and starts nothing.
    pub(crate) fn new(
        settings: &Settings,
        urls: &Urls,
        file: &SiteFile,
    ) -> Result<Self, Box<dyn Error>> {
        Ok(Self {
            mailer: Mailer::new(settings)?,
            sync_interval: settings.parse("MAGPIE_SYNC_INTERVAL")?.unwrap_or(3600),
            webhooks: Webhooks::new(file.webhooks(), &urls.base, &urls.protected, settings)?,
            retention: settings
                .parse::<u64>("MAGPIE_LOG_RETENTION_DAYS")?
                .unwrap_or(365)
                .saturating_mul(86400),
        })
    }

    pub(crate) fn start(
        self,
        store: &Store,
        discoverer: &Discoverer,
    ) -> Result<(), Box<dyn Error>> {
        let node = magpie_runtime::fresh_name()?;
        if self.sync_interval > 0 {
            let (store, discoverer) = (store.clone(), discoverer.clone());
            // It waits first, since no backend is contacted during start-up.
            repeat("discovery", Duration::ZERO, move || {
                std::thread::sleep(Duration::from_secs(self.sync_interval.min(300)));
                discoverer.sync_due(&store, self.sync_interval)
            })?;
        }
        if let Some(mailer) = self.mailer {
            let (store, node) = (store.clone(), node.clone());
            repeat("mail", Duration::from_millis(250), move || {
                mailer.send_due(&store, &node)
            })?;
        }
        self.webhooks.start(store, &node)?;
        let store = store.clone();
        repeat("pruning", Duration::from_secs(3600), move || {
            store
                .prune(magpie_store::now().saturating_sub(self.retention))
                .map(drop)
        })?;
        Ok(())
    }
}
