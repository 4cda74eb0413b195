//! Approving and declining requests.

use magpie_core::stewardship::Authority;
use magpie_core::{
    Access, Grant, Holder, Period, Permission, PermissionSet, Policy, ResourceId, Scope, UserId,
};
use magpie_services::program::calendar::checked_period;
use magpie_services::program::levels::level_named;
use magpie_services::program::{NewPath, TypeGuess, end_text, period_suffix};
use magpie_services::{Draft, Kind, RuleError};
use magpie_store::program::access_requests::{self as requests, AccessRequest, Answer, Outcome};
use magpie_store::program::{Discovered, LetterKind, RequestNews, shared_discovery};
use magpie_store::{Transaction, now};

use super::{names_in, nearest_on};
use crate::operations::error::OperationResult;
use crate::operations::resources::nearest;
use crate::operations::{Context, OperationError};
use crate::routing::SignedIn;
use crate::views::RequestView;

/// How a request is approved. `None` takes what was asked for.
pub(crate) struct Approval<'a> {
    pub(crate) resource_path: Option<&'a str>,
    pub(crate) level: Option<&'a str>,
    pub(crate) period: Period,
    pub(crate) word: &'a str,
}

/// The requests that wait, and that the caller may answer.
pub(crate) fn to_answer(
    SignedIn(user): &SignedIn,
    context: Context<'_>,
) -> OperationResult<Vec<RequestView>> {
    let policy = context.policy();
    let authority = context.authority_in(policy);
    if !authority.is_total() && authority.resources(policy).is_empty() {
        return Ok(Vec::new());
    }
    let waiting = requests::waiting(context.store())?.into_iter();
    Ok(waiting
        .filter(|request| {
            request.user != user.id && covers(&authority, policy, &request.wish.resource_path)
        })
        .map(|request| RequestView::whole(policy, request))
        .collect())
}

pub(crate) fn approve(
    SignedIn(user): &SignedIn,
    context: Context<'_>,
    id: u64,
    approval: &Approval<'_>,
) -> OperationResult<()> {
    // A large tree is parsed before the write, which would hold up all others.
    let request = context.write_in_charge(|transaction, authority| {
        answerable(transaction, authority, user.id, id)
    })?;
    let wish = &request.wish;
    let path = match approval.resource_path {
        None if wish.is_wider_than_needed => {
            let cause =
                "the address needs less than its nearest resource; name the resource to grant";
            return Err(RuleError::Invalid(Kind::Request, cause.to_owned()).into());
        }
        path => path.unwrap_or(&wish.resource_path),
    };
    if !covers(
        &context.authority_in(context.policy()),
        context.policy(),
        path,
    ) {
        return Err(OperationError::NotAllowed);
    }
    let missing = || RuleError::Missing(Kind::Resource, path.to_owned());
    let service = nearest_on(context.policy(), path)
        .ok_or_else(missing)?
        .root()
        .id();
    let discovered = shared_discovery(context.store(), service)?.tree;

    context.write_in_charge(|transaction, authority| {
        answerable(transaction, authority, user.id, id)?;
        let names = names_in(path);
        let resource = register(
            transaction,
            &discovered,
            service,
            names.get(1..).unwrap_or_default(),
        )?;
        let permissions = match approval.level.or(wish.level.as_deref()) {
            Some(name) => {
                level_named(transaction.site(), transaction.resource(resource)?, name)?.permissions
            }
            None => wish.permissions.clone(),
        };
        let period = checked_period(transaction, approval.period)?;
        allow(transaction, request.user, resource, &permissions, period)?;
        let answer = Answer {
            outcome: Outcome::Approved,
            word: approval.word.to_owned(),
        };
        close(
            context,
            transaction,
            request.clone(),
            answer,
            period.end().map(end_text),
        )
    })
}

pub(crate) fn decline(
    SignedIn(user): &SignedIn,
    context: Context<'_>,
    id: u64,
    word: &str,
) -> OperationResult<()> {
    context.write_in_charge(|transaction, authority| {
        let request = answerable(transaction, authority, user.id, id)?;
        let answer = Answer {
            outcome: Outcome::Declined,
            word: word.to_owned(),
        };
        close(context, transaction, request, answer, None)
    })
}

