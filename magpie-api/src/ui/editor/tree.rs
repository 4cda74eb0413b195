//! Which rows the editor shows: the caller's part of the tree, a level at a time.

use actix_http::StatusCode;
use magpie_core::Holder;
use magpie_core::stewardship::Authority;
use magpie_store::program::Discovered;
use maud::{Markup, html};

use super::node::Node;
use super::row::Rows;
use crate::http::{ApiError, ApiResult};
use crate::routing::Call;
use crate::ui::text::{t, tf};

/// How many rows are shown at first, and how many each "Show more" adds.
const ROWS: usize = 100;
const MOST_ROWS: usize = 5000;

pub(super) struct Tree<'a> {
    call: &'a Call,
    authority: Authority,
    rows: Rows<'a>,
    root: Node<'a>,
}

pub(super) fn no_such_resource() -> ApiError {
    ApiError::new(StatusCode::NOT_FOUND, "There is no such resource")
}

impl<'a> Tree<'a> {
    pub(super) fn new(
        call: &'a Call,
        holder: Holder,
        discovered: &'a Discovered,
    ) -> ApiResult<Self> {
        Ok(Self {
            call,
            authority: call.authority(),
            rows: Rows::new(call, holder)?,
            root: Node::root(call.service()?, discovered),
        })
    }

    /// The tops of the caller's part, or what a search finds in it.
    pub(super) fn top(&self) -> Markup {
        let typed = self
            .call
            .query("q")
            .unwrap_or_default()
            .trim()
            .to_lowercase();
        let typed = typed.trim_matches('/');
        // Other pages print a path with its service first.
        let service = format!("{}/", self.root.name().to_lowercase());
        let spellings = [typed, typed.strip_prefix(&service).unwrap_or(typed)];
        let mut found = Vec::new();
        let mut left = self.tops();
        left.reverse();
        while found.len() <= ROWS
            && let Some(node) = left.pop()
        {
            let path = node.names.join("/").to_lowercase();
            let shown_as = node.display_name().map(str::to_lowercase);
            // What is under a match is opened from it.
            if spellings.iter().any(|it| path.contains(it))
                || shown_as.is_some_and(|it| it.contains(typed))
            {
                found.push(node);
            } else {
                let (names, _) = node.child_names(usize::MAX);
                left.extend(names.into_iter().rev().filter_map(|name| node.child(name)));
            }
        }
        let label = |node: &Node<'_>| {
            if node.names.is_empty() {
                node.name().to_owned()
            } else {
                node.names.join("/")
            }
        };
        html! {
            @for node in found.iter().take(ROWS) { (self.rows.row(node, &label(node))) }
            @if found.is_empty() { li.muted { (t("Nothing matches.")) } }
            @if found.len() > ROWS { li.muted { (t("More match. Type more of the name.")) } }
        }
    }

    fn tops(&self) -> Vec<Node<'a>> {
        if self.authority.is_total() {
            return vec![self.root.clone()];
        }
        let parts = self.authority.resources(self.call.policy()).into_iter();
        let in_service = parts.filter(|part| part.root().id() == self.root.nearest.id());
        let node_of = |part: magpie_core::Resource<'a>| {
            self.root
                .at(part.lineage().into_iter().skip(1).map(|step| step.name()))
        };
        in_service.filter_map(node_of).collect()
    }

    /// The rows one level under a node. What is outside the caller's part looks as if it did not exist.
    pub(super) fn under(&self, names: &[String], limit: Option<usize>) -> ApiResult<Markup> {
        let node = self.root.at(names.iter().map(String::as_str));
        let node = node
            .filter(|node| self.authority.covers(node.nearest))
            .ok_or_else(no_such_resource)?;
        let limit = limit.unwrap_or(ROWS).min(MOST_ROWS);
        let (names, count) = node.child_names(limit);
        Ok(html! {
            @for child in names.into_iter().filter_map(|name| node.child(name)) { (self.rows.row(&child, child.name())) }
            @if count > limit {
                li {
                    @if limit < MOST_ROWS { button.quiet data-more=(limit + ROWS) { (t("Show more")) } " " }
                    span.muted { (tf("{count} more, which a search finds too", &[("count", &(count - limit))])) }
                }
            }
        })
    }
}
