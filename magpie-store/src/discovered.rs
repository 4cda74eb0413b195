//! What discovery has found on a service's backend. It is kept apart from the resources, and decides nothing.

use std::collections::BTreeMap;

use diesel::prelude::*;
use magpie_core::{Resource, ResourceId, ResourceType};
use magpie_services::{Draft, Kind, RuleError};
use serde::{Deserialize, Serialize};

use crate::database::schema::discoveries;
use crate::database::{narrow, query, resource_key, signed, to_json};
use crate::{Store, StoreError, now};

/// How the discovery of one service last went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Discovery {
    /// When it was last tried, in Unix time.
    pub tried: Option<u64>,
    /// What went wrong then.
    pub error: Option<String>,
    /// When it last succeeded, in Unix time.
    pub fetched: Option<u64>,
    /// What it found then. The root stands for the service.
    pub tree: Discovered,
}

/// Something that a backend has.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Discovered {
    /// Its type. The root has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub resource_type: Option<ResourceType>,
    /// Its name for people.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub display_name: Option<String>,
    /// What is under it, by name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub children: BTreeMap<String, Self>,
    /// The types of which `children` has every one. Only a resource of these types can be known to have vanished.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub complete_for: Vec<ResourceType>,
}

impl Discovered {
    /// The node that is reached by these names.
    pub fn at(&self, names: &[impl AsRef<str>]) -> Option<&Self> {
        names
            .iter()
            .try_fold(self, |node, name| node.children.get(name.as_ref()))
    }

    /// How many nodes are under it.
    pub fn count(&self) -> usize {
        self.children.values().map(|child| 1 + child.count()).sum()
    }

    /// Whether the backend lacks `child`, of the resource that this node stands for.
    pub fn lacks(&self, child: Resource<'_>) -> bool {
        // Capabilities do not show a workspace that has no layer.
        let could_be_seen = child.resource_type() != ResourceType::Workspace
            || child
                .children()
                .any(|it| it.resource_type() == ResourceType::Layer);
        let folded = magpie_core::fold_name(child.name());
        could_be_seen
            && self.complete_for.contains(&child.resource_type())
            && !self.children.contains_key(child.name())
            && !self
                .children
                .keys()
                .any(|name| magpie_core::fold_name(name) == folded)
    }

    /// The topmost resources under `resource`, which this node stands for, that the backend no longer has.
    pub fn vanished<'a>(&self, resource: Resource<'a>) -> Vec<Resource<'a>> {
        let under = |child: Resource<'a>| match self.children.get(child.name()) {
            Some(node) => node.vanished(child),
            None => self.lacks(child).then_some(child).into_iter().collect(),
        };
        resource.children().flat_map(under).collect()
    }

    /// Goes down from `from`, which this node stands for, creating each resource that is only discovered.
    pub fn create(
        &self,
        draft: &mut Draft,
        mut from: ResourceId,
        names: &[impl AsRef<str>],
    ) -> Result<ResourceId, RuleError> {
        let mut node = Some(self);
        for name in names.iter().map(AsRef::as_ref) {
            node = node.and_then(|node| node.children.get(name));
            from = match (draft.resource(from)?.child(name), node) {
                (Some(child), _) => child.id(),
                (
                    None,
                    Some(Self {
                        resource_type: Some(kind),
                        display_name,
                        ..
                    }),
                ) => draft.create_resource(from, &name.parse()?, *kind, display_name.as_deref())?,
                (None, _) => {
                    return Err(RuleError::Missing(
                        Kind::Resource,
                        format!("{}/{name}", draft.resource(from)?.path()),
                    ));
                }
            };
        }
        Ok(from)
    }
}

#[doc(hidden)]
impl Store {
    /// What is known of a service's backend.
    pub fn discovery(&self, service: ResourceId) -> Result<Discovery, StoreError> {
        let row = discoveries::table.find(resource_key(service)?);
        type Row = (i32, i64, Option<String>, Option<i64>, Option<String>);
        let row: Option<Row> = query!(self.connection()?, |db| row.first(db).optional())?;
        let Some((_, tried, error, fetched, tree)) = row else {
            return Ok(Discovery::default());
        };
        let tree = crate::database::from_json(tree.as_deref().unwrap_or("{}"))?;
        Ok(Discovery {
            tried: Some(narrow(tried)?),
            error,
            fetched: fetched.map(narrow).transpose()?,
            tree,
        })
    }

    /// Notes an attempt. Without a tree, the last one stays.
    pub fn note_discovery(
        &self,
        service: ResourceId,
        tree: Option<&Discovered>,
        error: Option<&str>,
    ) -> Result<(), StoreError> {
        let attempt = (
            discoveries::tried_at.eq(signed(now())),
            discoveries::last_error.eq(error.map(|text| text.replace('\0', " "))),
        );
        let found = tree.map(to_json).transpose()?.map(|text| {
            (
                discoveries::fetched_at.eq(signed(now())),
                discoveries::tree.eq(text),
            )
        });
        let (key, mut connection) = (resource_key(service)?, self.connection()?);
        let row = (discoveries::service_id.eq(key), attempt.clone());
        query!(connection, |db| diesel::insert_into(discoveries::table)
            .values(row)
            .on_conflict_do_nothing()
            .execute(db))?;
        query!(connection, |db| diesel::update(
            discoveries::table.find(key)
        )
        .set((attempt, found))
        .execute(db))
        .map(drop)
    }
}
