//! From the credentials of a request to its caller.

use std::error::Error;
use std::sync::Arc;

use actix_http::RequestHead;
use actix_http::header::{AUTHORIZATION, HeaderMap, HeaderValue};
use magpie_core::network::TokenHash;
use magpie_core::{Policy, Secret, Ticket};
use magpie_runtime::Settings;
use magpie_services::SiteFile;
use magpie_store::program::history_of;
use magpie_store::{TOKEN_PREFIX, now};
use tokio::sync::Semaphore;

use super::access_keys::AccessKeys;
use super::authorization::{Authorization, Credentials};
use super::caller::Caller;
use super::network::OwnNode;
use super::outside::{LONGEST_WAIT, Providers};
use super::passwords::PasswordLimit;
use super::proofs::{Digest, Proof, Proofs};
use super::rejected::Rejected;
use super::session::Sessions;
use crate::config::Config;
use crate::http::Peer;
use crate::live_policy::LivePolicy;

/// How long an outside provider's word is taken before it is asked again.
const OUTSIDE_SECONDS: u64 = 60;

/// For how long a cookie counts as so new that this node may not know its network token yet.
const RECENT_SECONDS: u64 = 30;

/// Finds out who sent a request.
///
/// A valid cookie wins, and `Authorization` is then the backend's. Wrong credentials are never
/// taken for none.
pub(crate) async fn identify(
    auth: &Arc<Authenticator>,
    head: &RequestHead,
) -> Result<Caller, Rejected> {
    identify_by(auth, head, head.headers.get_all(AUTHORIZATION).as_slice()).await
}

/// As [`identify`], with these values in the place of the request's own `Authorization`.
pub(crate) async fn identify_by(
    auth: &Arc<Authenticator>,
    head: &RequestHead,
    authorizations: &[HeaderValue],
) -> Result<Caller, Rejected> {
    let mut session = auth.session(&head.headers);
    if matches!(session, Session::MayBeRecent) {
        // Another node may have only just created the user, or their network token.
        auth.policy.catch_up().await;
        session = auth.session(&head.headers);
    }
    if let Session::Valid(caller) = session {
        return Ok(caller);
    }

    let header = match authorizations {
        [] => return Ok(Caller::Anonymous),
        [header] => header,
        _ => return Err(Rejected::Wrong),
    };
    let Some(authorization) = Authorization::read(header.as_bytes(), head.uri.query()) else {
        // Another scheme, such as S3's, is for the backend.
        return Ok(Caller::Anonymous);
    };
    if let Some(hash) = authorization
        .network_token()
        .filter(|_| auth.network.is_some())
    {
        match auth.remote_caller(hash) {
            Some(outcome) => return outcome,
            // An outside provider's opaque token may have the same form.
            None if auth
                .proofs
                .get(&auth.digest(head, &authorization))
                .is_some() => {}
            None => {
                if let Some(outcome) = Box::pin(auth.recent_remote_caller(hash)).await {
                    return outcome;
                }
            }
        }
    }
    let digest = auth.digest(head, &authorization);
    match auth.recall(head, &digest)? {
        Some(caller) => Ok(caller),
        // Boxed, so that every request does not carry room for the future of the slow check.
        None => Box::pin(auth.prove(head, digest, authorization)).await,
    }
}

/// What the cookies of a request amount to.
enum Session {
    Valid(Caller),
    /// A ticket is signed, but for a user or a network token that may be newer than this node's snapshot.
    MayBeRecent,
    Absent,
}

/// Everything that checks credentials.
pub(crate) struct Authenticator {
    config: Arc<Config>,
    policy: LivePolicy,
    proofs: Proofs,
    pub(crate) sessions: Sessions,
    pub(crate) access_keys: AccessKeys,
    pub(crate) password_limit: PasswordLimit,
    pub(crate) providers: Providers,
    pub(crate) network: Option<OwnNode>,
    /// A turn to hash a password. Each takes a core and 19 MiB, so half the cores are left for
    /// everything else.
    pub(crate) hashing: Arc<Semaphore>,
}

