//! Calling other nodes. One that is slow or down holds up only the calls to it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jsonwebtoken::DecodingKey;
use magpie_core::UserId;
use magpie_core::network::Node;
use magpie_runtime::{Client, Settings, Trust};
use magpie_store::SettingError;
use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::sync::{Semaphore, SemaphorePermit};
use uuid::Uuid;

use super::jwt::PublicKey;

const TIMEOUT: Duration = Duration::from_secs(5);
const LARGEST_ANSWER: u64 = 1 << 20;
/// A key that a node has withdrawn is believed for this long at most.
const KEYS_LIFETIME: Duration = Duration::from_secs(300);
/// JWTs with unknown keys must not make us hammer a node.
const PAUSE_BETWEEN_FETCHES: Duration = Duration::from_secs(5);
/// How many threads may wait for one node's keys, and how many for its tokens.
const MOST_WAITING: usize = 32;

/// Why another node gave no usable answer.
#[derive(Clone, Debug, thiserror::Error)]
#[error("the node {node} {cause}")]
pub(crate) struct PeerFault {
    node: String,
    cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
enum Cause {
    #[error("did not answer within 5 seconds")]
    Slow,
    #[error("has too many calls of ours waiting")]
    Crowded,
    #[error("could not be reached, or its answer broke off or was over 1 MiB")]
    Unreachable,
    #[error("answered with status {0}")]
    Status(u16),
    #[error("answered with something other than {0}")]
    Rubbish(&'static str),
}

impl PeerFault {
    pub(crate) fn is_slowness(&self) -> bool {
        matches!(self.cause, Cause::Slow | Cause::Crowded)
    }

    fn new(node: &str, cause: Cause) -> Self {
        Self {
            node: node.to_owned(),
            cause,
        }
    }
}

pub(crate) struct Peers {
    client: Client,
    by_node: Mutex<HashMap<UserId, Arc<Peer>>>,
}

struct Peer {
    jwks_url: String,
    keys: Mutex<Option<(Instant, HashMap<String, DecodingKey>)>>,
    /// Held during a fetch, so that all who need one share it. It keeps when the last one ended, and how.
    fetching: Mutex<Option<(Instant, Result<(), PeerFault>)>>,
    key_turns: Semaphore,
    token_turns: Semaphore,
}

impl Peers {
    pub(super) fn new(settings: &Settings) -> Result<Self, SettingError> {
        Ok(Self {
            client: Client::new(Trust::new(settings)?, TIMEOUT, LARGEST_ANSWER),
            by_node: Mutex::default(),
        })
    }

    /// The node's key of that id, if it publishes one.
    pub(super) fn key(&self, node: &Node, kid: &str) -> Result<Option<DecodingKey>, PeerFault> {
        let peer = self.peer(node);
        if let Some(key) = peer.key_at_hand(kid) {
            return Ok(Some(key));
        }
        let _turn = take_turn(&peer.key_turns, node)?;
        let mut last_fetch = peer.fetching.lock();
        last_fetch.take_if(|(ended, _)| ended.elapsed() >= PAUSE_BETWEEN_FETCHES);
        let (_, outcome) = last_fetch.get_or_insert_with(|| {
            let fetched = self.fetch_keys(&node.name, &node.urls.jwks_url);
            let outcome = fetched.map(|keys| *peer.keys.lock() = Some((Instant::now(), keys)));
            (Instant::now(), outcome)
        });
        outcome.clone().map(|()| peer.key_at_hand(kid))
    }

    /// Checks that an address gives keys.
    pub(crate) fn check_keys(&self, node: &str, jwks_url: &str) -> Result<(), PeerFault> {
        self.fetch_keys(node, jwks_url).map(drop)
    }

    /// Trades our JWT for an access token of the node's.
    pub(crate) fn ask_for_token(&self, node: &Node, jwt: &str) -> Result<Uuid, PeerFault> {
        let answer = self.send_jwt("POST", node, jwt)?;
        let token = answer
            .get("token")
            .and_then(Value::as_str)
            .and_then(|text| text.parse().ok());
        token.ok_or_else(|| PeerFault::new(&node.name, Cause::Rubbish("a token")))
    }

