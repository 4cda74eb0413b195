//! Decisions in words and JSON.

use std::collections::BTreeSet;

use magpie_core::network::{Network, Node, RemoteUser};
use magpie_core::{
    Change, Decision, Extent, Grant, Holder, Permission, Policy, Reason, Resource, User,
};
use magpie_services::program::{holder_type, period_suffix};
use magpie_services::{Request, Site};
use magpie_store::{Store, now};
use schemars::JsonSchema;
use serde::Serialize;

use super::dates::Dates;
use super::inventory::InventoryView;
use crate::http::OwnParameters;

/// A request to judge without sending it.
#[expect(missing_docs, reason = "the fields are the parts of a request")]
pub struct Trial<'a> {
    pub user: Option<&'a User>,
    /// The node that vouches for the caller, and their name there. `user` is whom that makes them.
    pub remote: Option<(&'a Node, &'a str)>,
    pub method: &'a str,
    pub target: &'a str,
    pub content_type: &'a str,
    pub body: &'a [u8],
}

/// A verdict, with the rules behind it.
#[derive(Serialize, JsonSchema)]
pub struct Explanation {
    /// Whether the gateway would let the request through.
    pub allowed: bool,
    /// Why the request cannot be judged as asked, whatever the grants say.
    pub refusal: Option<String>,
    /// The questions that decide the request. All must be allowed.
    pub questions: Vec<Asked>,
    /// The age and the size of the service's inventory, if its type keeps one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inventory: Option<String>,
    /// Which other node vouches for the caller, and who that makes them here.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vouching: Option<String>,
    /// When the verdict turns into its opposite, if the dates of a grant or a membership will make it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub changes_at: Option<String>,
}

/// One question of a request.
#[derive(Serialize, JsonSchema)]
pub struct Asked {
    /// The resource that it is about.
    pub resource_id: u32,
    /// The names from the service down to that resource.
    pub resource_path: String,
    /// `exact`: the resource itself. `below`: something unregistered under it. `whole`: anything under it.
    /// `somewhere`: itself or at least one thing under it. `throughout`: itself and everything under it.
    /// `inside`: at least one thing under it.
    pub extent: String,
    /// Whether it is asked only because of what the inventory says.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub from_inventory: bool,
    /// The decision.
    #[serde(flatten)]
    pub ruling: Ruling,
}

/// A decision on one permission.
#[derive(Serialize, JsonSchema)]
pub struct Ruling {
    /// The permission.
    pub permission: String,
    /// Whether it is allowed.
    pub allowed: bool,
    /// `user:ID:NAME`, `group:ID:NAME`, `multiple`, `administrator` or `no-permission`.
    pub reason: String,
    /// The reason in words.
    pub because: String,
    /// The grant that decided.
    pub grant: Option<GrantView>,
}

/// A grant, by name.
#[derive(Serialize, JsonSchema)]
pub struct GrantView {
    /// `user` or `group`.
    pub holder_type: &'static str,
    /// The holder's name.
    pub holder_name: String,
    /// As `name-access-scope`.
    pub permission: String,
    /// The resource that it is on.
    pub resource_id: u32,
    /// The names from the service down to that resource.
    pub resource_path: String,
    /// When it counts.
    #[serde(flatten)]
    pub dates: Dates,
}

/// What one user, or a member of one group and no other, may do on a resource.
#[derive(Serialize, JsonSchema)]
pub struct Reach {
    /// `user` or `group`.
    pub holder_type: &'static str,
    /// The name.
    pub holder_name: String,
    /// The permissions that are allowed.
    pub permissions: Vec<Ruling>,
}

impl Trial<'_> {
    /// Judges it as the gateway would. A site that comes from files has no store.
    pub fn explain(&self, site: &Site, store: Option<&Store>) -> Explanation {
        let policy = site.policy();
        if let Some(user) = self.user.filter(|user| user.disabled) {
            return Explanation {
                allowed: false,
                refusal: Some(format!("the account of {} is disabled", user.name)),
                questions: Vec::new(),
                inventory: None,
                vouching: self.vouching(policy),
                changes_at: None,
            };
        }
        let caller = self
            .user
            .and_then(|user| policy.principal(user.id))
            .unwrap_or(policy.anonymous())
            .at(now());
        // The gateway takes its own parameters out before it reads a request.
        let target = OwnParameters::take_from(self.target).target;
        let request = Request::new(self.method, &target)
            .with_content_type(self.content_type)
            .with_body(self.body)
            .with_amz_headers(&[])
            .mediated();
        let reading = site.read(&request);
        let verdict = reading.judge(caller);
        let mut dates = caller.coming_dates().into_iter();
        let turn =
            dates.find(|date| reading.judge(caller.at(*date)).is_allowed() != verdict.is_allowed());
        let service = site.service_for(&request).map(|(service, _)| service);
        let by_names_alone = service.and_then(|service| without_inventory(site, service));
        let by_names_alone = by_names_alone.map(|site| {
            let questions = site.read(&request).all_questions();
            questions.collect::<BTreeSet<_>>()
        });
        // The verdict needs no database, and stands even if that is away.
        let inventory = store
            .zip(service)
            .and_then(|(store, service)| InventoryView::of(store, site, service).ok().flatten());
        let questions = verdict.answers().iter().map(|answer| Asked {
            resource_id: answer.question.resource.get(),
            resource_path: policy
                .resource(answer.question.resource)
                .map(Resource::path)
                .unwrap_or_default(),
            extent: answer.question.extent.to_string(),
            from_inventory: by_names_alone
                .as_ref()
                .is_some_and(|it| !it.contains(&answer.question)),
            ruling: Ruling::new(policy, answer.question.permission, answer.decision),
        });
        Explanation {
            allowed: verdict.is_allowed(),
            refusal: verdict.refusal().map(ToString::to_string),
            questions: questions.collect(),
            inventory: inventory.map(|inventory| inventory.summary()),
            vouching: self.vouching(policy),
            changes_at: turn.map(crate::time::format),
        }
    }

    /// The local user that a user of another node is.
    pub fn user_vouched_for<'p>(policy: &'p Policy, node: &Node, name: &str) -> Option<&'p User> {
        let remote = Network::of(policy).remote_user(node.user, name);
        policy.user(remote.map_or(node.user, RemoteUser::acts_as))
    }

    fn vouching(&self, policy: &Policy) -> Option<String> {
        let user = self.user?;
        let Some((node, name)) = self.remote else {
            let node = Network::of(policy).node(user.id)?;
            return Some(format!(
                "Node {} vouches for whoever acts as {}.",
                node.name, user.name
            ));
        };
        let standing = if user.id == node.user {
            "is not linked, and so acts as"
        } else {
            "is linked to"
        };
        Some(format!(
            "Node {} vouches for {name}, who {standing} {}.",
            node.name, user.name
        ))
    }
}

