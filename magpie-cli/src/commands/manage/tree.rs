//! `magpie resource tree`.

use magpie_api::program::{GrantView, LocatedResource};
use magpie_core::{Principal, Resource};
use magpie_services::Site;
use serde_json::{Value, json};

use super::extended::extended;
use super::permission::holder_of;
use crate::lookup;
use crate::report::{Outcome, Report};
use crate::table::table;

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
        let roots = lookup::roots(policy, self.path.as_deref())?;
        let mut viewer = None;
        let mut warnings = Vec::new();
        if let Some(name) = &self.user {
            let user = lookup::user(policy, name)?;
            if user.disabled {
                warnings.push(format!(
                    "{} is disabled, so this is what anyone may do",
                    user.name
                ));
            }
            let principal = policy.principal(user.id).filter(|_| !user.disabled);
            viewer = Some(
                principal
                    .unwrap_or(policy.anonymous())
                    .at(magpie_store::now()),
            );
        }
        let mut drawing = Drawing {
            site,
            viewer,
            rows: Vec::new(),
        };
        let depth = self.depth.unwrap_or(usize::MAX);
        let mut json = Vec::new();
        for root in roots {
            json.push(drawing.draw(root, root.path(), "", depth));
        }
        let access = if viewer.is_some() {
            "ALLOWED"
        } else {
            "GRANTS"
        };
        let text = table(["RESOURCE", "TYPE", access], drawing.rows, "no services");
        Ok(Report::new(text, json).warning(&warnings))
    }
}

struct Drawing<'a> {
    site: &'a Site,
    /// Whose access is shown. With no viewer, the grants are.
    viewer: Option<Principal<'a>>,
    rows: Vec<[String; 3]>,
}

/// The access to one resource: the cell of its row, and the resource's JSON with the same in it.
struct Access {
    cell: String,
    view: Value,
}

impl Drawing<'_> {
    /// Adds the rows of a resource and of `depth` levels under it, and returns the same as JSON.
    fn draw(
        &mut self,
        resource: Resource<'_>,
        mut label: String,
        indent: &str,
        depth: usize,
    ) -> Value {
        let Access { cell, view } = match self.viewer {
            Some(viewer) => self.allowed_on(resource, viewer),
            None => self.grants_on(resource),
        };
        if depth == 0 && resource.has_children() {
            label.push_str("/…");
        }
        self.rows
            .push([label, resource.resource_type().to_string(), cell]);
        if depth == 0 {
            return view;
        }
        let mut child_views = Vec::new();
        let mut children = resource.children().peekable();
        while let Some(child) = children.next() {
            let is_last = children.peek().is_none();
            let branch = if is_last { "└── " } else { "├── " };
            let trunk = if is_last { "    " } else { "│   " };
            let label = format!("{indent}{branch}{}", child.name());
            child_views.push(self.draw(child, label, &format!("{indent}{trunk}"), depth - 1));
        }
        extended(view, "children", Value::Array(child_views))
    }

    fn grants_on(&self, resource: Resource<'_>) -> Access {
        let mut phrases = Vec::new();
        let mut grants = Vec::new();
        for grant in resource.grants() {
            let grant = GrantView::new(self.site.policy(), grant);
            phrases.push(format!("{}: {}", holder_of(&grant), grant.terms()));
            grants.push(grant);
        }
        Access {
            cell: phrases.join(", "),
            view: extended(LocatedResource::from(resource), "grants", json!(grants)),
        }
    }

    fn allowed_on(&self, resource: Resource<'_>, viewer: Principal<'_>) -> Access {
        let mut names = Vec::new();
        for permission in self.site.permissions_on(resource) {
            if viewer.effective(resource, *permission).is_allowed() {
                names.push(permission.as_str());
            }
        }
        let cell = if names.is_empty() {
            "-".to_owned()
        } else {
            names.join(", ")
        };
        Access {
            cell,
            view: extended(LocatedResource::from(resource), "allowed", json!(names)),
        }
    }
}
