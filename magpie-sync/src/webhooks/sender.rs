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
use super::webhook::{ACTOR, Webhook, source_of};

const TIMEOUT: Duration = Duration::from_secs(10);
/// The lease on a queue outlasts the slowest call, so that no two processes send at once.
pub(super) const LEASE_SECONDS: u64 = TIMEOUT.as_secs() + 3;
const MOST_ANSWER_BYTES: u64 = 1 << 20;
/// A call is set aside at this many rejections. One that is too old is tried this often all the
/// same.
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

/// A call that is due, and that this node can make.
struct Call<'a> {
    parcel: Parcel,
    delivery: Delivery,
    webhook: &'a Webhook,
}

impl Sender {
    pub(super) fn new(webhooks: Arc<[Webhook]>, trust: Trust) -> Self {
        Self {
            webhooks,
            client: Client::new(trust, TIMEOUT, MOST_ANSWER_BYTES),
        }
    }

    /// Sends the calls of a queue for as long as some are due, unless another node does.
    pub(super) fn send_due(
        &self,
        store: &Store,
        queue: &str,
        node: &str,
    ) -> Result<(), StoreError> {
        // Taking the lease is a write, which an idle queue should not cost.
        if self.next_call(store, queue)?.is_none() {
            return Ok(());
        }
        while store.lease(queue, node, LEASE_SECONDS)? {
            let Some(call) = self.next_call(store, queue)? else {
                return store.release(queue, node);
            };
            if is_overtaken(store, &call)? {
                tracing::debug!(delivery = call.parcel.id, "an overtaken call is skipped");
                store.parcel_arrived(&call.parcel)?;
                continue;
            }
            match self.send(&call) {
                Ok(()) => store.parcel_arrived(&call.parcel)?,
                Err(error) => note_failure(store, &call, &error)?,
            }
        }
        Ok(())
    }

    /// A call that belongs to none of this queue's webhooks is left to a node that has its webhook,
    /// or else to the sorter.
    fn next_call(&self, store: &Store, queue: &str) -> Result<Option<Call<'_>>, StoreError> {
        let call = store.due_parcel(queue)?.and_then(|parcel| {
            let delivery = Delivery::in_parcel(&parcel)?;
            let webhook = source_of(&self.webhooks, &delivery)?;
            Some(Call {
                parcel,
                delivery,
                webhook,
            })
        });
        Ok(call.filter(|call| call.webhook.queue() == queue))
    }

    fn send(&self, call: &Call<'_>) -> Result<(), SendError> {
        let delivery = &call.delivery;
        let entry = &call.webhook.entry;
        let body = delivery.body.as_bytes();

        let signature = entry.secret.as_ref().and_then(|secret| sign(secret, body));
        let mut headers = vec![
            ("content-type", delivery.media_type.as_str()),
            ("x-magpie-delivery", call.parcel.id.as_str()),
        ];
        if let Some(signature) = &signature {
            headers.push(("x-magpie-signature", signature));
        }
        let answer = self
            .client
            .send(&entry.method, entry.url.expose(), &headers, Some(body))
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

/// Whether a call is to be skipped. A receiver that copies grants both ways hears of its own
/// writes, and with a late call would undo a newer change, again and again.
fn is_overtaken(store: &Store, call: &Call<'_>) -> Result<bool, StoreError> {
    match call.delivery.news {
        // Another node may have queued the call, for a change that this one has yet to read.
        Some(news) if !call.webhook.entry.every_change => {
            Ok(news.is_overtaken(store.refresh()?.policy()))
        }
        _ => Ok(false),
    }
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

/// Puts a call off, or sets it aside. Rejections are counted apart, so that an outage does not use
/// up the attempts that they get.
fn note_failure(store: &Store, call: &Call<'_>, error: &SendError) -> Result<(), StoreError> {
    let parcel = &call.parcel;
    let cause = error.to_string();
    tracing::warn!(
        delivery = parcel.id,
        receiver = parcel.queue,
        ?cause,
        "a webhook failed"
    );
    if parcel.attempts == 0
        && let Some(user) = call.delivery.created_user
    {
        mark_user(store, user)?;
    }
    match error {
        SendError::Rejected(_) => {
            let has_chance = parcel.refusals + 1 < LEAST_ATTEMPTS;
            store.parcel_refused(parcel, &cause, has_chance.then(|| pause(parcel.refusals)))
        }
        SendError::Unreachable(_) => {
            let has_chance =
                now() <= parcel.created + MOST_WAIT_SECONDS || parcel.attempts + 1 < LEAST_ATTEMPTS;
            store.parcel_failed(parcel, &cause, has_chance.then(|| pause(parcel.attempts)))
        }
    }
}

/// The seconds until the next attempt.
fn pause(earlier_failures: u32) -> u64 {
    1 << earlier_failures.min(MOST_DOUBLINGS)
}
