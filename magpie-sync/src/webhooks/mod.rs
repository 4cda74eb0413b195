//! Webhooks: sent after the commit, at least once, and in order for each receiver.
//!
//! One job turns the change log into calls in the outbox, in the transaction that moves its cursor.
//! Each receiver, which is an origin, has a queue and a thread of its own, so that one which is
//! down delays no other.

mod delivery;
mod enqueuer;
mod events;
mod sender;
mod template;
mod webhook;

use std::collections::BTreeSet;
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use magpie_runtime::{Settings, Trust, repeat};
use magpie_services::program::WebhookEntry;
use magpie_store::Store;

pub use self::delivery::Delivery;
use self::enqueuer::{CURSOR, Enqueuer};
use self::sender::Sender;
pub use self::template::render;
pub use self::webhook::QUEUE_PREFIX;
use self::webhook::Webhook;

/// How long each thread rests before it looks for work again.
const PAUSE: Duration = Duration::from_millis(100);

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
            queues: webhooks
                .iter()
                .map(|webhook| webhook.queue.clone())
                .collect(),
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
        if self.queues.is_empty() {
            return Ok(());
        }
        let mut seen = store.cursor(CURSOR)?;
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
            enqueuer.catch_up(&store, &mut seen)
        })?;
        Ok(())
    }
}
