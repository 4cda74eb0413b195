//! Making a request, and taking it back.

use std::collections::BTreeMap;

use magpie_core::stewardship::Charge;
use magpie_core::{Extent, Holder, Policy, Resource, User, UserId};
use magpie_services::Request;
use magpie_services::program::levels::levels_on;
use magpie_store::now;
use magpie_store::program::access_requests::{self as requests, Answer, Outcome, Wish};
use magpie_store::program::{LetterKind, RequestNews};

use super::{names_in, nearest_on};
use crate::http::OwnParameters;
use crate::operations::error::OperationResult;
use crate::operations::{Context, OperationError};
use crate::routing::SignedIn;
use crate::views::{RequestView, is_member_now};

const MOST_WAITING: usize = 20;
/// This bounds the mail of a user who asks and withdraws by turns.
const MOST_A_DAY: usize = 50;
const MOST_ON_SITE: i64 = 10_000;
const MOST_TOLD: usize = 20;
const DAY: u64 = 86_400;

/// What the caller lacks for a `GET` of a gateway's address.
pub(crate) fn wish_for_address(context: Context<'_>, pasted: &str) -> Wish {
    let policy = context.policy();
    let target = context.config.urls.pasted_target(policy, pasted);
    // Others will read it, so a token must not stay in it.
    let target = OwnParameters::take_from(&target).target;
    let request = Request::new("GET", &target)
        .with_amz_headers(&[])
        .mediated();
    let verdict = context
        .site
        .authorize(context.caller.principal(policy), &request);
    let mut wish = Wish {
        address: Some(OwnParameters::take_from(pasted).target.into_owned()),
        resource_path: request.service_name().into_owned(),
        is_wider_than_needed: true,
        level: None,
        permissions: Vec::new(),
    };
    if let Some(question) = verdict.deciding().map(|answer| answer.question)
        && let Some(resource) = policy.resource(question.resource)
    {
        let mut levels = levels_on(context.site, resource).into_iter();
        match levels.find(|level| level.permissions.contains(&question.permission)) {
            Some(level) => wish.level = Some(level.name.to_owned()),
            None => wish.permissions.push(question.permission),
        }
        wish.resource_path = resource.path();
        wish.is_wider_than_needed = question.extent == Extent::Below || resource.parent().is_none();
    }
    wish
}

/// Stores a request, and mails those who should answer it. One that waits already is not stored again.
pub(crate) fn ask(
    SignedIn(user): &SignedIn,
    context: Context<'_>,
    mut wish: Wish,
    reason: &str,
) -> OperationResult<()> {
    wish.resource_path = names_in(&wish.resource_path).join("/");
    context.write(|transaction| {
        transaction.check_holder(Holder::User(user.id))?;
        let earlier = requests::earlier(transaction, user.id)?;
        let waiting: Vec<_> = earlier.iter().filter(|it| it.answer.is_none()).collect();
        if waiting
            .iter()
            .any(|request| is_repeated(&request.wish, &wish))
        {
            return Ok(());
        }
        let today = earlier.iter().filter(|it| it.created + DAY > now());
        if waiting.len() >= MOST_WAITING
            || today.count() >= MOST_A_DAY
            || requests::count_waiting(transaction)? >= MOST_ON_SITE
        {
            return Err(OperationError::TooManyRequests);
        }
        if context.config.has_mail {
            let news = RequestNews {
                requester: user.name.clone(),
                subject: wish.as_asked().to_owned(),
                text: reason.to_owned(),
                until: None,
            };
            for reader in answerers(transaction.policy(), &wish.resource_path, user.id) {
                requests::tell(transaction, &reader, LetterKind::AccessAsked, news.clone())?;
            }
        }
        Ok(requests::add(
            transaction,
            user.id,
            wish,
            reason.to_owned(),
        )?)
    })
}

/// What an address leads to is left out, or a repeat would tell when that has changed.
fn is_repeated(earlier: &Wish, wish: &Wish) -> bool {
    earlier == wish || (wish.address.is_some() && earlier.address == wish.address)
}

/// The nearest stewards, else the administrators, but never the one who asks.
fn answerers(policy: &Policy, path: &str, requester: UserId) -> Vec<User> {
    let above = nearest_on(policy, path)
        .into_iter()
        .flat_map(Resource::ancestors);
    let stewards = above.map(|resource| Charge::Resource(resource.id()).holders(policy).collect());
    let administrators = Vec::from_iter(policy.roles().administrators.map(Holder::Group));
    let users_among = |holders: Vec<Holder>| {
        let users = holders
            .into_iter()
            .flat_map(|holder| users_of(policy, holder));
        let others = users.filter(|user| !user.disabled && user.id != requester);
        let by_id: BTreeMap<_, _> = others.map(|user| (user.id, user)).collect();
        by_id
            .into_values()
            .take(MOST_TOLD)
            .cloned()
            .collect::<Vec<_>>()
    };
    let mut candidates = stewards.chain([administrators]).map(users_among);
    candidates
        .find(|users| !users.is_empty())
        .unwrap_or_default()
}

fn users_of(policy: &Policy, holder: Holder) -> Vec<&User> {
    match holder {
        Holder::User(id) => Vec::from_iter(policy.user(id)),
        Holder::Group(id) => policy
            .members(id)
            .filter(|user| is_member_now(policy, user.id, id))
            .collect(),
    }
}

/// The caller's requests that wait, and those that were answered lately.
pub(crate) fn own(
    SignedIn(user): &SignedIn,
    context: Context<'_>,
) -> OperationResult<Vec<RequestView>> {
    let requests = requests::of_user(context.store(), user.id)?.into_iter();
    Ok(requests
        .map(|request| RequestView::own(context.policy(), request))
        .collect())
}

pub(crate) fn withdraw(
    SignedIn(user): &SignedIn,
    context: Context<'_>,
    id: u64,
) -> OperationResult<()> {
    context.write(|transaction| {
        let request = requests::find(transaction, id)?.filter(|request| request.user == user.id);
        let answer = Answer {
            outcome: Outcome::Withdrawn,
            word: String::new(),
        };
        let request = request.ok_or_else(|| super::answering::missing(id))?;
        Ok::<_, OperationError>(requests::close(transaction, request, answer)?)
    })
}