    /// Returns whether the node had a token to end.
    pub(crate) fn end_token(&self, node: &Node, jwt: &str) -> Result<bool, PeerFault> {
        match self.send_jwt("DELETE", node, jwt) {
            Ok(_) => Ok(true),
            Err(fault) if fault.cause == Cause::Status(404) => Ok(false),
            Err(fault) => Err(fault),
        }
    }

    /// The node fetches our keys before it answers, so no lock is held.
    fn send_jwt(&self, method: &str, node: &Node, jwt: &str) -> Result<Value, PeerFault> {
        let peer = self.peer(node);
        let _turn = take_turn(&peer.token_turns, node)?;
        let body = json!({"token": jwt}).to_string();
        self.call(
            &node.name,
            method,
            &node.urls.token_url,
            Some(body.as_bytes()),
        )
    }

    fn fetch_keys(
        &self,
        node: &str,
        jwks_url: &str,
    ) -> Result<HashMap<String, DecodingKey>, PeerFault> {
        let answer = self.call(node, "GET", jwks_url, None)?;
        let usable = |key: &Value| {
            let key = serde_json::from_value::<PublicKey>(key.clone())
                .ok()
                .filter(|key| key.kty == "RSA")?;
            Some((
                key.kid,
                DecodingKey::from_rsa_components(&key.n, &key.e).ok()?,
            ))
        };
        let keys: HashMap<_, _> = answer
            .get("keys")
            .and_then(Value::as_array)
            .into_iter()
            .flatten()
            .filter_map(usable)
            .collect();
        if keys.is_empty() {
            return Err(PeerFault::new(node, Cause::Rubbish("RSA keys")));
        }
        Ok(keys)
    }

    fn call(
        &self,
        node: &str,
        method: &str,
        url: &str,
        body: Option<&[u8]>,
    ) -> Result<Value, PeerFault> {
        let mut headers = vec![("accept", "application/json")];
        headers.extend(body.map(|_| ("content-type", "application/json")));
        let started = Instant::now();
        let outcome = match self.client.send(method, url, &headers, body) {
            Ok(answer) if (200..300).contains(&answer.status) => {
                serde_json::from_slice(&answer.body).map_err(|_| Cause::Rubbish("JSON"))
            }
            Ok(answer) => Err(Cause::Status(answer.status)),
            Err(cause) => {
                tracing::warn!(node, ?cause, "a call to another node failed");
                // The client's own clock may run out a moment before ours.
                let is_slow = started.elapsed() > TIMEOUT.mul_f32(0.9);
                Err(if is_slow {
                    Cause::Slow
                } else {
                    Cause::Unreachable
                })
            }
        };
        outcome.map_err(|cause| PeerFault::new(node, cause))
    }

    /// What is known of a node's keys is forgotten when their address changes.
    fn peer(&self, node: &Node) -> Arc<Peer> {
        let mut by_node = self.by_node.lock();
        by_node.retain(|id, peer| *id != node.user || peer.jwks_url == node.urls.jwks_url);
        let peer = by_node.entry(node.user).or_insert_with(|| {
            Arc::new(Peer {
                jwks_url: node.urls.jwks_url.clone(),
                keys: Mutex::default(),
                fetching: Mutex::default(),
                key_turns: Semaphore::new(MOST_WAITING),
                token_turns: Semaphore::new(MOST_WAITING),
            })
        });
        Arc::clone(peer)
    }
}

impl Peer {
    fn key_at_hand(&self, kid: &str) -> Option<DecodingKey> {
        let known = self.keys.lock();
        let (_, keys) = known
            .as_ref()
            .filter(|(fetched, _)| fetched.elapsed() < KEYS_LIFETIME)?;
        keys.get(kid).cloned()
    }
}

fn take_turn<'a>(turns: &'a Semaphore, node: &Node) -> Result<SemaphorePermit<'a>, PeerFault> {
    turns
        .try_acquire()
        .map_err(|_| PeerFault::new(&node.name, Cause::Crowded))
}

/// Checks that the keys of a node that is about to be registered can be fetched.
pub fn check_node_keys(settings: &Settings, node: &str, jwks_url: &str) -> Result<(), String> {
    let peers = Peers::new(settings).map_err(|error| error.to_string())?;
    peers
        .check_keys(node, jwks_url)
        .map_err(|fault| format!("{jwks_url}: {fault}"))
}
