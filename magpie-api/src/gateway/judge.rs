//! Identifying the caller, reading their request and judging it.

use std::sync::Arc;

use actix_http::header::{CONTENT_LENGTH, TRANSFER_ENCODING};
use actix_http::{Payload, RequestHead};
use bytes::Bytes;
use magpie_core::{Policy, Principal, ResourceId, Secret};
use magpie_services::{Destination, Reading, Request};
use magpie_store::Snapshot;

use super::credentials::Credentials;
use super::failure::Failure;
use super::foreign::is_foreign;
use super::handling::Handling;
use super::off_thread::off_thread;
use super::passed::{Body, Passed, WholeRequest};
use super::shared::Shared;
use super::signature::{self, Seed};
use super::verdict::{decide, note_rejection, reject};
use crate::auth::Caller;
use crate::http::{BodyError, OwnParameters, SMALL_BODY, declared_length};
use crate::observe::Counted;

/// A request whose caller is known.
pub(super) struct Incoming<'a> {
    pub(super) shared: &'a Arc<Shared>,
    pub(super) head: &'a RequestHead,
    /// `/SERVICE/PATH?QUERY`, as it arrived but for the gateway's own parameters.
    pub(super) target: &'a str,
    /// What is to be judged, so far without its body.
    pub(super) request: Request<'a>,
    pub(super) caller: Caller,
    pub(super) credentials: Credentials<'a>,
    /// The request's signature, from which those of its chunks go on.
    pub(super) seed: Option<Seed>,
}

/// How large a body a caller may have read.
#[derive(Clone, Copy, PartialEq)]
enum Allowance {
    Full,
    /// The caller may do nothing on the service that takes a large one.
    Small,
}

/// Whether a snapshot is known to hold all that was written before the request came.
#[derive(Clone, Copy, PartialEq)]
enum Currency {
    Unsure,
    Current,
}

impl<'a> Incoming<'a> {
    /// Finds who is calling, if this node is fit to decide.
    pub(super) async fn identify(
        shared: &'a Arc<Shared>,
        head: &'a RequestHead,
        target: &'a str,
        request: Request<'a>,
        own: &'a OwnParameters<'a>,
    ) -> Result<Self, Failure> {
        if shared.policy.is_stale() {
            return Err(Failure::Stale);
        }
        let credentials = Credentials::of(shared, head, &request, own);
        let mut seed = None;
        let caller = if matches!(credentials, Credentials::Signature) {
            let checked = Box::pin(signature::check(shared, head, target, &request)).await;
            let (token, own_seed) = checked.inspect_err(|_| note_rejection(shared, &request))?;
            seed = Some(own_seed);
            Caller::Token(token)
        } else {
            let identified = credentials.identify(shared, head).await;
            identified.map_err(|rejected| reject(shared, &request, rejected))?
        };
        if caller == Caller::Anonymous && own.asks_to_sign_in {
            return Err(Failure::Challenge);
        }
        Ok(Self {
            shared,
            head,
            target,
            request,
            caller,
            credentials,
            seed,
        })
    }

    /// Whether the `Authorization` header was for us, and so must not be passed on.
    pub(super) fn used_authorization(&self) -> bool {
        matches!(self.credentials, Credentials::InHeaders) && self.caller.used_authorization()
    }

