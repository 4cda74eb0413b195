//! One line of the editor: a resource, the holder's level on it, and who else has access.

use actix_http::StatusCode;
use magpie_core::{
    Access, Decision, Extent, Grant, Holder, Period, Permission, Principal, Question, Resource,
};
use magpie_services::program::levels::highest_level;
use magpie_services::program::{end_text, start_text};
use magpie_services::{Level, ServiceInterface};
use magpie_store::now;
use maud::{Markup, html};
use serde_json::json;

use super::node::Node;
use crate::http::{ApiError, ApiResult};
use crate::routing::Call;
use crate::ui::layout::{link, scope_words};
use crate::ui::text::{t, tf, translated};
use crate::ui::words::{level_words, period_words};
use crate::views::Ruling;

/// How many other holders a line names, and among how many grants it looks for them.
const MOST_OTHERS: usize = 3;
const MOST_CANDIDATES: usize = 200;

pub(super) struct Rows<'a> {
    call: &'a Call,
    holder: Holder,
    principal: Principal<'a>,
    interface: &'a dyn ServiceInterface,
}

/// What a button shows of one permission, or of a level.
struct Standing {
    is_allowed: bool,
    /// The holder's own grant on this very node, even if it does not decide.
    own: Option<Grant>,
    decision: Decision,
}

impl<'a> Rows<'a> {
    pub(super) fn new(call: &'a Call, holder: Holder) -> ApiResult<Self> {
        let missing = || ApiError::new(StatusCode::NOT_FOUND, "There is no such user or group");
        Ok(Self {
            call,
            holder,
            principal: call
                .policy()
                .principal_of(holder)
                .ok_or_else(missing)?
                .at(now()),
            interface: call.site().interface(call.service()?)?,
        })
    }

    pub(super) fn row(&self, node: &Node<'a>, label: &str) -> Markup {
        let name = node.name();
        let resource_type = node.resource_type();
        let child_types = self.interface.children_of(resource_type).iter();
        let child_types: Vec<_> = child_types.map(|child| child.as_str()).collect();
        let page = node
            .is_registered
            .then(|| link(self.call, &format!("/resources/{}", node.nearest.id())));
        let only = self.call.query("only").filter(|name| !name.is_empty());
        let permissions = self.interface.permissions_on(resource_type);
        let shown = permissions
            .iter()
            .filter(|it| only.is_none_or(|only| it.as_str() == only));
        let levels = self.interface.levels(resource_type);
        let others = self.others(node, &levels);
        html! {
            li data-path=(json!(node.names).to_string()) data-name=(name)
                data-types=(child_types.join(" ")) data-page=[&page] {
                div.row {
                    div.node {
                        @if node.has_children() {
                            button.toggle aria-expanded="false" aria-label=(tf("Open {name}", &[("name", &name)])) {}
                        } @else { span.toggle {} }
                        span.name { (label) }
                        @if let Some(shown_as) = node.display_name() { span { (shown_as) } }
                        span.muted { (translated(resource_type.as_str())) }
                        @if !node.is_registered { span.tag { (t("discovered")) } }
                        @if node.has_vanished { span.tag.bad { (t("vanished")) } }
                        @if page.is_some() || self.call.principal().is_administrator() {
                            button.manage aria-label=(tf("Manage {name}", &[("name", &name)])) { "⋯" }
                        }
                    }
                    span.others.muted {
                        @if !others.is_empty() { (tf("Also: {holders}", &[("holders", &others.join(", "))])) }
                    }
                    (self.level_cell(node, &levels, permissions))
                    button.unfold aria-expanded=(only.is_some())
                        aria-label=(tf("Single permissions on {name}", &[("name", &name)])) { (t("Single permissions")) }
                    div.cells hidden[only.is_none()] { @for permission in shown { (self.cell(node, *permission)) } }
                }
            }
        }
    }

    fn standing(&self, node: &Node<'a>, permission: Permission) -> Standing {
        let decision = decide(self.principal, node, permission);
        Standing {
            is_allowed: decision.is_allowed(),
            own: node
                .nearest
                .grant(self.holder, permission)
                .filter(|_| node.is_registered),
            decision,
        }
    }

