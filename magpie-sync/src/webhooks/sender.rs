//! Sending the calls in a receiver's queue, and trying those that fail again.

use std::sync::Arc;
use std::time::Duration;

use hmac::{Hmac, KeyInit, Mac};
use http::StatusCode;
use magpie_core::{Secret, UserId, UserStatus};
use magpie_runtime::{Client, Trust};
use magpie_store::program::Parcel;
use magpie_store::{Actor, Store, StoreError, now};

use super::delivery::Delivery;
use super::webhook::{ACTOR, Webhook};

const TIMEOUT: Duration = Duration::from_secs(10);
/// The lease on a queue outlasts the slowest call, so that no two processes send at once.
const LEASE_SECONDS: u64 = TIMEOUT.as_secs() + 3;
const MOST_ANSWER_BYTES: u64 = 1 << 20;
/// How often a call is tried before a rejection sets it aside.
const LEAST_ATTEMPTS: u32 = 5;
/// How long a call may wait for a receiver that is out of service.
const MOST_WAIT_SECONDS: u64 = 3 * 86400;
/// The pause before another attempt starts at a second, and doubles this often.
const MOST_DOUBLINGS: u32 = 4;

#[derive(Debug)]
pub(super) struct Sender {
    webhooks: Arc<[Webhook]>,
    client: Client,
}

#[derive(Debug, thiserror::Error)]
enum SendError {
    /// Something is wrong with this one call.
    #[error("{0}")]
    Rejected(String),
    /// The receiver is out of service, so any other call would fail too.
    #[error("{0}")]
    Unreachable(String),
}

impl Sender {
    pub(super) fn new(webhooks: Arc<[Webhook]>, trust: Trust) -> Self {
        Self {
            webhooks,
            client: Client::new(trust, TIMEOUT, MOST_ANSWER_BYTES),
        }
    }

    /// Sends calls from the head of a queue for as long as they are due, unless another node does.
    pub(super) fn send_due(
        &self,
        store: &Store,
        queue: &str,
        node: &str,
    ) -> Result<(), StoreError> {
        // Taking the lease is a write, which an idle queue should not cost.
        if due_head(store, queue)?.is_none() {
            return Ok(());
        }
        while store.lease(queue, node, LEASE_SECONDS)? {
            let Some(parcel) = due_head(store, queue)? else {
                return store.release(queue, node);
            };
            let delivery = Delivery::in_parcel(&parcel);
            let Err(error) = self.send(delivery.as_ref(), &parcel.id) else {
                store.parcel_arrived(&parcel)?;
                continue;
            };
            let cause = error.to_string();
            tracing::warn!(
                delivery = parcel.id,
                receiver = queue,
                ?cause,
                "a webhook failed"
            );
            if parcel.attempts == 0
                && let Some(user) = delivery.and_then(|delivery| delivery.created_user)
            {
                mark_user(store, user)?;
            }
            store.parcel_failed(&parcel, &cause, seconds_until_retry(&parcel, &error))?;
        }
        Ok(())
    }

    fn send(&self, delivery: Option<&Delivery>, id: &str) -> Result<(), SendError> {
        let unknown = || SendError::Rejected("the webhook is not in the site files".to_owned());
        let delivery = delivery.ok_or_else(unknown)?;
        let webhook = self
            .webhooks
            .iter()
            .find(|webhook| webhook.is_source_of(delivery));
        let entry = &webhook.ok_or_else(unknown)?.entry;
        let body = delivery.body.as_bytes();

        let signature = entry.secret.as_ref().and_then(|secret| sign(secret, body));
        let mut headers = vec![
            ("content-type", delivery.media_type.as_str()),
            ("x-magpie-delivery", id),
        ];
        if let Some(signature) = &signature {
            headers.push(("x-magpie-signature", signature));
        }
        let answer = self
            .client
            .send(&delivery.method, entry.url.expose(), &headers, Some(body))
            .map_err(SendError::Unreachable)?;

        let cause = format!("the answer has status {}", answer.status);
        match StatusCode::from_u16(answer.status) {
            Ok(status) if status.is_success() => Ok(()),
            Ok(
                StatusCode::REQUEST_TIMEOUT
                | StatusCode::TOO_MANY_REQUESTS
                | StatusCode::BAD_GATEWAY
                | StatusCode::SERVICE_UNAVAILABLE
                | StatusCode::GATEWAY_TIMEOUT,
            ) => Err(SendError::Unreachable(cause)),
            _ => Err(SendError::Rejected(cause)),
        }
    }
}

/// The oldest call, if it is due. Those behind it wait for it, which keeps them in order.
fn due_head(store: &Store, queue: &str) -> Result<Option<Parcel>, StoreError> {
    let head = store.waiting_parcels(queue, u64::MAX, 1)?.pop();
    Ok(head.filter(|parcel| parcel.due <= now()))
}

fn sign(secret: &Secret, body: &[u8]) -> Option<String> {
    let signer = Hmac::<sha2::Sha256>::new_from_slice(secret.expose().as_bytes()).ok()?;
    let digest = signer.chain_update(body).finalize().into_bytes();
    Some(format!("sha256={}", hex::encode(digest)))
}

/// Marks a new user whose webhook failed. The write is quiet, so that it sets no webhook off.
fn mark_user(store: &Store, user: UserId) -> Result<(), StoreError> {
    store.edit(&Actor::new(ACTOR).quiet(), |draft| {
        // The user may be gone already.
        if draft.editable_user(user).is_ok() {
            draft.set_status(user, UserStatus::WebhookError)?;
        }
        Ok(())
    })?;
    Ok(())
}

/// `None` if the call is to be set aside.
fn seconds_until_retry(parcel: &Parcel, error: &SendError) -> Option<u64> {
    let is_hopeless = match error {
        SendError::Rejected(_) => true,
        SendError::Unreachable(_) => now() > parcel.created + MOST_WAIT_SECONDS,
    };
    if is_hopeless && parcel.attempts + 1 >= LEAST_ATTEMPTS {
        return None;
    }
    Some(1 << parcel.attempts.min(MOST_DOUBLINGS))
}
