//! `Authorization: Basic` and `Bearer`.
//!
//! A header that has passed its slow check is remembered by its keyed hash. What is remembered is only who it stands
//! for: whether they still may is asked of the policy each time, so a revocation holds at once.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use actix_http::RequestHead;
use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT as BASE64;
use magpie_core::Secret;
use magpie_store::program::random_secret;
use magpie_store::{StoreError, TOKEN_PREFIX, now};
use parking_lot::{Mutex, RwLock};
use sha2::{Digest as _, Sha256};

use super::{Authenticator, Caller, Rejected};
use crate::http::Peer;

const MOST_PROOFS: usize = 50_000;
/// How long an outside provider's word is taken before it is asked again.
const OUTSIDE_SECONDS: u64 = 60;

type Digest = [u8; 32];

pub(crate) struct Proofs {
    salted: Sha256,
    known: RwLock<HashMap<Digest, Proof>>,
    /// Requests that bring the same header at once wait for the first one's check.
    checking: Mutex<HashMap<Digest, Weak<tokio::sync::Mutex<()>>>>,
}

struct Proof {
    caller: Caller,
    /// The name that a password came with, which a rename voids.
    login: Option<String>,
    until: Option<u64>,
}

impl Proofs {
    pub(crate) fn new() -> Result<Self, StoreError> {
        Ok(Self {
            salted: Sha256::new_with_prefix(random_secret()?.expose()),
            known: RwLock::default(),
            checking: Mutex::default(),
        })
    }

    fn turn(&self, digest: Digest) -> Arc<tokio::sync::Mutex<()>> {
        let mut checking = self.checking.lock();
        checking.retain(|_, turn| turn.strong_count() > 0);
        let turn = checking
            .get(&digest)
            .and_then(Weak::upgrade)
            .unwrap_or_default();
        checking.insert(digest, Arc::downgrade(&turn));
        turn
    }
}

pub(super) async fn check(
    auth: &Arc<Authenticator>,
    head: &RequestHead,
    header: &[u8],
) -> Result<Caller, Rejected> {
    let (scheme, credentials) = header.split_at(
        header
            .iter()
            .position(|byte| *byte == b' ')
            .unwrap_or(header.len()),
    );
    let is_basic = scheme.eq_ignore_ascii_case(b"basic");
    if !is_basic && !scheme.eq_ignore_ascii_case(b"bearer") {
        // Another scheme, such as S3's, is for the backend.
        return Ok(Caller::Anonymous);
    }
    // The same text may be two people's tokens at two providers.
    let provider = if is_basic { None } else { named_provider(head) };
    let digest = auth
        .proofs
        .salted
        .clone()
        .chain_update(header)
        .chain_update([0])
        .chain_update(provider.unwrap_or_default())
        .finalize()
        .into();
    match recall(auth, head, &digest)? {
        Some(caller) => Ok(caller),
        None => {
            Box::pin(prove(
                auth,
                head,
                digest,
                is_basic,
                credentials.trim_ascii(),
            ))
            .await
        }
    }
}

fn named_provider(head: &RequestHead) -> Option<String> {
    let query = head
        .uri
        .query()
        .filter(|query| query.contains("provider_name="))?;
    url::form_urlencoded::parse(query.as_bytes())
        .find(|(name, _)| name == "provider_name")
        .map(|(_, value)| value.into_owned())
}

fn recall(
    auth: &Authenticator,
    head: &RequestHead,
    digest: &Digest,
) -> Result<Option<Caller>, Rejected> {
    let known = auth.proofs.known.read();
    let Some(Proof {
        caller,
        login,
        until,
    }) = known.get(digest)
    else {
        return Ok(None);
    };
    if let Caller::Password { user, .. } = caller {
        auth.password_limit
            .check(*user, || Peer::client(&auth.config, head))?;
    }
    let holds = auth.policy.store.with_snapshot(|snapshot| {
        let user = caller
            .standing(snapshot.policy())
            .and_then(|principal| principal.user());
        user.is_some_and(|user| {
            login.as_ref().is_none_or(|it| {
                it.eq_ignore_ascii_case(&user.name) || it.eq_ignore_ascii_case(&user.email)
            })
        })
    });
    Ok((holds && until.is_none_or(|until| now() < until)).then_some(*caller))
}

