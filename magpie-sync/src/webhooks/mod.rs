//! Webhooks: sent after the commit, at least once, and in order for each receiver.
//!
//! One job turns the change log into calls in the outbox, in the transaction that moves its cursor. Each receiver, which
//! is an origin, has a queue and a thread of its own, so that one which is down delays no other.

mod events;
mod template;

use std::collections::BTreeSet;
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use hmac::{Hmac, KeyInit, Mac};
use magpie_core::{UserId, UserStatus};
use magpie_runtime::{Client, Settings, Trust, repeat};
use magpie_services::program::{WebhookAction, WebhookEntry};
use magpie_store::program::{Parcel, Purpose};
use magpie_store::{Actor, LogEntry, Store, StoreError, Transaction, now};
use serde::{Deserialize, Serialize};

pub use self::template::render;

/// How the names of the receivers' queues start.
pub const QUEUE_PREFIX: &str = "webhook ";
const CURSOR: &str = "webhooks";
const TIMEOUT: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(100);
/// How often a receiver may reject one call before it is set aside.
const MOST_REJECTIONS: u32 = 5;
/// How long a call may wait for a receiver that does not answer at all.
const MOST_WAIT: u64 = 3 * 86400;

/// A site's webhooks.
#[derive(Debug)]
pub struct Webhooks {
    entries: Vec<(WebhookEntry, url::Url)>,
    base_url: String,
    protected_url: String,
    client: Client,
}

/// One call, as it waits in the outbox. It holds no credential of the receiver.
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct Delivery {
    /// The webhook's label.
    pub name: String,
    /// The HTTP method.
    pub method: String,
    /// The URL, without its credentials and its query.
    pub url: String,
    /// The entry of the log that set it off, in words.
    pub event: String,
    media_type: String,
    body: String,
    /// The webhook's position among those with the same label, method and URL.
    twin: usize,
    /// The new user who is marked if it fails.
    created_user: Option<UserId>,
}

impl Delivery {
    /// The call in a parcel of a receiver's queue.
    pub fn in_parcel(parcel: &Parcel) -> Option<Self> {
        serde_json::from_str(&parcel.payload).ok()
    }
}

fn shown(url: &url::Url) -> String {
    [&url.origin().ascii_serialization(), url.path()].concat()
}

fn queue(url: &url::Url) -> String {
    [QUEUE_PREFIX, &url.origin().ascii_serialization()].concat()
}

impl Webhooks {
    /// `base_url` is `MAGPIE_URL` and `protected_url` the gateway's, each without a final slash.
    pub fn new(
        entries: &[WebhookEntry],
        base_url: &str,
        protected_url: &str,
        settings: &Settings,
    ) -> Result<Self, Box<dyn Error>> {
        let with_url = |entry: &WebhookEntry| {
            url::Url::parse(entry.url.expose())
                .map(|url| (entry.clone(), url))
                .map_err(|error| entry.place.problem(error))
        };
        Ok(Self {
            entries: entries.iter().map(with_url).collect::<Result<_, _>>()?,
            base_url: base_url.to_owned(),
            protected_url: protected_url.to_owned(),
            client: Client::new(Trust::new(settings)?, TIMEOUT, 1 << 20),
        })
    }

    /// Starts the threads that send them until the process ends. `node` must differ between processes.
    pub fn start(self, store: &Store, node: &str) -> Result<(), Box<dyn Error>> {
        if self.entries.is_empty() {
            return Ok(());
        }
        let (webhooks, mut seen) = (Arc::new(self), store.cursor(CURSOR)?);
        for queue in webhooks
            .entries
            .iter()
            .map(|(_, url)| queue(url))
            .collect::<BTreeSet<_>>()
        {
            let (webhooks, store, node) = (Arc::clone(&webhooks), store.clone(), node.to_owned());
            repeat("webhook sender", PAUSE, move || {
                webhooks.send_due(&store, &queue, &node)
            })?;
        }
        let store = store.clone();
        Ok(repeat("webhook queue", PAUSE, move || {
            while store.snapshot().revision() != seen {
                let from = store.cursor(CURSOR)?;
                let entries = store.log_after(from)?;
                let Some(last) = entries.last() else {
                    seen = from;
                    break;
                };
                store.write(&Actor::new(CURSOR), |it| {
                    let is_ours = it.advance_cursor(CURSOR, from, last.revision)?;
                    entries
                        .iter()
                        .filter(|_| is_ours)
                        .try_for_each(|entry| webhooks.enqueue(it, entry))
                })?;
            }
            Ok::<_, StoreError>(())
        })?)
    }

