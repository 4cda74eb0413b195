//! What every request can reach.

use std::error::Error;
use std::sync::Arc;

use magpie_runtime::{Settings, Trust};
use magpie_services::SiteFile;
use magpie_store::Store;
use magpie_sync::discovery::Discoverer;
use tokio::sync::Semaphore;

use crate::auth::{PasswordLimit, Proofs, Sessions};
use crate::config::Config;
use crate::gateway::BodyBudget;
use crate::hooks::Hooks;
use crate::http::Router;
use crate::observe::{DecisionLog, Metrics};
use crate::outside::Providers;
use crate::rate_limit::RateLimit;

pub(crate) const STALE: &str =
    "The database has been out of reach for longer than MAGPIE_MAX_STALENESS.";

pub(crate) struct App {
    pub(crate) config: Config,
    pub(crate) store: Store,
    pub(crate) sessions: Sessions,
    pub(crate) proofs: Proofs,
    pub(crate) password_limit: PasswordLimit,
    pub(crate) providers: Providers,
    pub(crate) router: Router,
    pub(crate) hooks: Hooks,
    pub(crate) discoverer: Discoverer,
    pub(crate) metrics: Metrics,
    pub(crate) decision_log: Option<DecisionLog>,
    /// A turn to hash a password. Each takes a core and 19 MiB, so half the cores are left for everything else.
    pub(crate) hashing: Arc<Semaphore>,
    pub(crate) body_budget: BodyBudget,
    pub(crate) backend_trust: Trust,
    pub(crate) mail_by_recipient: RateLimit<String>,
    pub(crate) mail_by_caller: RateLimit<std::net::IpAddr>,
}

impl App {
    pub(crate) fn new(
        config: Config,
        store: Store,
        hooks: Hooks,
        settings: &Settings,
        file: &SiteFile,
    ) -> Result<Self, Box<dyn Error>> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Ok(Self {
            sessions: Sessions::new(settings, &config)?,
            proofs: Proofs::new()?,
            discoverer: Discoverer::new(settings)?,
            metrics: Metrics::default(),
            decision_log: DecisionLog::start(settings)?,
            password_limit: PasswordLimit::new(),
            providers: Providers::new(settings, file)?,
            router: Router::new(
                crate::rest::routes(&config)
                    .into_iter()
                    .chain(crate::ui::routes(&config))
                    .collect(),
            ),
            hashing: Arc::new(Semaphore::new((cores / 2).clamp(1, 8))),
            body_budget: BodyBudget::new(config.max_read_body),
            backend_trust: Trust::for_backends(settings)?,
            mail_by_recipient: RateLimit::new(5, 3600),
            mail_by_caller: RateLimit::new(20, 3600),
            config,
            store,
            hooks,
        })
    }

    /// Whether the database has answered within the last second.
    pub(crate) fn has_database(&self) -> bool {
        self.store.staleness() < std::time::Duration::from_secs(1)
    }

    /// Whether the snapshot is too old to be trusted with a decision.
    pub(crate) fn is_stale(&self) -> bool {
        self.store.staleness() > self.config.max_staleness
    }
}
