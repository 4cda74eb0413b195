//! What mediators remember of their backends, such as the list of collections.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use magpie_core::ResourceId;
use parking_lot::Mutex;

const LIFETIME: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(crate) struct Recollections(Mutex<HashMap<ResourceId, OfService>>);

#[derive(Default)]
struct OfService {
    last_write: Option<Instant>,
    recollection: Option<Recollection>,
}

struct Recollection {
    url: String,
    /// When the backend had not yet been asked.
    since: Instant,
    names: Arc<[String]>,
}

/// A write that is under way. When it ends, however it does, what was learnt before is outdated.
pub(super) struct Writing<'a> {
    recollections: &'a Recollections,
    service: ResourceId,
}

impl Recollections {
    pub(super) fn recall(&self, service: ResourceId, url: &str) -> Option<Arc<[String]>> {
        let all = self.0.lock();
        let own = all.get(&service)?;
        let known = own.recollection.as_ref()?;
        let is_current = known.since.elapsed() < LIFETIME
            && own.last_write.is_none_or(|write| write < known.since);
        (is_current && known.url == url).then(|| Arc::clone(&known.names))
    }

    pub(super) fn remember(
        &self,
        service: ResourceId,
        url: &str,
        since: Instant,
        names: Arc<[String]>,
    ) {
        let url = url.to_owned();
        self.0.lock().entry(service).or_default().recollection =
            Some(Recollection { url, since, names });
    }

    pub(super) fn writing(&self, service: ResourceId) -> Writing<'_> {
        Writing {
            recollections: self,
            service,
        }
    }
}

impl Drop for Writing<'_> {
    fn drop(&mut self) {
        self.recollections
            .0
            .lock()
            .entry(self.service)
            .or_default()
            .last_write = Some(Instant::now());
    }
}
