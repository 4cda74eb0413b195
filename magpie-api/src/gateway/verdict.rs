//! Judging a reading, and telling the metrics and the decision log.

use magpie_core::Policy;
use magpie_services::{Destination, Reading, Request};

use super::failure::Failure;
use super::shared::Shared;
use crate::auth::{Caller, Rejected};
use crate::observe::{Counted, Observer};

/// Judges a reading, and reports the verdict. Returns where the request may go.
pub(super) fn decide<'a>(
    observer: &Observer,
    caller: Caller,
    policy: &Policy,
    reading: &Reading<'a>,
) -> Result<Destination<'a>, Failure> {
    let principal = caller.principal(policy);
    let verdict = reading.judge(principal);
    let counted = match verdict.deciding() {
        _ if verdict.is_allowed() => Counted::Allowed,
        Some(_) => Counted::Denied,
        None => Counted::Refused,
    };
    let destination = reading.destination();
    observer.metrics.count(
        counted,
        destination.map(|destination| destination.root().id()),
    );
    if let Some(log) = &observer.decision_log {
        log.note(reading.request(), caller, policy, &verdict);
    }
    match destination {
        Some(destination) if counted == Counted::Allowed => Ok(destination),
        _ => Err(Failure::Refused {
            is_signed_in: !principal.is_anonymous(),
            refusal: verdict.refusal().cloned(),
        }),
    }
}

/// Reports a request whose credentials did not get its caller in.
pub(super) fn reject(shared: &Shared, request: &Request<'_>, rejected: Rejected) -> Failure {
    note_rejection(shared, request);
    match rejected {
        Rejected::Wrong => Failure::Refused {
            is_signed_in: false,
            refusal: None,
        },
        other => Failure::Credentials(other.into()),
    }
}

pub(super) fn note_rejection(shared: &Shared, request: &Request<'_>) {
    let snapshot = shared.policy.store.snapshot();
    let service = snapshot.policy().service_named(&request.service_name());
    shared
        .observer
        .metrics
        .count(Counted::Refused, service.map(|root| root.id()));
    if let Some(log) = &shared.observer.decision_log {
        log.note_refusal(request, None, "the credentials were not accepted");
    }
}
