//! From entries of the change log to calls in the outbox.

use std::sync::Arc;

use magpie_core::{User, UserId};
use magpie_services::program::WebhookAction as Action;
use magpie_store::program::Purpose;
use magpie_store::{Actor, LogEntry, Store, StoreError, Subject, Transaction};

use super::cursor::{self, CURSOR};
use super::delivery::Delivery;
use super::events;
use super::template::render;
use super::webhook::{ACTOR, Webhook};

/// The token in the callback of a user who is gone already, and so can have no link.
const UNKNOWN_TOKEN: &str = "00000000-0000-0000-0000-000000000000";

#[derive(Debug)]
pub(super) struct Enqueuer {
    pub(super) webhooks: Arc<[Webhook]>,
    pub(super) base_url: String,
    pub(super) protected_url: String,
}

impl Enqueuer {
    /// Reads the log to its end. The database is asked where the cursor is each time, since a
    /// failover can take it back and leave the revision as it was.
    ///
    /// `last_seen` is where it was last. If the cursor was ended while this node stood still, the
    /// reading goes on from there.
    pub(super) fn catch_up(&self, store: &Store, last_seen: &mut u64) -> Result<(), StoreError> {
        loop {
            if let Some(position) = cursor::position(store)? {
                *last_seen = position;
                if position >= store.snapshot().revision() {
                    return Ok(());
                }
            }
            store.write(&Actor::new(ACTOR), |transaction| {
                for entry in transaction.take_entries(CURSOR, *last_seen)? {
                    follow_rename(transaction, &entry.subject)?;
                    self.enqueue(transaction, &entry)?;
                }
                Ok::<_, StoreError>(())
            })?;
        }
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
        for webhook in self.webhooks.iter() {
            if webhook.entry.action != action {
                continue;
            }
            let mut parameters = events::parameters(entry, action, &self.protected_url);
            if matches!(action, Action::CreateUser | Action::UpdateUserStatus)
                && let Some(user) = user
            {
                let url = self.create_callback(transaction, user)?;
                parameters.insert("callback_url".to_owned(), url.into());
            }
            let payload = webhook.entry.payload.as_ref();
            let (media_type, body) = render(payload, webhook.entry.format.as_deref(), &parameters);
            let delivery = Delivery {
                name: webhook.entry.name.clone(),
                method: webhook.entry.method.clone(),
                url: webhook.shown_url.clone(),
                event: entry.summary(),
                media_type: media_type.to_owned(),
                body,
                action: Some(action.name().to_owned()),
                namesakes: webhook.namesakes.clone(),
                twin: webhook.twin,
                created_user: user.filter(|_| action == Action::CreateUser),
                news: events::news_of(entry),
            };
            let payload = serde_json::json!(delivery).to_string();
            transaction.enqueue_in_lane(&webhook.queue(), &lane_of(&entry.subject), &payload)?;
        }
        Ok(())
    }

    /// Returns the URL by which a receiver can say that it failed to deal with a user.
    fn create_callback(
        &self,
        transaction: &mut Transaction<'_>,
        user: UserId,
    ) -> Result<String, StoreError> {
        let token = if transaction.policy().user(user).is_some() {
            transaction.create_link(&Purpose::WebhookCallback(user))?
        } else {
            UNKNOWN_TOKEN.to_owned()
        };
        Ok(format!("{}/tmp/{token}", self.base_url))
    }
}

/// The calls of one lane arrive in order.
fn lane_of(subject: &Subject) -> String {
    match (&subject.user, &subject.group) {
        (Some(user), _) => lane_of_user(user),
        (None, Some((group, _))) => format!("group {group}"),
        (None, None) => String::new(),
    }
}

/// Receivers know users by name. By id, the deletion of a user could arrive after the creation of
/// another of that name, and cost the newcomer their workspace.
fn lane_of_user(user: &User) -> String {
    format!("user {}", user.name)
}

/// Keeps the calls about a renamed user behind those that were made under the former name.
fn follow_rename(transaction: &mut Transaction<'_>, subject: &Subject) -> Result<(), StoreError> {
    if let (Some(before), Some(user)) = (&subject.user_before, &subject.user)
        && before.name != user.name
    {
        transaction.rename_lane(&lane_of_user(before), &lane_of_user(user))?;
    }
    Ok(())
}
