//! Webhooks: sent after the commit, at least once, and in order for each user or group.
//!
//! One job turns the change log into calls in the outbox, in the transaction that moves its cursor.
//! Each receiver, which is an origin, has a queue and a thread of its own, so that one which is
//! down delays no other. In it, each user or group has a lane, so that a call which is refused
//! delays nobody else's. The sorter deals with the calls of webhooks that have changed.

mod cursor;
mod delivery;
mod enqueuer;
mod events;
mod sender;
mod sorter;
mod template;
mod webhook;

use std::collections::BTreeSet;
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use magpie_runtime::{Settings, Trust, repeat};
use magpie_services::program::WebhookEntry;
use magpie_store::Store;

use self::cursor::{CURSOR, Ender};
pub use self::delivery::Delivery;
use self::enqueuer::Enqueuer;
use self::sender::Sender;
use self::sorter::Sorter;
pub use self::template::render;
pub use self::webhook::QUEUE_PREFIX;
use self::webhook::Webhook;

/// How long each thread rests before it looks for work again.
const PAUSE: Duration = Duration::from_millis(100);
/// The same, for the threads that tidy up after a change of the site files.
const TIDYING_PAUSE: Duration = Duration::from_millis(500);

/// A site's webhooks.
#[derive(Debug)]
pub struct Webhooks {
    queues: BTreeSet<String>,
    enqueuer: Enqueuer,
    sender: Sender,
}

impl Webhooks {
    /// `base_url` is `MAGPIE_URL` and `protected_url` the gateway's, each without a final slash.
    pub fn new(
        entries: &[WebhookEntry],
        base_url: &str,
        protected_url: &str,
        settings: &Settings,
    ) -> Result<Self, Box<dyn Error>> {
        let webhooks: Arc<[Webhook]> = Webhook::read_all(entries)?.into();
        Ok(Self {
            queues: webhooks.iter().map(Webhook::queue).collect(),
            sender: Sender::new(Arc::clone(&webhooks), Trust::new(settings)?),
            enqueuer: Enqueuer {
                webhooks,
                base_url: base_url.to_owned(),
                protected_url: protected_url.to_owned(),
            },
        })
    }

    /// Starts the threads that send them until the process ends. `node` must differ between
    /// processes.
    pub fn start(self, store: &Store, node: &str) -> Result<(), Box<dyn Error>> {
        self.start_sorter(store, node)?;
        if self.queues.is_empty() {
            let store = store.clone();
            let mut ender = Ender::new(node);
            repeat("webhook cursor", TIDYING_PAUSE, move || ender.step(&store))?;
            return Ok(());
        }
        let mut last_seen = store.cursor(CURSOR)?;
        let keeper = store.clone();
        repeat("webhook cursor", TIDYING_PAUSE, move || {
            cursor::remove_notices(&keeper)
        })?;
        let sender = Arc::new(self.sender);
        for queue in self.queues {
            let sender = Arc::clone(&sender);
            let store = store.clone();
            let node = node.to_owned();
            repeat("webhook sender", PAUSE, move || {
                sender.send_due(&store, &queue, &node)
            })?;
        }
        let store = store.clone();
        let enqueuer = self.enqueuer;
        repeat("webhook queue", PAUSE, move || {
            enqueuer.catch_up(&store, &mut last_seen)
        })?;
        Ok(())
    }

    fn start_sorter(&self, store: &Store, node: &str) -> Result<(), Box<dyn Error>> {
        let mut sorter = Sorter::new(Arc::clone(&self.enqueuer.webhooks), node);
        sorter.move_all(store)?;
        let store = store.clone();
        repeat("webhook sorter", TIDYING_PAUSE, move || sorter.step(&store))?;
        Ok(())
    }
}
