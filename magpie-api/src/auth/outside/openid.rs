//! Keeping an OpenID Connect provider's description current.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use magpie_runtime::{Client, Unanswered};
use magpie_services::program::IdentityProviderEntry;
use parking_lot::Mutex;
use serde_json::Value;

use super::description::{Description, Expected};
use crate::rate_limit::RateLimit;

/// A key that the provider has withdrawn is believed for this long at most.
const MOST_AGE: Duration = Duration::from_secs(600);
const MOST_PROMPT_FETCHES: usize = 10;
const FETCH_WINDOW_SECONDS: u64 = 10;
/// How long each fetch beyond the prompt ones is put off.
const FETCH_DELAY: Duration = Duration::from_secs(1);

pub(super) struct OpenId {
    pub(super) entry: IdentityProviderEntry,
    /// Whether the provider has ever let our client use its introspection.
    pub(super) has_introspected: AtomicBool,
    known: Mutex<Option<Arc<Description>>>,
    /// Held during a fetch, so that all who need one at once share it. It keeps the last failure.
    fetching: Mutex<Option<Failure>>,
    /// Tokens with unknown keys must not make us hammer the provider.
    fetches: RateLimit<()>,
}

struct Failure {
    cause: String,
    ended: Instant,
}

impl OpenId {
    pub(super) fn new(entry: IdentityProviderEntry) -> Self {
        Self {
            entry,
            has_introspected: AtomicBool::new(false),
            known: Mutex::default(),
            fetching: Mutex::default(),
            fetches: RateLimit::new(MOST_PROMPT_FETCHES, FETCH_WINDOW_SECONDS),
        }
    }

    /// The description, if a recent one is at hand. It never waits for the provider.
    pub(super) fn description_at_hand(&self) -> Option<Arc<Description>> {
        let known = self.known.lock().clone();
        known.filter(|description| description.fetched.elapsed() < MOST_AGE)
    }

    /// The description, which is fetched unless a recent one is at hand.
    pub(super) fn description(&self, client: &Client) -> Result<Arc<Description>, Unanswered> {
        match self.description_at_hand() {
            Some(description) => Ok(description),
            None => self.fetch(client, |_| true),
        }
    }

    /// Fetches the description, unless someone ahead of us gets one that `serves`, or fails.
    fn fetch(
        &self,
        client: &Client,
        serves: impl Fn(&Description) -> bool,
    ) -> Result<Arc<Description>, Unanswered> {
        let arrived = Instant::now();
        let mut last_failure = self.fetching.lock();
        if let Some(description) = self.description_at_hand().filter(|it| serves(it)) {
            return Ok(description);
        }
        if let Some(failure) = last_failure.as_ref().filter(|it| it.ended > arrived) {
            return Err(Unanswered::Down(failure.cause.clone()));
        }
        // Were the fetch refused, made-up tokens could keep us from learning a new key.
        if self.fetches.count((), magpie_store::now()).is_err() {
            std::thread::sleep(FETCH_DELAY);
        }
        match Description::fetch(client, &self.entry.issuer) {
            Ok(description) => {
                let description = Arc::new(description);
                *self.known.lock() = Some(Arc::clone(&description));
                Ok(description)
            }
            Err(cause) => {
                *last_failure = Some(Failure {
                    cause: cause.clone(),
                    ended: Instant::now(),
                });
                Err(Unanswered::Down(cause))
            }
        }
    }

    /// The claims of a JWT that the provider signed, and that is as expected.
    pub(super) fn verify(
        &self,
        client: &Client,
        jwt: &str,
        expected: Expected<'_>,
    ) -> Result<Value, Unanswered> {
        let asked = Instant::now();
        let check = |it: Arc<Description>| it.check(jwt, expected).map_err(Unanswered::Refused);
        if let Some(claims) = check(self.description(client)?)? {
            return Ok(claims);
        }
        // No key fits, so the provider may have changed its keys.
        let settles = |it: &Description| it.fetched >= asked || it.check(jwt, expected) != Ok(None);
        let claims = check(self.fetch(client, settles)?)?;
        claims.ok_or_else(|| Unanswered::Refused("no key of the provider signed it".to_owned()))
    }
}
