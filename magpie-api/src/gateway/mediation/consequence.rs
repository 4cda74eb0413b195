//! Noting in the policy what a reply means, such as whose a new job is.

use actix_http::StatusCode;
use actix_http::header::{HeaderMap, LINK};
use magpie_core::Holder;
use magpie_core::network::Network;
use magpie_services::mediation::Mediator;
use magpie_store::Actor;

use super::for_mediator;
use crate::gateway::failure::Failure;
use crate::gateway::off_thread::off_thread;
use crate::gateway::passage::Passage;
use crate::gateway::reply::peek;
use crate::gateway::upstream::Reply;

/// How much of the body of a `201 Created` a mediator is shown.
const LARGEST_CREATED: usize = 1 << 20;

pub(super) async fn follow(
    mediator: &dyn Mediator,
    passage: &Passage<'_>,
    reply: &mut Reply,
) -> Result<(), Failure> {
    let incoming = passage.incoming;
    let mut body = Vec::new();
    if reply.head.status == StatusCode::CREATED {
        body = peek(reply, LARGEST_CREATED).await?;
    }
    let mut shown = for_mediator(&reply.head, body);
    shown.location = shown.location.or_else(|| monitor_link(&reply.head.headers));
    let Some(consequence) = mediator.consequence(&incoming.request, &shown) else {
        return Ok(());
    };
    let unrecorded = || Failure::backend("the gateway could not record what it has done");
    let policy = passage.snapshot.policy();
    let caller = incoming.caller.principal(policy);
    let holder = match caller.user().filter(|_| !caller.is_anonymous()) {
        // Whoever is not linked has no account here, so their job opens to all of their node who know its id.
        Some(user) => Network::of(policy)
            .node(user.id)
            .map_or(Holder::User(user.id), |node| Holder::Group(node.group)),
        None => Holder::Group(policy.roles().anonymous_group.ok_or_else(unrecorded)?),
    };
    let actor = Actor::new(format!(
        "gateway for {}",
        incoming.caller.audit_name(policy)
    ));
    let store = incoming.shared.policy.store.clone();
    let service = passage.destination.root().id();
    off_thread(move || {
        store.edit(&actor, |draft| consequence.apply(draft, service, holder)).map_err(|error| {
            tracing::error!(cause = ?error.to_string(), "a reply's consequence cannot be recorded");
            unrecorded()
        })
    })
    .await
}

/// The target of `Link: <…>; rel=monitor`, by which OGC API Processes names a job that has run at once.
fn monitor_link(headers: &HeaderMap) -> Option<String> {
    let lines = headers.get_all(LINK).filter_map(|line| line.to_str().ok());
    let mut links = lines
        .flat_map(|line| line.split('<').skip(1))
        .filter_map(|link| link.split_once('>'));
    let is_monitor = |parameter: &str| {
        parameter
            .replace([' ', '"'], "")
            .eq_ignore_ascii_case("rel=monitor")
    };
    let (target, _) = links.find(|(_, parameters)| parameters.split([';', ',']).any(is_monitor))?;
    Some(target.to_owned())
}
