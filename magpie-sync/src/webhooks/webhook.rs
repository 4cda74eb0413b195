//! A webhook of the site files, and how a call in the outbox finds its way back to it.

use magpie_services::program::WebhookEntry;
use magpie_services::site_file::Problem;

use super::delivery::Delivery;

/// How the names of the receivers' queues start.
pub const QUEUE_PREFIX: &str = "webhook ";
/// The name under which the writes for webhooks appear in the change log.
pub(super) const ACTOR: &str = "webhooks";

#[derive(Debug)]
pub(super) struct Webhook {
    pub(super) entry: WebhookEntry,
    /// The queue of its receiver.
    pub(super) queue: String,
    /// The URL without its credentials and its query, either of which may be a secret.
    pub(super) shown_url: String,
    /// Its position among the webhooks with the same label, method and shown URL.
    pub(super) twin: usize,
}

impl Webhook {
    pub(super) fn read_all(entries: &[WebhookEntry]) -> Result<Vec<Self>, Problem> {
        let mut webhooks = Vec::<Self>::new();
        for entry in entries {
            let url =
                url::Url::parse(entry.url.expose()).map_err(|error| entry.place.problem(error))?;
            let origin = url.origin().ascii_serialization();
            let shown_url = format!("{origin}{}", url.path());
            let twin = webhooks
                .iter()
                .filter(|earlier| earlier.looks_like(&entry.name, &entry.method, &shown_url))
                .count();
            webhooks.push(Self {
                entry: entry.clone(),
                queue: format!("{QUEUE_PREFIX}{origin}"),
                shown_url,
                twin,
            });
        }
        Ok(webhooks)
    }

    /// Whether a call was made for this webhook, perhaps by another process or before a restart.
    pub(super) fn is_source_of(&self, delivery: &Delivery) -> bool {
        self.twin == delivery.twin
            && self.looks_like(&delivery.name, &delivery.method, &delivery.url)
    }

    fn looks_like(&self, name: &str, method: &str, shown_url: &str) -> bool {
        self.entry.name == name && self.entry.method == method && self.shown_url == shown_url
    }
}