    /// The button that shows the holder's level, and offers the others.
    fn level_cell(&self, node: &Node<'a>, levels: &[Level], permissions: &[Permission]) -> Markup {
        let standings: Vec<_> = permissions
            .iter()
            .map(|name| (*name, self.standing(node, *name)))
            .collect();
        let allows = |wanted| {
            standings
                .iter()
                .any(|(name, it)| *name == wanted && it.is_allowed)
        };
        let level = highest_level(levels, allows);
        let allowed_count = standings.iter().filter(|(_, it)| it.is_allowed).count();
        let text = match level {
            Some(level) if allowed_count > level.permissions.len() => {
                format!("{} +", level_words(level.name))
            }
            Some(level) => level_words(level.name),
            None if allowed_count > 0 => t("some permissions"),
            None => t("no access"),
        };
        // The most telling of them: an allow before a deny, and the holder's own before another's.
        let telling = standings
            .iter()
            .map(|(_, it)| it)
            .max_by_key(|it| (it.is_allowed, it.own.is_some(), it.decision.grant.is_some()));
        let Some(telling) = telling else {
            return html! {};
        };
        let mut source = self.source(telling);
        // A folded line must not hide a deny that is set on it.
        let is_denied_here = |standing: &Standing| {
            standing
                .own
                .is_some_and(|own| own.permission.access == Access::Deny)
        };
        if telling.is_allowed
            && standings
                .iter()
                .any(|(_, standing)| is_denied_here(standing))
        {
            source = tf("{source}; more is denied here", &[("source", &source)]);
        }
        let choices: Vec<_> = levels
            .iter()
            .map(|level| (level.name, level_words(level.name)))
            .collect();
        let title = tf("Level on {name}", &[("name", &node.name())]);
        let (class, sign) = look(telling);
        let period = telling.own.map_or(Period::ALWAYS, |own| own.period);
        html! {
            button class={ "cell level " (class) } data-levels=(json!(choices).to_string()) data-title=(title)
                data-from=[period.start().map(start_text)] data-until=[period.end().map(end_text)]
                aria-label={ (title) ": " (text) "; " (source) } {
                (sign) " " (text) " " small { (source) }
            }
        }
    }

    /// The button that shows one permission's state on a node, and where that state comes from.
    fn cell(&self, node: &Node<'a>, permission: Permission) -> Markup {
        let standing = self.standing(node, permission);
        let because =
            translated(&Ruling::new(self.call.policy(), permission, standing.decision).because);
        let state = if standing.is_allowed {
            t("Allowed")
        } else {
            t("Refused")
        };
        let title = tf(
            "{permission} on {name}",
            &[("permission", &permission), ("name", &node.name())],
        );
        let (class, sign) = look(&standing);
        let period = standing.own.map_or(Period::ALWAYS, |own| own.period);
        html! {
            button class={ "cell " (class) } data-permission=(permission) data-title=(title) title=(because)
                data-from=[period.start().map(start_text)] data-until=[period.end().map(end_text)]
                aria-label={ (permission) ": " (self.source(&standing)) "; " (state) "; " (because) } {
                (sign) " " (permission) " " small { (self.source(&standing)) }
            }
        }
    }

    fn source(&self, standing: &Standing) -> String {
        let policy = self.call.policy();
        let (text, grant) = match (standing.own, standing.decision.grant) {
            (Some(own), deciding) if deciding == Some(own) || !own.period.contains(now()) => (
                tf(
                    "set here, {scope}",
                    &[("scope", &scope_words(own.permission.scope))],
                ),
                own,
            ),
            (Some(_), _) => return t("set here, but overruled"),
            (None, Some(grant)) => {
                let holder = policy.holder_name(grant.holder).unwrap_or_default();
                let place = policy.resource(grant.resource).map_or("", Resource::name);
                (
                    tf(
                        "from {holder} on {place}",
                        &[("holder", &holder), ("place", &place)],
                    ),
                    grant,
                )
            }
            (None, None) if standing.is_allowed => return t("administrator"),
            (None, None) => return String::new(),
        };
        match period_words(grant.period) {
            dates if dates.is_empty() => text,
            dates => format!("{text}, {dates}"),
        }
    }

    /// The other holders whose own grants, here or above, give them something on the node.
    fn others(&self, node: &Node<'a>, levels: &[Level]) -> Vec<String> {
        let policy = self.call.policy();
        let grants = node.nearest.ancestors().flat_map(Resource::grants);
        let allows = grants.filter(|grant| {
            grant.holder != self.holder && grant.permission.access == Access::Allow
        });
        let mut named = Vec::new();
        let mut others = Vec::new();
        for grant in allows.take(MOST_CANDIDATES) {
            let Some(other) = policy.principal_of(grant.holder).map(|it| it.at(now())) else {
                continue;
            };
            if named.contains(&grant.holder)
                || !decide(other, node, grant.permission.name).is_allowed()
            {
                continue;
            }
            if named.len() == MOST_OTHERS {
                others.push("…".to_owned());
                break;
            }
            named.push(grant.holder);
            let name = policy.holder_name(grant.holder).unwrap_or_default();
            others.push(
                match highest_level(levels, |it| decide(other, node, it).is_allowed()) {
                    Some(level) => format!("{name} ({})", level_words(level.name)),
                    None => name.to_owned(),
                },
            );
        }
        others
    }
}

fn decide(principal: Principal<'_>, node: &Node<'_>, permission: Permission) -> Decision {
    let extent = if node.is_registered {
        Extent::Exact
    } else {
        Extent::Below
    };
    principal.decide(Question::new(permission, node.nearest.id(), extent))
}

/// A button's classes, and the sign that tells its state without colour.
fn look(standing: &Standing) -> (String, &'static str) {
    let (class, sign) = match standing.decision.grant {
        _ if standing.is_allowed => ("good", "✓"),
        Some(_) => ("bad", "✕"),
        None => ("unset", "–"),
    };
    let own = if standing.own.is_some() { " own" } else { "" };
    (format!("{class}{own}"), sign)
}
