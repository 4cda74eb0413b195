//! The editor's rows: registered and discovered resources as one tree, a level at a time.

use std::collections::BTreeSet;

use actix_http::StatusCode;
use magpie_core::{Extent, Holder, Permission, Principal, Question, Resource, ResourceType};
use magpie_services::ServiceInterface;
use magpie_store::program::Discovered;
use maud::{Markup, html};

use crate::http::{ApiError, ApiResult};
use crate::routing::Call;
use crate::ui::layout::{link, scope_words};
use crate::views::Ruling;

/// How many rows are shown at first, and how many each "Show more" adds.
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

/// The resource that the names lead to, unless it is only discovered.
pub(super) fn registered<'a>(service: Resource<'a>, names: &[String]) -> Option<Resource<'a>> {
    names
        .iter()
        .try_fold(service, |resource, name| resource.child(name))
}

impl<'a> Node<'a> {
    fn name(&self) -> &'a str {
        self.names.last().copied().unwrap_or(self.nearest.name())
    }

    fn child(&self, name: &str) -> Option<Self> {
        let resource = self.nearest.child(name).filter(|_| self.is_registered);
        let found = self
            .discovered
            .and_then(|node| node.children.get_key_value(name));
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
        let mut names = BTreeSet::new();
        if self.is_registered {
            names.extend(self.nearest.children().map(Resource::name));
        }
        if let Some(discovered) = self.discovered {
            names.extend(discovered.children.keys().map(String::as_str));
        }
        names
    }

    fn has_children(&self) -> bool {
        (self.is_registered && self.nearest.has_children())
            || self
                .discovered
                .is_some_and(|node| !node.children.is_empty())
    }

    fn resource_type(&self) -> ResourceType {
        self.discovered
            .and_then(|node| node.resource_type)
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
            return self.row(&self.root, self.root.name());
        }
        let mut found = Vec::new();
        let mut left = vec![self.root.clone()];
        while found.len() <= ROWS
            && let Some(node) = left.pop()
        {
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
            @for node in found.iter().take(ROWS) { (self.row(node, &node.names.join("/"))) }
            @if found.is_empty() { li.muted { "Nothing matches." } }
            @if found.len() > ROWS { li.muted { "More match. Type more of the name." } }
        }
    }

    /// The rows one level under a node.
    pub(super) fn under(&self, names: &[String], limit: Option<usize>) -> ApiResult<Markup> {
        let node = names
            .iter()
            .try_fold(self.root.clone(), |node, name| node.child(name));
        let node =
            node.ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, "There is no such resource"))?;
        let names = node.child_names();
        let limit = limit.unwrap_or(ROWS).min(MOST_ROWS);
        let shown = names.iter().take(limit).filter_map(|name| node.child(name));
        Ok(html! {
            @for child in shown { (self.row(&child, child.name())) }
            @if names.len() > limit {
                li {
                    @if limit < MOST_ROWS {
                        button.quiet data-more=(limit + ROWS) { "Show more" } " "
                    }
                    span.muted { (names.len() - limit) " more, which a search finds too" }
                }
            }
        })
    }

    fn row(&self, node: &Node<'a>, label: &str) -> Markup {
        let name = node.name();
        let resource_type = node.resource_type();
        let child_types = self.interface.children_of(resource_type);
        let child_types: Vec<_> = child_types.iter().map(|child| child.as_str()).collect();
        let page = link(
            self.call,
            &format!("/resources/{}", node.nearest.id().get()),
        );
        let only = self.call.query("only").filter(|name| !name.is_empty());
        let permissions = self
            .interface
            .permissions_on(resource_type)
            .iter()
            .filter(|permission| only.is_none_or(|only| permission.as_str() == only));
        html! {
            li data-path=(serde_json::json!(node.names).to_string())
                data-name=(name)
                data-types=(child_types.join(" "))
                data-page=[node.is_registered.then_some(page)]
            {
                div.row {
                    div.node {
                        @if node.has_children() {
                            button.toggle aria-expanded="false" aria-label={ "Open " (name) } {}
                        } @else {
                            span.toggle {}
                        }
                        span.name { (label) }
                        span.muted { (resource_type.as_str()) }
                        @if !node.is_registered { span.tag { "discovered" } }
                        @if node.has_vanished { span.tag.bad { "vanished" } }
                        button.manage aria-label={ "Manage " (name) } { "⋯" }
                    }
                    div.cells { @for permission in permissions { (self.cell(node, *permission)) } }
                }
            }
        }
    }

    /// The button that shows one permission's state on a node, and where that state comes from.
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
        let look = if ruling.allowed {
            Look::ALLOWED
        } else if source.is_empty() {
            Look::UNSET
        } else {
            Look::DENIED
        };
        html! {
            button class={ "cell " (look.class) @if own.is_some() { " own" } }
                data-permission=(permission)
                title=(ruling.because)
                aria-label={ (permission) ": " (look.state) "; " (ruling.because) }
            {
                (look.sign) " " (permission)
                @if !source.is_empty() { small { (source) } }
            }
        }
    }
}

/// How a cell shows its state: by colour, by sign, and in words for a screen reader.
struct Look {
    class: &'static str,
    sign: &'static str,
    state: &'static str,
}

impl Look {
    const ALLOWED: Self = Self {
        class: "good",
        sign: "✓",
        state: "allowed",
    };
    const DENIED: Self = Self {
        class: "bad",
        sign: "✕",
        state: "denied",
    };
    const UNSET: Self = Self {
        class: "unset",
        sign: "–",
        state: "not allowed",
    };
}
