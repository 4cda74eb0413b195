//! Following the mediator of a service's type.

mod compose;
mod consequence;
mod cursors;
mod recollections;

use actix_http::{Payload, ResponseHead, StatusCode};
use magpie_services::listing::ListingContext;
use magpie_services::mediation::{self, Course, Mediator};

pub(crate) use self::cursors::Cursors;
pub(crate) use self::recollections::Recollections;
use super::failure::Failure;
use super::judge::Incoming;
use super::outbound::Outbound;
use super::passed::Body;
use super::signature;
use super::upstream::Reply;
use crate::http::{Raw, Response, header};

/// The reply to an allowed request: the backend's, or one that is made of several of those.
pub(super) async fn mediate(
    mediator: &dyn Mediator,
    outbound: Outbound<'_>,
    body: Body,
    payload: Payload,
) -> Result<Reply, Failure> {
    let passage = outbound.passage;
    let incoming = passage.incoming;
    let caller = incoming.caller.principal(passage.snapshot.policy());
    // No course depends on the public URL.
    let context = ListingContext::new(passage.destination, incoming.request, "");
    let (target, headers) = match mediator.course(&context, caller) {
        Course::AsSent => (None, Vec::new()),
        Course::Respelled { target, headers } => (Some(target), headers),
        _ => return Box::pin(compose::compose(outbound, body)).await,
    };
    let mut upload = outbound.upload(body, payload);
    let mut about_body = None;
    if passage.signing_region().is_some() {
        about_body = Some(signature::check_upload(incoming, &mut upload)?);
    }
    let mut replacements: Vec<_> = headers
        .iter()
        .map(|(name, value)| (*name, Some(value.as_str())))
        .collect();
    replacements.extend(
        about_body
            .iter()
            .flat_map(signature::AboutBody::replacements),
    );
    let head = match &target {
        Some(target) => outbound.head_at(target, &replacements)?,
        None => outbound.head_as_sent(&replacements)?,
    };

    let service = passage.destination.root().id();
    let _writing = passage
        .handling
        .outdates_names
        .then(|| incoming.shared.recollections.writing(service));
    let mut reply = outbound.send(head, upload).await?;
    signature::check_reply(outbound, &mut reply).await?;
    if reply.head.status.is_success() && mediator.watches(&incoming.request) {
        Box::pin(consequence::follow(mediator, passage, &mut reply)).await?;
    }
    Ok(reply)
}

/// What the type says in place of a denial, or else the failure.
pub(super) fn answer_denied(
    incoming: &Incoming<'_>,
    failure: Failure,
) -> Result<Response, Failure> {
    if !matches!(failure, Failure::Refused { refusal: None, .. }) {
        return Err(failure);
    }
    let snapshot = incoming.shared.policy.store.snapshot();
    let answer = snapshot
        .site()
        .destination(&incoming.request)
        .and_then(|destination| {
            let context = ListingContext::new(destination, incoming.request, "");
            let caller = incoming.caller.principal(snapshot.policy());
            destination
                .interface()
                .mediator()?
                .answer_denied(&context, caller)
        });
    let answer = answer.ok_or(failure)?;
    let answer = Raw::new(status_of(answer.status), &answer.content_type, answer.body);
    Ok(answer.with("cache-control", "no-store").into_response())
}

fn status_of(number: u16) -> StatusCode {
    StatusCode::from_u16(number).unwrap_or(StatusCode::BAD_GATEWAY)
}

/// A backend's reply as a mediator sees it.
fn for_mediator(head: &ResponseHead, body: Vec<u8>) -> mediation::Reply {
    let content_type = header(&head.headers, "content-type").unwrap_or_default();
    let mut reply = mediation::Reply::new(head.status.as_u16(), content_type, body);
    reply.location = header(&head.headers, "location").map(str::to_owned);
    reply
}
