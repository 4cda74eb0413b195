//! The editor's rows: registered and discovered resources as one tree, a level at a time.

use std::collections::BTreeSet;

use actix_http::StatusCode;
use magpie_core::{Extent, Holder, Permission, Principal, Question, Resource, ResourceType};
use magpie_services::ServiceInterface;
use magpie_store::program::Discovered;
use maud::{Markup, html};

use super::scope_words;
use crate::explanation::Ruling;
use crate::http::{ApiError, ApiResult};
use crate::routing::Call;
use crate::ui::layout::link;

const ROWS: usize = 100;
const MOST_ROWS: usize = 5000;

pub(super) struct Tree<'a> {
    call: &'a Call,
    holder: Holder,
    principal: Principal<'a>,
    interface: &'a dyn ServiceInterface,
    root: Node<'a>,
}

#[derive(Clone)]
struct Node<'a> {
    names: Vec<&'a str>,
    /// The resource itself, or the nearest above a node that is only discovered.
    nearest: Resource<'a>,
    is_registered: bool,
    has_vanished: bool,
    discovered: Option<&'a Discovered>,
}

pub(super) fn registered<'a>(service: Resource<'a>, names: &[String]) -> Option<Resource<'a>> {
    names
        .iter()
        .try_fold(service, |resource, name| resource.child(name))
}

impl<'a> Node<'a> {
    fn child(&self, name: &str) -> Option<Self> {
        let resource = self.nearest.child(name).filter(|_| self.is_registered);
        let found = self
            .discovered
            .and_then(|it| it.children.get_key_value(name));
        let name = resource
            .map(Resource::name)
            .or(found.map(|(name, _)| name.as_str()))?;
        Some(Self {
            names: [&self.names[..], &[name]].concat(),
            nearest: resource.unwrap_or(self.nearest),
            is_registered: resource.is_some(),
            has_vanished: resource.zip(self.discovered).is_some_and(|(child, node)| {
                !node.children.contains_key(name) && node.lacks(child)
            }),
            discovered: found.map(|(_, node)| node),
        })
    }

    fn child_names(&self) -> BTreeSet<&'a str> {
        let registered = self
            .is_registered
            .then(|| self.nearest.children().map(Resource::name));
        let discovered = self
            .discovered
            .into_iter()
            .flat_map(|it| it.children.keys().map(String::as_str));
        registered.into_iter().flatten().chain(discovered).collect()
    }

    fn has_children(&self) -> bool {
        (self.is_registered && self.nearest.has_children())
            || self.discovered.is_some_and(|it| !it.children.is_empty())
    }

    fn resource_type(&self) -> ResourceType {
        self.discovered
            .and_then(|it| it.resource_type)
            .filter(|_| !self.is_registered)
            .unwrap_or(self.nearest.resource_type())
    }
}

impl<'a> Tree<'a> {
    pub(super) fn new(
        call: &'a Call,
        holder: Holder,
        discovered: &'a Discovered,
    ) -> ApiResult<Self> {
        let service = call.service()?;
        let principal = call.policy().principal_of(holder).ok_or_else(|| {
            ApiError::new(StatusCode::NOT_FOUND, "There is no such user or group")
        })?;
        let root = Node {
            names: Vec::new(),
            nearest: service,
            is_registered: true,
            has_vanished: false,
            discovered: Some(discovered),
        };
        Ok(Self {
            call,
            holder,
            principal,
            interface: call.site().interface(service)?,
            root,
        })
    }

    /// The service, or what a search finds.
    pub(super) fn top(&self) -> Markup {
        let wanted = self
            .call
            .query("q")
            .unwrap_or_default()
            .trim()
            .to_lowercase();
        if wanted.is_empty() {
            return self.row(&self.root, false);
        }
        let (mut found, mut left) = (Vec::new(), vec![self.root.clone()]);
        while let Some(node) = left.pop().filter(|_| found.len() <= ROWS) {
            // What is under a match is opened from it.
            if node.names.join("/").to_lowercase().contains(&wanted) {
                found.push(node);
            } else {
                left.extend(
                    node.child_names()
                        .into_iter()
                        .rev()
                        .filter_map(|name| node.child(name)),
                );
            }
        }
        html! {
            @for node in found.iter().take(ROWS) { (self.row(node, true)) }
            @if found.is_empty() { li.muted { "Nothing matches." } }
            @if found.len() > ROWS { li.muted { "More match. Type more of the name." } }
        }
    }