fn covers(authority: &Authority, policy: &Policy, path: &str) -> bool {
    authority.is_total()
        || nearest_on(policy, path).is_some_and(|resource| authority.covers(resource))
}

/// Only an administrator learns that a request does not wait.
fn answerable(
    transaction: &mut Transaction<'_>,
    authority: &Authority,
    caller: UserId,
    id: u64,
) -> OperationResult<AccessRequest> {
    match requests::find(transaction, id)? {
        Some(request) if request.user == caller => Err(OperationError::OwnRequest),
        Some(request) if covers(authority, transaction.policy(), &request.wish.resource_path) => {
            Ok(request)
        }
        None if authority.is_total() => Err(missing(id)),
        _ => Err(OperationError::NotAllowed),
    }
}

pub(super) fn missing(id: u64) -> OperationError {
    RuleError::Missing(Kind::Request, id.to_string()).into()
}

/// The resource at these names. What is missing gets the type that discovery found, or else the usual one.
fn register(
    draft: &mut Draft,
    discovered: &Discovered,
    service: ResourceId,
    names: &[&str],
) -> Result<ResourceId, RuleError> {
    let (reached, rest) = nearest(draft.resource(service)?, names);
    let reached = reached.id();
    match rest.split_last() {
        None => Ok(reached),
        Some(_) if discovered.at(names).is_some() => discovered.create(draft, service, names),
        Some((name, above)) => {
            let path = NewPath {
                above,
                name,
                resource_type: None,
                display_name: None,
                guess: TypeGuess::Usual,
            };
            path.create(draft, reached)
        }
    }
}

/// The one period that stands for a grant's and another. A holder has only one grant of a name on a resource, so
/// there is none if that would lift a deny, bridge a gap, or widen an allow for longer than is approved.
fn joined(held: Grant, period: Period) -> Option<Period> {
    let bounds = |period: Period| {
        (
            period.start().unwrap_or(0),
            period.end().unwrap_or(u64::MAX),
        )
    };
    let ((old_start, old_end), (start, end)) = (bounds(held.period), bounds(period));
    let whole = Period::new(
        Some(old_start.min(start)),
        Some(old_end.max(end)).filter(|end| *end < u64::MAX),
    )?;
    let can_join = held.permission.access == Access::Allow
        && start <= old_end
        && old_start <= end
        && (held.permission.scope == Scope::Recursive || whole == period);
    can_join.then_some(whole)
}

/// An approval never shortens what the user has, and opens nothing outside its own dates.
fn allow(
    draft: &mut Draft,
    user: UserId,
    resource: ResourceId,
    names: &[Permission],
    period: Period,
) -> Result<(), RuleError> {
    if names.is_empty() {
        return Err(RuleError::Invalid(Kind::Level, "choose one".to_owned()));
    }
    for &name in names {
        let grant = Grant::new(Holder::User(user), resource, PermissionSet::from(name));
        let held = draft.resource(resource)?.grant(grant.holder, name);
        let period = match held.filter(|held| !held.period.has_ended(now())) {
            None => period,
            Some(held) => joined(held, period).ok_or_else(|| {
                let dates = period_suffix(held.period);
                let cause = format!(
                    "the user has {}{dates} there; change that first",
                    held.permission
                );
                RuleError::Invalid(Kind::Request, cause)
            })?,
        };
        draft.set_grant(grant.during(period))?;
    }
    Ok(())
}

fn close(
    context: Context<'_>,
    transaction: &mut Transaction<'_>,
    request: AccessRequest,
    answer: Answer,
    until: Option<String>,
) -> OperationResult<()> {
    if context.config.has_mail {
        let reader = transaction.real_user(request.user)?.clone();
        let kind = match answer.outcome {
            Outcome::Approved => LetterKind::AccessApproved,
            Outcome::Declined | Outcome::Withdrawn => LetterKind::AccessDeclined,
        };
        let news = RequestNews {
            requester: reader.name.clone(),
            subject: request.wish.as_asked().to_owned(),
            text: answer.word.clone(),
            until,
        };
        requests::tell(transaction, &reader, kind, news)?;
    }
    Ok(requests::close(transaction, request, answer)?)
}
