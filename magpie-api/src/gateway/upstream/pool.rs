//! One worker's backends.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::{Rc, Weak};
use std::time::Duration;

use actix_http::ServiceConfig;

use super::backend::Backend;

/// How often idle connections are looked over.
const SWEEP_PAUSE: Duration = Duration::from_secs(2);

type ByUrl = RefCell<HashMap<String, Rc<Backend>>>;

/// The backends that this worker has spoken to lately.
pub(crate) struct Pool {
    backends: Rc<ByUrl>,
    /// Each of these runs a clock, so the backends share one.
    codec_config: ServiceConfig,
}

impl Pool {
    /// Also starts the task that closes idle connections.
    pub(crate) fn start() -> Self {
        let backends = Rc::default();
        tokio::task::spawn_local(sweep(Rc::downgrade(&backends)));
        Self {
            backends,
            codec_config: ServiceConfig::default(),
        }
    }

    /// `None` if the URL is not one that can be proxied to.
    pub(crate) fn backend(&self, url: &str) -> Option<Rc<Backend>> {
        if let Some(backend) = self.backends.borrow().get(url) {
            return Some(Rc::clone(backend));
        }
        let backend = Rc::new(Backend::new(url, self.codec_config.clone())?);
        self.backends
            .borrow_mut()
            .insert(url.to_owned(), Rc::clone(&backend));
        Some(backend)
    }
}

/// Closes idle connections and forgets unused backends, for as long as the pool lives.
async fn sweep(pool: Weak<ByUrl>) {
    while let Some(backends) = pool.upgrade() {
        for backend in backends.borrow().values() {
            backend.close_stale_connections();
        }
        let is_in_use = |backend: &Rc<Backend>| backend.has_idle() || Rc::strong_count(backend) > 1;
        backends
            .borrow_mut()
            .retain(|_, backend| is_in_use(backend));
        drop(backends);
        tokio::time::sleep(SWEEP_PAUSE).await;
    }
}