    pub(super) fn under(&self, names: &[String], limit: Option<usize>) -> ApiResult<Markup> {
        let node = names
            .iter()
            .try_fold(self.root.clone(), |node, name| node.child(name));
        let node =
            node.ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, "There is no such resource"))?;
        let (children, limit) = (node.child_names(), limit.unwrap_or(ROWS).min(MOST_ROWS));
        Ok(html! {
            @for child in children.iter().take(limit).filter_map(|name| node.child(name)) { (self.row(&child, false)) }
            @if children.len() > limit { li {
                @if limit < MOST_ROWS { button.quiet data-more=(limit + ROWS) { "Show more" } " " }
                span.muted { (children.len() - limit) " more, which a search finds too" }
            } }
        })
    }

    fn row(&self, node: &Node<'a>, with_path: bool) -> Markup {
        let name = node.names.last().copied().unwrap_or(node.nearest.name());
        let (kind, only) = (
            node.resource_type(),
            self.call.query("only").filter(|it| !it.is_empty()),
        );
        let types: Vec<_> = self
            .interface
            .children_of(kind)
            .iter()
            .map(|it| it.as_str())
            .collect();
        let page = node.is_registered.then(|| {
            link(
                self.call,
                &format!("/resources/{}", node.nearest.id().get()),
            )
        });
        let permissions = self
            .interface
            .permissions_on(kind)
            .iter()
            .filter(|it| only.is_none_or(|only| it.to_string() == only));
        html! {
            li data-path=(serde_json::json!(node.names).to_string()) data-name=(name) data-types=(types.join(" ")) data-page=[page] {
                div.row {
                    div.node {
                        @if node.has_children() { button.toggle aria-expanded="false" aria-label={ "Open " (name) } {} } @else { span.toggle {} }
                        span.name { @if with_path { (node.names.join("/")) } @else { (name) } }
                        span.muted { (kind.as_str()) }
                        @if !node.is_registered { span.tag { "discovered" } }
                        @if node.has_vanished { span.tag.bad { "vanished" } }
                        button.manage aria-label={ "Manage " (name) } { "⋯" }
                    }
                    div.cells { @for permission in permissions { (self.cell(node, *permission)) } }
                }
            }
        }
    }

    fn cell(&self, node: &Node<'a>, permission: Permission) -> Markup {
        let decision = if node.is_registered {
            self.principal.effective(node.nearest, permission)
        } else {
            self.principal
                .decide(Question::new(permission, node.nearest.id(), Extent::Below))
        };
        let own = node
            .nearest
            .grant(self.holder, permission)
            .filter(|_| node.is_registered);
        let ruling = Ruling::new(self.call.policy(), permission, decision);
        let source = match (own, &ruling.grant) {
            (Some(own), _) if decision.grant == Some(own) => {
                format!("set here, {}", scope_words(own.permission.scope))
            }
            (Some(_), _) => "set here, but overruled".to_owned(),
            (None, Some(grant)) => {
                format!(
                    "from {} on {}",
                    grant.holder_name,
                    grant.resource_path.rsplit('/').next().unwrap_or_default()
                )
            }
            (None, None) if ruling.allowed => "administrator".to_owned(),
            (None, None) => String::new(),
        };
        let (class, sign, state) = match (ruling.allowed, source.is_empty()) {
            (true, _) => ("good", "✓", "allowed"),
            (false, false) => ("bad", "✕", "denied"),
            (false, true) => ("unset", "–", "not allowed"),
        };
        html! {
            button class={ "cell " (class) @if own.is_some() { " own" } } data-permission=(permission) title=(ruling.because) aria-label={ (permission) ": " (state) "; " (ruling.because) } {
                (sign) " " (permission) @if !source.is_empty() { small { (source) } }
            }
        }
    }
}