    /// The token in the address, if that is what identified the caller.
    pub(super) fn token_in_url(&self) -> Option<&'a Secret> {
        match (self.credentials, self.caller) {
            (Credentials::InUrl(token), caller) if caller.used_authorization() => Some(token),
            _ => None,
        }
    }

    /// Reads the request and judges it. Its body is read only if it can change what the request means.
    pub(super) async fn judge(&self, payload: &mut Payload) -> Result<Passed, Failure> {
        match self
            .judge_by(
                self.shared.policy.store.snapshot(),
                Currency::Unsure,
                payload,
            )
            .await?
        {
            Some(passed) => Ok(passed),
            None => {
                let judging =
                    self.judge_by(Box::pin(self.caught_up()).await, Currency::Current, payload);
                Box::pin(judging).await?.ok_or(Failure::Stale)
            }
        }
    }

    /// Whether the request would be refused for want of something that another node may just have registered.
    pub(super) fn must_catch_up(&self, policy: &Policy, reading: &Reading<'_>) -> bool {
        reading.may_be_recent() && !reading.judge(self.caller.principal(policy)).is_allowed()
    }

    /// The policy as the database has it now, or else as this node last knew it.
    pub(super) async fn caught_up(&self) -> Arc<Snapshot> {
        self.shared.policy.catch_up().await;
        self.shared.policy.store.snapshot()
    }

    /// `None` if the node must catch up first.
    async fn judge_by(
        &self,
        snapshot: Arc<Snapshot>,
        currency: Currency,
        payload: &mut Payload,
    ) -> Result<Option<Passed>, Failure> {
        let destination = snapshot.site().destination(&self.request);
        let mut request = self.request;
        let mut body = Body::None;
        if has_body(self.head, payload)? {
            if let Some(destination) = destination
                && destination.interface().needs_body(&request)
            {
                let allowance =
                    self.allowance(destination, self.caller.principal(snapshot.policy()))?;
                let service = destination.root().id();
                drop(snapshot);
                return Box::pin(self.judge_with_body(service, allowance, payload))
                    .await
                    .map(Some);
            }
            request = request.with_unseen_body();
            body = Body::Unread;
        }
        let reading = Reading::new(destination, &request);
        if currency == Currency::Unsure && self.must_catch_up(snapshot.policy(), &reading) {
            return Ok(None);
        }
        let destination = self.decide(snapshot.policy(), &reading)?;
        let service = destination.root().id();
        let handling = Handling::of(&reading, destination);
        Ok(Some(Passed {
            snapshot,
            service,
            handling,
            body,
        }))
    }

    /// Judges a reading of this request, and reports the verdict. Returns where the request may go.
    pub(super) fn decide<'r>(
        &self,
        policy: &Policy,
        reading: &Reading<'r>,
    ) -> Result<Destination<'r>, Failure> {
        if let Some(destination) = reading.destination()
            && self.is_foreign_to(destination)
            && reading.may_write()
        {
            return Err(self.refuse_unread(destination.root().id(), Failure::ForeignWrite));
        }
        decide(&self.shared.observer, self.caller, policy, reading)
    }

    fn is_foreign_to(&self, destination: Destination<'_>) -> bool {
        is_foreign(
            &self.shared.config,
            self.head,
            self.caller,
            &destination.service().gateway,
        )
    }

    /// How much of a body to read for this caller, or why to read none of it.
    fn allowance(
        &self,
        destination: Destination<'_>,
        caller: Principal<'_>,
    ) -> Result<Allowance, Failure> {
        let service = destination.root().id();
        if self.is_foreign_to(destination) {
            return Err(self.refuse_unread(service, Failure::ForeignWrite));
        }
        let is_small =
            declared_length(&self.head.headers).is_some_and(|length| length <= SMALL_BODY as u64);
        // A small body is read from anyone, so that a refusal can name its cause.
        if is_small || destination.is_open_to(caller) {
            return Ok(Allowance::Full);
        }
        Ok(Allowance::Small)
    }

    /// Reports a refusal for which no verdict was needed.
    pub(super) fn refuse_unread(&self, service: ResourceId, failure: Failure) -> Failure {
        let cause = match failure {
            Failure::ForeignWrite => "another site may not write with a session",
            _ => "the caller may do nothing here that takes a large body",
        };
        let observer = &self.shared.observer;
        observer.metrics.count(Counted::Refused, Some(service));
        if let Some(log) = &observer.decision_log {
            let snapshot = self.shared.policy.store.snapshot();
            log.note_refusal(&self.request, Some((self.caller, snapshot.policy())), cause);
        }
        failure
    }

    /// Reads the whole body, within the limit and the caller's budget.
    pub(super) async fn read_body(&self, payload: &mut Payload) -> Result<Bytes, BodyError> {
        self.read_at_most(self.shared.config.max_read_body, payload)
            .await
    }

    async fn read_at_most(
        &self,
        largest: usize,
        payload: &mut Payload,
    ) -> Result<Bytes, BodyError> {
        let budget = self.shared.budgets.for_request(self.caller);
        budget.read(&self.head.headers, payload, largest).await
    }

    async fn read_allowed(
        &self,
        service: ResourceId,
        allowance: Allowance,
        payload: &mut Payload,
    ) -> Result<Bytes, Failure> {
        if allowance == Allowance::Full {
            return Ok(self.read_body(payload).await?);
        }
        match self
            .read_at_most(SMALL_BODY.min(self.shared.config.max_read_body), payload)
            .await
        {
            Err(BodyError::TooLarge(_)) => {
                let is_signed_in = self.caller != Caller::Anonymous;
                Err(self.refuse_unread(
                    service,
                    Failure::Refused {
                        is_signed_in,
                        refusal: None,
                    },
                ))
            }
            outcome => Ok(outcome?),
        }
    }

    async fn judge_with_body(
        &self,
        service: ResourceId,
        allowance: Allowance,
        payload: &mut Payload,
    ) -> Result<Passed, Failure> {
        let mut whole = WholeRequest::of(self)?;
        whole.body = self.read_allowed(service, allowance, payload).await?;
        let caller = self.caller;
        // A larger body would keep the worker from its other requests while it is parsed.
        if whole.body.len() <= SMALL_BODY {
            return whole.judge(self.shared, caller);
        }
        let shared = Arc::clone(self.shared);
        off_thread(move || whole.judge(&shared, caller)).await
    }
}

/// Whether a body follows. One that a backend could frame differently than we do is refused, since its
/// tail would be a request that nobody judged.
pub(super) fn has_body(head: &RequestHead, payload: &Payload) -> Result<bool, Failure> {
    let is_chunked = head.headers.contains_key(TRANSFER_ENCODING);
    let has_body = is_chunked || declared_length(&head.headers).is_some_and(|length| length > 0);
    if is_chunked && head.headers.contains_key(CONTENT_LENGTH) {
        return Err(Failure::Malformed(
            "it has both Content-Length and Transfer-Encoding".into(),
        ));
    }
    if has_body && matches!(payload, Payload::None) {
        return Err(Failure::Malformed(
            "the end of its body is uncertain".into(),
        ));
    }
    Ok(has_body)
}
