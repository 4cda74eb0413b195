use magpie_api::program::GrantView;
use magpie_core::{Principal, Resource};
use magpie_services::Site;
use serde_json::{Value, json};

use super::{extended, resource};
use crate::report::Report;
use crate::table::table;
use crate::{Outcome, lookup};

/// Draw the tree of resources, with its grants or with what one user may do
#[derive(clap::Args)]
pub(crate) struct Tree {
    /// SERVICE or SERVICE/NAME/… [default: every service]
    path: Option<String>,
    /// Show what this user may do
    #[arg(long)]
    user: Option<String>,
    /// Go down this many levels only
    #[arg(long, value_name = "LEVELS")]
    depth: Option<usize>,
}

impl Tree {
    pub(super) fn run(self, site: &Site) -> Outcome {
        let policy = site.policy();
        let roots = match &self.path {
            Some(path) => vec![lookup::resource(policy, path)?],
            None => policy.services().collect(),
        };
        let user = self
            .user
            .as_deref()
            .map(|name| lookup::user(policy, name))
            .transpose()?;
        let viewer = user.map(|user| {
            policy
                .principal(user.id)
                .filter(|_| !user.disabled)
                .unwrap_or(policy.anonymous())
        });
        let mut drawing = Drawing {
            site,
            viewer,
            rows: Vec::new(),
        };
        let views: Vec<_> = roots
            .into_iter()
            .map(|root| drawing.draw(root, root.path(), "", self.depth.unwrap_or(usize::MAX)))
            .collect();
        let headings = [
            "RESOURCE",
            "TYPE",
            if user.is_some() { "ALLOWED" } else { "GRANTS" },
        ];
        let warning = user
            .filter(|user| user.disabled)
            .map(|user| format!("{} is disabled, so this is what anyone may do", user.name));
        Ok(
            Report::new(table(headings, drawing.rows, "no services"), views)
                .warning(warning.as_slice()),
        )
    }
}

struct Drawing<'a> {
    site: &'a Site,
    viewer: Option<Principal<'a>>,
    rows: Vec<[String; 3]>,
}

impl Drawing<'_> {
    /// Adds the rows of a resource and of `depth` levels under it, and returns the same as JSON.
    fn draw(&mut self, at: Resource<'_>, label: String, indent: &str, depth: usize) -> Value {
        let (access, view) = self.access(at);
        let label = if depth == 0 && at.has_children() {
            format!("{label}/…")
        } else {
            label
        };
        self.rows
            .push([label, at.resource_type().to_string(), access]);
        let Some(depth) = depth.checked_sub(1) else {
            return view;
        };
        let (mut children, mut views) = (at.children().peekable(), Vec::new());
        while let Some(child) = children.next() {
            let (branch, trunk) = if children.peek().is_some() {
                ("├── ", "│   ")
            } else {
                ("└── ", "    ")
            };
            views.push(self.draw(
                child,
                format!("{indent}{branch}{}", child.name()),
                &format!("{indent}{trunk}"),
                depth,
            ));
        }
        extended(view, "children", Value::Array(views))
    }

    fn access(&self, at: Resource<'_>) -> (String, Value) {
        let Some(viewer) = self.viewer else {
            let grants: Vec<_> = at
                .grants()
                .map(|grant| GrantView::new(self.site.policy(), grant))
                .collect();
            let words: Vec<_> = grants
                .iter()
                .map(|it| format!("{} {}: {}", it.holder_type, it.holder_name, it.permission))
                .collect();
            return (
                words.join(", "),
                extended(resource::view(at), "grants", json!(grants)),
            );
        };
        let allowed = self
            .site
            .permissions_on(at)
            .iter()
            .filter(|name| viewer.effective(at, **name).is_allowed());
        let names: Vec<_> = allowed.map(|name| name.as_str()).collect();
        let text = if names.is_empty() {
            "-".to_owned()
        } else {
            names.join(", ")
        };
        (text, extended(resource::view(at), "allowed", json!(names)))
    }
}
