//! The server's parts, each given what it needs of the others.

use std::error::Error;
use std::sync::Arc;

use magpie_runtime::{Settings, Trust};
use magpie_services::SiteFile;
use magpie_store::Store;
use magpie_sync::discovery::Discoverer;

use crate::auth::Authenticator;
use crate::config::Config;
use crate::gateway::{self, Budgets, Cursors, Recollections};
use crate::hooks::Hooks;
use crate::live_policy::LivePolicy;
use crate::mail::MailLimits;
use crate::observe::Observer;
use crate::routing::{Dispatcher, Facilities};
use crate::{rest, ui};

/// What answers requests.
#[derive(Clone)]
pub(super) struct Parts {
    pub(super) config: Arc<Config>,
    pub(super) gateway: Arc<gateway::Shared>,
    pub(super) dispatcher: Arc<Dispatcher>,
    pub(super) discoverer: Discoverer,
}

impl Parts {
    pub(super) fn new(
        config: Config,
        store: Store,
        hooks: Hooks,
        settings: &Settings,
        file: &SiteFile,
    ) -> Result<Self, Box<dyn Error>> {
        let config = Arc::new(config);
        let policy = LivePolicy::new(store, config.max_staleness);
        let auth = Authenticator::new(Arc::clone(&config), policy.clone(), settings, file)?;
        let auth = Arc::new(auth);
        let discoverer = Discoverer::new(settings)?;
        let observer = Arc::new(Observer::start(settings)?);

        let gateway = gateway::Shared {
            config: Arc::clone(&config),
            policy: policy.clone(),
            auth: Arc::clone(&auth),
            observer: Arc::clone(&observer),
            hooks,
            budgets: Budgets::new(config.max_read_body),
            backend_trust: Trust::for_backends(settings)?,
            cursors: Cursors::new(&auth)?,
            recollections: Recollections::default(),
        };

        let mut routes = rest::routes(&config);
        routes.extend(ui::routes(&config));
        let facilities = Facilities {
            config: Arc::clone(&config),
            policy,
            auth,
            discoverer: discoverer.clone(),
            observer,
            mail_limits: MailLimits::new(),
        };

        Ok(Self {
            config,
            gateway: Arc::new(gateway),
            dispatcher: Arc::new(Dispatcher::new(routes, facilities)),
            discoverer,
        })
    }
}