    fn twins<'a>(
        &'a self,
        name: &'a str,
        method: &'a str,
        url: &'a str,
    ) -> impl Iterator<Item = &'a WebhookEntry> {
        self.entries
            .iter()
            .filter(move |(entry, other)| {
                entry.name == name && entry.method == method && shown(other) == url
            })
            .map(|it| &it.0)
    }

    fn enqueue(
        &self,
        transaction: &mut Transaction<'_>,
        entry: &LogEntry,
    ) -> Result<(), StoreError> {
        let Some(action) = events::action_of(entry) else {
            return Ok(());
        };
        let user = entry.subject.user.as_ref().map(|user| user.id);
        for (webhook, url) in self
            .entries
            .iter()
            .filter(|(webhook, _)| webhook.action == action)
        {
            let mut parameters = events::parameters(entry, action, &self.protected_url);
            if let (WebhookAction::CreateUser | WebhookAction::UpdateUserStatus, Some(user)) =
                (action, user)
            {
                // A user who is gone already can have no link, so theirs is one that is unknown.
                let token = transaction
                    .policy()
                    .user(user)
                    .is_some()
                    .then(|| transaction.create_link(&Purpose::WebhookCallback(user)))
                    .transpose()?;
                let token = token
                    .as_deref()
                    .unwrap_or("00000000-0000-0000-0000-000000000000");
                parameters.insert(
                    "callback_url".to_owned(),
                    format!("{}/tmp/{token}", self.base_url).into(),
                );
            }
            let (media_type, body) = render(
                webhook.payload.as_ref(),
                webhook.format.as_deref(),
                &parameters,
            );
            let delivery = Delivery {
                twin: self
                    .twins(&webhook.name, &webhook.method, &shown(url))
                    .position(|it| std::ptr::eq(it, webhook))
                    .unwrap_or(0),
                name: webhook.name.clone(),
                method: webhook.method.clone(),
                url: shown(url),
                event: entry.summary(),
                media_type: media_type.to_owned(),
                body,
                created_user: user.filter(|_| action == WebhookAction::CreateUser),
            };
            transaction.enqueue(&queue(url), &serde_json::json!(delivery).to_string())?;
        }
        Ok(())
    }

    fn send_due(&self, store: &Store, queue: &str, node: &str) -> Result<(), StoreError> {
        let head = || {
            Ok::<_, StoreError>(
                store
                    .waiting_parcels(queue, u64::MAX, 1)?
                    .pop()
                    .filter(|parcel| parcel.due <= now()),
            )
        };
        if head()?.is_none() {
            return Ok(());
        }
        while store.lease(queue, node, TIMEOUT.as_secs() + 3)? {
            let Some(parcel) = head()? else {
                return store.release(queue, node);
            };
            let delivery = Delivery::in_parcel(&parcel);
            let Err((cause, is_rejection)) = self.send(delivery.as_ref(), &parcel.id) else {
                store.parcel_arrived(&parcel)?;
                continue;
            };
            tracing::warn!(
                delivery = parcel.id,
                receiver = queue,
                ?cause,
                "a webhook failed"
            );
            if let Some(user) = delivery
                .and_then(|it| it.created_user)
                .filter(|_| parcel.attempts == 0)
            {
                store.edit(&Actor::new(CURSOR).quiet(), |it| {
                    if it.editable_user(user).is_ok() {
                        it.set_status(user, UserStatus::WebhookError)
                    } else {
                        Ok(())
                    }
                })?;
            }
            let gives_up = parcel.attempts + 1 >= MOST_REJECTIONS
                && (is_rejection || now() > parcel.created + MOST_WAIT);
            store.parcel_failed(
                &parcel,
                &cause,
                (!gives_up).then(|| 1 << parcel.attempts.min(4)),
            )?;
        }
        Ok(())
    }

    /// The error says whether the receiver rejected this call, as opposed to being out of service.
    fn send(&self, delivery: Option<&Delivery>, id: &str) -> Result<(), (String, bool)> {
        let found = delivery
            .and_then(|it| Some((it, self.twins(&it.name, &it.method, &it.url).nth(it.twin)?)));
        let (delivery, webhook) =
            found.ok_or_else(|| ("the webhook is not in the site files".to_owned(), true))?;
        let signer = webhook.secret.as_ref().and_then(|secret| {
            Hmac::<sha2::Sha256>::new_from_slice(secret.expose().as_bytes()).ok()
        });
        let signature = signer.map(|signer| {
            format!(
                "sha256={}",
                hex::encode(signer.chain_update(&delivery.body).finalize().into_bytes())
            )
        });
        let mut headers = vec![
            ("content-type", delivery.media_type.as_str()),
            ("x-magpie-delivery", id),
        ];
        headers.extend(
            signature
                .as_deref()
                .map(|value| ("x-magpie-signature", value)),
        );
        match self
            .client
            .send(
                &delivery.method,
                webhook.url.expose(),
                &headers,
                Some(delivery.body.as_bytes()),
            )
            .map_err(|cause| (cause, false))?
            .status
        {
            200..300 => Ok(()),
            status => Err((
                format!("the answer has status {status}"),
                !matches!(status, 408 | 429 | 502..=504),
            )),
        }
    }
}