impl Authenticator {
    pub(crate) fn new(
        config: Arc<Config>,
        policy: LivePolicy,
        settings: &Settings,
        file: &SiteFile,
    ) -> Result<Self, Box<dyn Error>> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let sessions = Sessions::new(settings)?;
        let has_other_nodes = settings.database_url()?.is_postgres();
        Ok(Self {
            proofs: Proofs::new()?,
            password_limit: PasswordLimit::new(&sessions, has_other_nodes)?,
            sessions,
            access_keys: AccessKeys::default(),
            network: OwnNode::new(settings)?,
            providers: Providers::new(settings, file)?,
            hashing: Arc::new(Semaphore::new((cores / 2).clamp(1, 8))),
            config,
            policy,
        })
    }

    /// The first ticket of a request that still stands for someone.
    fn session(&self, headers: &HeaderMap) -> Session {
        let mut found = Session::Absent;
        for ticket in self.sessions.tickets(headers, now) {
            let judged = self.policy.store.with_snapshot(|snapshot| {
                let policy = snapshot.policy();
                match (self.caller_of(ticket, policy), ticket.network_token) {
                    (Some(caller), _) if caller.standing(policy).is_some() => {
                        Session::Valid(caller)
                    }
                    (None, Some(_)) if ticket.age(now()) < RECENT_SECONDS => Session::MayBeRecent,
                    _ if ticket.user >= policy.next_ids().user => Session::MayBeRecent,
                    _ => Session::Absent,
                }
            });
            match judged {
                Session::Valid(_) => return judged,
                Session::MayBeRecent => found = judged,
                Session::Absent => {}
            }
        }
        found
    }

    fn caller_of(&self, ticket: Ticket, policy: &Policy) -> Option<Caller> {
        let Some(hash) = ticket.network_token else {
            return Some(Caller::Session(ticket));
        };
        self.network
            .as_ref()?
            .caller(policy, hash, Some(ticket.issued))
    }

    /// Whom a network token stands for. `None` if this node does not know it.
    fn remote_caller(&self, hash: TokenHash) -> Option<Result<Caller, Rejected>> {
        self.policy.store.with_snapshot(|snapshot| {
            let caller = self
                .network
                .as_ref()?
                .caller(snapshot.policy(), hash, None)?;
            Some(
                caller
                    .standing(snapshot.policy())
                    .map(|_| caller)
                    .ok_or(Rejected::Wrong),
            )
        })
    }

    /// The same for a token that another node of this site may only just have given out.
    pub(crate) async fn recent_remote_caller(
        &self,
        hash: TokenHash,
    ) -> Option<Result<Caller, Rejected>> {
        if let Some(outcome) = self.remote_caller(hash) {
            return Some(outcome);
        }
        self.policy.catch_up().await;
        self.remote_caller(hash)
    }

    /// Whether the value of an `Authorization` header has the form of a network token.
    pub(crate) fn may_hold_network_token(&self, header: &[u8]) -> bool {
        self.network.is_some()
            && Authorization::read(header, None).is_some_and(|it| it.network_token().is_some())
    }

    /// Whether it surely holds one: the query says so, or the token was given out here.
    pub(crate) fn holds_network_token(&self, header: &[u8], query: Option<&str>) -> bool {
        let authorization = Authorization::read(header, query).filter(|_| self.network.is_some());
        authorization.is_some_and(|authorization| {
            authorization.network_token().is_some_and(|hash| {
                authorization.provider.is_some() || self.remote_caller(hash).is_some()
            })
        })
    }

    fn digest(&self, head: &RequestHead, authorization: &Authorization<'_>) -> Digest {
        let history = self.policy.store.with_snapshot(history_of);
        self.proofs
            .digest(authorization, history, || Peer::client(&self.config, head))
    }

    /// The caller of a header that has been checked before, if the proof still holds.
    fn recall(&self, head: &RequestHead, digest: &Digest) -> Result<Option<Caller>, Rejected> {
        let Some(proof) = self.proofs.get(digest) else {
            return Ok(None);
        };
        if let Caller::Password { user, .. } = proof.caller {
            self.password_limit
                .check_remembered(user, Peer::client(&self.config, head))?;
        }
        let holds = self
            .policy
            .store
            .with_snapshot(|snapshot| proof.holds(snapshot.policy()));
        Ok(holds.then_some(proof.caller))
    }

    /// Puts a header through its slow check, and remembers the outcome if it passes.
    async fn prove(
        self: &Arc<Self>,
        head: &RequestHead,
        digest: Digest,
        authorization: Authorization<'_>,
    ) -> Result<Caller, Rejected> {
        let turn = self.proofs.turn(digest).lock_owned();
        let _turn = if authorization.is_bearer() {
            // Whoever has the turn may be waiting for a provider that hangs.
            let soon = tokio::time::timeout(LONGEST_WAIT, turn);
            soon.await.map_err(|_| Rejected::Unavailable)?
        } else {
            turn.await
        };
        // Whoever had the turn before may have proved the same header.
        if let Some(caller) = self.recall(head, &digest)? {
            return Ok(caller);
        }

        let Credentials { login, secret } = authorization.credentials()?;
        let proof = if let Some(proof) = self.prove_token(&secret).await? {
            proof
        } else if let Some(login) = login {
            self.prove_password(head, login, secret).await?
        } else {
            self.prove_outside_token(authorization.provider, secret)
                .await?
        };

        let caller = proof.caller;
        let store = &self.policy.store;
        if store.with_snapshot(|snapshot| caller.standing(snapshot.policy()).is_none()) {
            return Err(Rejected::Wrong);
        }
        self.proofs.remember(digest, proof);
        Ok(caller)
    }

    /// Checks one of our own tokens, which may also come in the place of a password.
    async fn prove_token(self: &Arc<Self>, secret: &Secret) -> Result<Option<Proof>, Rejected> {
        if !secret.expose().starts_with(TOKEN_PREFIX) {
            return Ok(None);
        }
        let secret = secret.clone();
        let token = self.blocking(move |auth| {
            // Another node may have only just made the token.
            auth.policy.store.refresh()?;
            Ok(auth.policy.store.verify_token(&secret)?)
        });
        Ok(token.await?.map(|id| Proof {
            caller: Caller::Token(id),
            login: None,
            until: None,
        }))
    }

    async fn prove_password(
        self: &Arc<Self>,
        head: &RequestHead,
        login: String,
        password: Secret,
    ) -> Result<Proof, Rejected> {
        let network = Peer::client(&self.config, head);
        let attempt = self.password_limit.begin_basic(
            self.policy.store.snapshot().policy(),
            &login,
            network,
        )?;
        let turn = Arc::clone(&self.hashing).acquire_owned().await;
        let verification = self.blocking(move |auth| {
            // The thread holds the turn, since hashing goes on even if the caller hangs up.
            let _turn = turn;
            auth.password_limit
                .finish(attempt, &auth.policy.store, &password)
        });
        let verified = verification.await?;
        Ok(Proof {
            caller: Caller::Password {
                user: verified.ticket.user,
                sessions_from: verified.sessions_from,
            },
            login: Some(login),
            until: None,
        })
    }

    async fn prove_outside_token(
        self: &Arc<Self>,
        provider: Option<String>,
        token: Secret,
    ) -> Result<Proof, Rejected> {
        let store = &self.policy.store;
        let bearer = self
            .providers
            .bearer(store, provider.as_deref(), &token)
            .await?;
        Ok(Proof {
            caller: Caller::Outside(bearer.user),
            login: None,
            until: Some(bearer.expires.min(now() + OUTSIDE_SECONDS)),
        })
    }

    /// Runs a check that hashes or waits for the network, away from the threads that serve.
    async fn blocking<T: Send + 'static>(
        self: &Arc<Self>,
        check: impl FnOnce(&Self) -> Result<T, Rejected> + Send + 'static,
    ) -> Result<T, Rejected> {
        let auth = Arc::clone(self);
        tokio::task::spawn_blocking(move || check(&auth))
            .await
            .unwrap_or(Err(Rejected::Unavailable))
    }
}
