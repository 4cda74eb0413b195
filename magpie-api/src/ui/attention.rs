//! What needs an administrator's or a steward's attention.

use magpie_core::stewardship::Authority;
use magpie_core::{Holder, Period};
use magpie_services::program::end_text;
use magpie_store::now;
use magpie_store::program::{discovery_errors, inventory_attempts};
use maud::{Markup, html};

use super::layout::{item, link};
use super::text::{t, tf, tn};
use super::words::holder_words;
use crate::http::ApiResult;
use crate::operations::{access_requests, webhooks};
use crate::routing::{Admin, Call, SignedIn};

/// How many seconds ahead an end is told.
const SOON: u64 = 14 * 86_400;
const MOST_ENDS: usize = 20;

/// A line of the list, with the path of the page that deals with it.
type Matter = (String, String);

/// Nothing, for a caller who is in charge of nothing.
pub(super) fn section(call: &Call, caller: &SignedIn) -> ApiResult<Markup> {
    let authority = call.authority();
    if !authority.is_total()
        && authority.resources(call.policy()).is_empty()
        && authority.groups().next().is_none()
    {
        return Ok(html! {});
    }
    let mut matters = Vec::new();
    if let count @ 1.. = access_requests::to_answer(caller, call.context())?.len() {
        let text = tn(
            count,
            "{count} request for access waits",
            "{count} requests for access wait",
        );
        matters.push((text, "/requests".to_owned()));
    }
    if let Ok(admin) = call.admit() {
        matters.extend(of_site(&admin, call)?);
    }
    let ends = coming_ends(call, &authority);
    let more = ends.len().saturating_sub(MOST_ENDS);
    matters.extend(ends.into_iter().take(MOST_ENDS));
    Ok(html! { section.card #attention {
        h2 { (t("Needs attention")) }
        @if matters.is_empty() {
            p.muted { (t("Nothing waits, nothing fails, and no access ends in the next 14 days.")) }
        } @else {
            ul.matters { @for (text, path) in matters { li { a href=(link(call, &path)) { (text) } } } }
        }
        @if more > 0 { p.muted { (tf("And {count} more.", &[("count", &more)])) } }
    } })
}

fn of_site(admin: &Admin, call: &Call) -> ApiResult<Vec<Matter>> {
    let mut matters = Vec::new();
    if let count @ 1.. = call
        .store()
        .registrations()?
        .iter()
        .filter(|it| it.is_confirmed())
        .count()
    {
        let text = tn(
            count,
            "{count} registration waits",
            "{count} registrations wait",
        );
        matters.push((text, "/users".to_owned()));
    }
    if let count @ 1.. = webhooks::failed(admin, call.context())?.len() {
        let text = tn(
            count,
            "{count} webhook call has failed",
            "{count} webhook calls have failed",
        );
        matters.push((text, "/webhooks".to_owned()));
    }
    let attempts = inventory_attempts(call.store())?.into_iter();
    let mut failures: Vec<_> = attempts
        .filter_map(|(id, attempt)| Some((id, attempt.error?)))
        .collect();
    failures.extend(discovery_errors(call.store())?);
    failures.sort_by_key(|(id, _)| *id);
    failures.dedup_by_key(|(id, _)| *id);
    for (id, error) in failures {
        if let Some(service) = call.policy().resource(id) {
            let text = tf(
                "The backend of {name} fails: {error}",
                &[("name", &service.name()), ("error", &error)],
            );
            matters.push((text, item("/services", service.name())));
        }
    }
    Ok(matters)
}

/// The grants and memberships in the caller's charge that end soon, the first to end first.
fn coming_ends(call: &Call, authority: &Authority) -> Vec<Matter> {
    let policy = call.policy();
    let end_of = |period: Period| period.end().filter(|end| *end < now() + SOON);
    let mut ends = Vec::new();
    for grant in policy.dated_grants() {
        if let Some(end) = end_of(grant.period)
            && let Some(resource) = policy
                .resource(grant.resource)
                .filter(|it| authority.covers(*it))
        {
            let holder = holder_words(policy, grant.holder);
            let text = tf(
                "{date}: a grant of {holder} on {path} ends",
                &[
                    ("date", &end_text(end)),
                    ("holder", &holder),
                    ("path", &resource.path()),
                ],
            );
            ends.push((end, (text, format!("/resources/{}", resource.id()))));
        }
    }
    for (user, group, period) in policy.dated_memberships() {
        if let Some(end) = end_of(period).filter(|_| authority.manages(group)) {
            let [user, group] = [Holder::User(user), Holder::Group(group)]
                .map(|it| policy.holder_name(it).unwrap_or_default());
            let text = tf(
                "{date}: {user} leaves group {group}",
                &[("date", &end_text(end)), ("user", &user), ("group", &group)],
            );
            ends.push((end, (text, item("/groups", group))));
        }
    }
    // A level is several grants that end together.
    ends.sort();
    ends.dedup();
    ends.into_iter().map(|(_, matter)| matter).collect()
}
