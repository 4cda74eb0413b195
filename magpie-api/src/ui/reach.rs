//! What a user can reach, until when, and at which address.

use std::collections::BTreeMap;

use magpie_core::{Grant, Permission, Principal, Resource, Scope, User};
use magpie_services::program::levels::{highest_level, levels_on};
use magpie_services::program::{end_text, percent_encode};
use magpie_store::now;
use maud::{Markup, html};

use super::layout::{scope_words, table};
use super::text::{t, tf};
use super::words::level_words;
use crate::routing::Call;

const MOST_ROWS: usize = 200;

/// The resources on which a grant opens something to the user. Denies are left out: they would
/// give hidden names away.
pub(super) fn of(call: &Call, user: &User) -> Markup {
    let policy = call.policy();
    let Some(principal) = policy.principal(user.id).map(|it| it.at(now())) else {
        return html! { p.muted { (t("Nothing yet.")) } };
    };
    if principal.is_administrator() {
        return html! { p { (t("Everything, as an administrator.")) } };
    }
    let mut open = BTreeMap::<String, (Resource<'_>, Grant)>::new();
    for grant in principal
        .holders()
        .flat_map(|holder| policy.grants_of(holder))
    {
        if let Some(resource) = policy.resource(grant.resource)
            && let decision = principal.effective(resource, grant.permission.name)
            && decision.is_allowed()
            && decision.grant == Some(grant)
        {
            open.entry(resource.path()).or_insert((resource, grant));
        }
    }
    let dates = principal.coming_dates();
    let shown = open.values().take(MOST_ROWS);
    let rows = shown.map(|(resource, grant)| row(call, principal, &dates, *resource, *grant));
    let heads = [
        t("Resource"),
        t("Access"),
        t("Until"),
        t("Through"),
        t("Address to paste"),
    ];
    html! {
        (table(&heads, t("Nothing yet."), rows))
        @if open.len() > MOST_ROWS {
            p.muted { (tf("And {count} more.", &[("count", &(open.len() - MOST_ROWS))])) }
        }
    }
}

/// `dates` are those at which the user's access may change.
fn row(
    call: &Call,
    principal: Principal<'_>,
    dates: &[u64],
    resource: Resource<'_>,
    grant: Grant,
) -> Markup {
    let allows =
        |caller: Principal<'_>, name: &Permission| caller.effective(resource, *name).is_allowed();
    let carried = call.site().permissions_on(resource).iter();
    let allowed: Vec<_> = carried.filter(|name| allows(principal, name)).collect();
    let levels = levels_on(call.site(), resource);
    let access = match highest_level(&levels, |name| allowed.contains(&&name)) {
        Some(level) => level_words(level.name),
        None => allowed
            .iter()
            .map(|name| name.as_str())
            .collect::<Vec<_>>()
            .join(", "),
    };
    let end = dates.iter().find(|date| {
        !allowed
            .iter()
            .all(|name| allows(principal.at(**date), name))
    });
    let service = call
        .config()
        .urls
        .public_url(&percent_encode(resource.root().name()));
    let entry_point = call
        .site()
        .interface(resource)
        .map(|it| it.entry_point(resource));
    html! {
        td { (resource.path()) }
        td { (access) @if grant.permission.scope == Scope::Match { ", " (scope_words(Scope::Match)) } }
        td.time { (end.map_or_else(|| t("No end"), |end| end_text(*end))) }
        td { (call.policy().holder_name(grant.holder).unwrap_or_default()) }
        td { code.address { (service) (entry_point.unwrap_or_default()) } }
    }
}