/// The site as it would be if the service had no inventory. `None` if it has none.
fn without_inventory(site: &Site, service: Resource<'_>) -> Option<Site> {
    service.inventory()?;
    let mut site = site.clone();
    site.apply(&Change::SetInventory(service.id(), None)).ok()?;
    Some(site)
}

impl Asked {
    /// The question as a phrase, such as `read on something under tds/climate`.
    pub fn phrase(&self) -> String {
        let place = match &self.extent {
            word if *word == Extent::Below.to_string() => "something under ",
            word if *word == Extent::Whole.to_string() => "everything under ",
            word if *word == Extent::Somewhere.to_string() => "anything in ",
            word if *word == Extent::Throughout.to_string() => "all of ",
            word if *word == Extent::Inside.to_string() => "anything under ",
            _ => "",
        };
        let origin = if self.from_inventory {
            " (from the inventory)"
        } else {
            ""
        };
        format!(
            "{} on {place}{}{origin}",
            self.ruling.permission, self.resource_path
        )
    }
}

impl Ruling {
    /// The decision, by name.
    pub fn new(policy: &Policy, permission: Permission, decision: Decision) -> Self {
        let grant = decision.grant.map(|grant| GrantView::new(policy, grant));
        let because = match (&grant, decision.reason) {
            (Some(grant), reason) => {
                let others = if reason == Reason::Multiple {
                    ", like other groups,"
                } else {
                    ""
                };
                format!(
                    "{} {}{others} has {} on {}",
                    grant.holder_type, grant.holder_name, grant.permission, grant.resource_path
                )
            }
            (None, Reason::Administrator) => "administrators may do everything".to_owned(),
            (None, Reason::TokenLimit) => "the token does not cover it".to_owned(),
            (None, _) => "no grant applies".to_owned(),
        };
        Self {
            permission: permission.to_string(),
            allowed: decision.is_allowed(),
            reason: decision.reason.describe(policy),
            because,
            grant,
        }
    }
}

impl GrantView {
    /// The grant, by name.
    pub fn new(policy: &Policy, grant: Grant) -> Self {
        Self {
            holder_type: holder_type(grant.holder),
            holder_name: policy
                .holder_name(grant.holder)
                .unwrap_or_default()
                .to_owned(),
            permission: grant.permission.to_string(),
            resource_id: grant.resource.get(),
            resource_path: policy
                .resource(grant.resource)
                .map(Resource::path)
                .unwrap_or_default(),
            dates: grant.period.into(),
        }
    }

    /// The permission, followed by any dates.
    pub fn terms(&self) -> String {
        format!("{}{}", self.permission, period_suffix(self.dates.period))
    }
}

impl Reach {
    /// Every group whose own grants open something here, then every enabled user who may do
    /// something here.
    pub fn all(site: &Site, resource: Resource<'_>) -> Vec<Self> {
        let policy = site.policy();
        let groups = policy.groups().map(|group| Holder::Group(group.id));
        let users = policy
            .users()
            .filter(|user| !user.disabled)
            .map(|user| Holder::User(user.id));
        groups
            .chain(users)
            .filter_map(|holder| Self::of(site, holder, resource))
            .collect()
    }

    /// `None` if the holder may do nothing here.
    fn of(site: &Site, holder: Holder, resource: Resource<'_>) -> Option<Self> {
        let policy = site.policy();
        let principal = policy.principal_of(holder)?.at(now());
        let mut permissions = Vec::new();
        for &permission in site.permissions_on(resource) {
            let decision = principal.effective(resource, permission);
            // What is open to everyone would otherwise be listed again under every group.
            let is_borrowed = matches!(holder, Holder::Group(_))
                && decision.grant.is_some_and(|grant| grant.holder != holder);
            if decision.is_allowed() && !is_borrowed {
                permissions.push(Ruling::new(policy, permission, decision));
            }
        }
        if permissions.is_empty() {
            return None;
        }
        Some(Self {
            holder_type: holder_type(holder),
            holder_name: policy.holder_name(holder)?.to_owned(),
            permissions,
        })
    }
}