async fn prove(
    auth: &Arc<Authenticator>,
    head: &RequestHead,
    digest: Digest,
    is_basic: bool,
    credentials: &[u8],
) -> Result<Caller, Rejected> {
    let _turn = auth.proofs.turn(digest).lock_owned().await;
    if let Some(caller) = recall(auth, head, &digest)? {
        return Ok(caller);
    }
    let bytes = if is_basic {
        BASE64.decode(credentials).map_err(|_| Rejected::Wrong)?
    } else {
        credentials.to_vec()
    };
    // Python's `requests` sends Latin-1, and everything else UTF-8.
    let text = String::from_utf8(bytes)
        .unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect());
    let (login, secret) = if is_basic {
        text.split_once(':').ok_or(Rejected::Wrong)?
    } else {
        ("", text.as_str())
    };
    let secret = Secret::new(secret);

    let proof = match token(auth, &secret).await? {
        Some(caller) => Proof {
            caller,
            login: None,
            until: None,
        },
        None if is_basic => password(auth, head, login, secret).await?,
        None => {
            let provider = named_provider(head);
            let (user, expires) = blocking(auth, move |auth| {
                auth.providers
                    .bearer(&auth.policy.store, provider.as_deref(), &secret)
            })
            .await?;
            Proof {
                caller: Caller::Outside(user),
                login: None,
                until: Some(expires.min(now() + OUTSIDE_SECONDS)),
            }
        }
    };
    let caller = proof.caller;
    auth.policy
        .store
        .with_snapshot(|snapshot| caller.standing(snapshot.policy()).map(drop))
        .ok_or(Rejected::Wrong)?;
    let mut known = auth.proofs.known.write();
    if known.len() >= MOST_PROOFS {
        known.clear();
    }
    known.insert(digest, proof);
    Ok(caller)
}

async fn token(auth: &Arc<Authenticator>, secret: &Secret) -> Result<Option<Caller>, Rejected> {
    if !secret.expose().starts_with(TOKEN_PREFIX) {
        return Ok(None);
    }
    let secret = secret.clone();
    // Another node may have only just made the token.
    blocking(auth, move |auth| {
        Ok(auth
            .policy
            .store
            .refresh()
            .and_then(|_| auth.policy.store.verify_token(&secret))?
            .map(Caller::Token))
    })
    .await
}

async fn password(
    auth: &Arc<Authenticator>,
    head: &RequestHead,
    login: &str,
    secret: Secret,
) -> Result<Proof, Rejected> {
    let attempt = auth.password_limit.begin(
        auth.policy.store.snapshot().policy(),
        login,
        Peer::client(&auth.config, head),
    )?;
    let turn = Arc::clone(&auth.hashing).acquire_owned().await;
    let verified = blocking(auth, move |auth| {
        auth.password_limit
            .finish(attempt, &auth.policy.store, &secret)
            .inspect(|_| drop(turn))
    })
    .await?;
    let caller = Caller::Password {
        user: verified.ticket.user,
        sessions_from: verified.sessions_from,
    };
    Ok(Proof {
        caller,
        login: Some(login.to_owned()),
        until: None,
    })
}

async fn blocking<T: Send + 'static>(
    auth: &Arc<Authenticator>,
    work: impl FnOnce(&Authenticator) -> Result<T, Rejected> + Send + 'static,
) -> Result<T, Rejected> {
    let auth = Arc::clone(auth);
    tokio::task::spawn_blocking(move || work(&auth))
        .await
        .unwrap_or(Err(Rejected::Unavailable))
}
