//! Permissions: those that are held, and those that a resource can carry.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use magpie_core::{
    Decision, Grant, Holder, Permission, PermissionSet, Policy, Reason, Resource, ResourceId,
    ResourceType,
};
use magpie_services::Site;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};

use super::dates::Dates;

#[derive(Clone, Serialize, JsonSchema)]
pub(crate) struct PermissionView {
    #[serde(skip)]
    set: Option<PermissionSet>,
    name: String,
    access: &'static str,
    scope: &'static str,
    /// `allowed`, `applied`, `direct`, `inherited` or `effective`.
    r#type: &'static str,
    /// `user:ID:NAME`, `group:ID:NAME`, `multiple`, `administrator` or `no-permission`.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(flatten)]
    dates: Dates,
}

impl PermissionView {
    pub(crate) fn new(set: PermissionSet, r#type: &'static str, reason: Option<String>) -> Self {
        Self {
            set: Some(set),
            name: set.name.to_string(),
            access: set.access.as_str(),
            scope: set.scope.as_str(),
            r#type,
            reason,
            dates: Dates::default(),
        }
    }

    fn of_grant(grant: Grant, r#type: &'static str, reason: Option<String>) -> Self {
        Self {
            dates: grant.period.into(),
            ..Self::new(grant.permission, r#type, reason)
        }
    }

    pub(crate) fn applied(grant: Grant) -> Self {
        Self::of_grant(grant, "applied", None)
    }

    /// A grant as its user sees it.
    pub(crate) fn held(policy: &Policy, grant: Grant) -> Self {
        Self::because(policy, grant, Reason::Holder(grant.holder))
    }

    pub(crate) fn resolved(policy: &Policy, decision: Decision) -> Option<Self> {
        Some(Self::because(policy, decision.grant?, decision.reason))
    }

    fn because(policy: &Policy, grant: Grant, reason: Reason) -> Self {
        let r#type = if matches!(grant.holder, Holder::User(_)) {
            "direct"
        } else {
            "inherited"
        };
        Self::of_grant(grant, r#type, Some(reason.describe(policy)))
    }
}

/// A list of permissions in both of its forms. It is kept as JSON text, since a tree repeats one list on every node.
#[derive(Clone, Serialize, JsonSchema)]
pub(crate) struct PermissionList {
    #[schemars(with = "Vec<String>")]
    permission_names: Option<Arc<RawValue>>,
    #[schemars(with = "Vec<PermissionView>")]
    permissions: Option<Arc<RawValue>>,
}

impl FromIterator<PermissionView> for PermissionList {
    fn from_iter<I: IntoIterator<Item = PermissionView>>(views: I) -> Self {
        let mut views: Vec<_> = views.into_iter().collect();
        views.sort_by_key(|view| view.set);
        let mut sets: Vec<_> = views.iter().filter_map(|view| view.set).collect();
        sets.dedup();
        let names: Vec<_> = sets
            .iter()
            .flat_map(|set| set.short_form().into_iter().chain([set.to_string()]))
            .collect();
        Self {
            permission_names: to_raw_value(&names).ok().map(Arc::from),
            permissions: to_raw_value(&views).ok().map(Arc::from),
        }
    }
}

impl PermissionList {
    /// All four variants of each name.
    pub(crate) fn allowed(names: &[Permission]) -> Self {
        names
            .iter()
            .flat_map(|name| PermissionSet::variants(*name))
            .map(|set| PermissionView::new(set, "allowed", None))
            .collect()
    }
}

/// What each resource can carry, worked out once for each type in each service.
pub(crate) struct Allowed<'a> {
    site: &'a Site,
    known: RefCell<BTreeMap<(ResourceId, ResourceType), PermissionList>>,
}

impl<'a> Allowed<'a> {
    pub(crate) fn new(site: &'a Site) -> Self {
        Self {
            site,
            known: RefCell::default(),
        }
    }

    pub(crate) fn on(&self, resource: Resource<'_>) -> PermissionList {
        let key = (resource.root().id(), resource.resource_type());
        self.known
            .borrow_mut()
            .entry(key)
            .or_insert_with(|| PermissionList::allowed(self.site.permissions_on(resource)))
            .clone()
    }
}
