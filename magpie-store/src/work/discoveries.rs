//! The record of each service's last discovery.

use std::collections::BTreeMap;
use std::sync::Arc;

use diesel::prelude::*;
use magpie_core::ResourceId;

use magpie_services::discovery::Discovered;

use crate::database::schema::discoveries;
use crate::database::{
    execute, from_json, narrow, query, resource_key, signed, to_json, without_nul,
};
use crate::{Store, StoreError, now};

/// How the discovery of one service last went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Discovery<Tree = Discovered> {
    /// When it was last tried, in Unix time.
    pub tried: Option<u64>,
    /// What went wrong then.
    pub error: Option<String>,
    /// When it last succeeded, in Unix time.
    pub fetched: Option<u64>,
    /// What it found then. The root stands for the service.
    pub tree: Tree,
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = discoveries)]
struct DiscoveryRow {
    tried_at: i64,
    last_error: Option<String>,
    fetched_at: Option<i64>,
    tree: Option<String>,
}

/// The columns that every attempt writes. A success clears the last error.
#[derive(Insertable, AsChangeset)]
#[diesel(table_name = discoveries, primary_key(service_id), treat_none_as_null = true)]
struct Attempt {
    service_id: i32,
    tried_at: i64,
    last_error: Option<String>,
}

/// The columns that only an attempt which found a tree writes.
#[derive(AsChangeset)]
#[diesel(table_name = discoveries)]
struct Finding {
    fetched_at: i64,
    tree: String,
    tree_mark: String,
}

#[derive(Queryable, Selectable)]
#[diesel(table_name = discoveries)]
struct Heading {
    tried_at: i64,
    last_error: Option<String>,
    fetched_at: Option<i64>,
    tree_mark: String,
}

/// The trees that [`shared_discovery`] has parsed, each with its mark.
pub(crate) type ParsedTrees = BTreeMap<ResourceId, (String, Arc<Discovered>)>;

/// As [`Store::discovery`], but the tree is parsed only once, and then kept until there is a newer one.
pub fn shared_discovery(
    store: &Store,
    service: ResourceId,
) -> Result<Discovery<Arc<Discovered>>, StoreError> {
    let key = resource_key(service)?;
    let Some(heading) = query!(store.connection()?, |db| {
        discoveries::table
            .find(key)
            .select(Heading::as_select())
            .first(db)
            .optional()
    })?
    else {
        return Ok(Discovery::default());
    };
    // The lock is held while parsing, so that requests which come meanwhile do not each parse too.
    let mut trees = store.0.parsed_trees.lock();
    let snapshot = store.snapshot();
    trees.retain(|id, (mark, _)| {
        snapshot.policy().resource(*id).is_some() && (*id != service || *mark == heading.tree_mark)
    });
    let tree = match trees.get(&service) {
        Some((_, tree)) => Arc::clone(tree),
        None => Arc::new(store.discovery(service)?.tree),
    };
    trees.insert(service, (heading.tree_mark, Arc::clone(&tree)));
    Ok(Discovery {
        tree,
        tried: Some(narrow(heading.tried_at)?),
        error: heading.last_error,
        fetched: heading.fetched_at.map(narrow).transpose()?,
    })
}

/// Why the last discovery failed, for each service where it did.
pub fn discovery_errors(store: &Store) -> Result<Vec<(ResourceId, String)>, StoreError> {
    let failed = discoveries::table
        .filter(discoveries::last_error.is_not_null())
        .select((
            discoveries::service_id,
            discoveries::last_error.assume_not_null(),
        ));
    let rows: Vec<(i32, String)> = query!(store.connection()?, |db| failed.load(db))?;
    rows.into_iter()
        .map(|(id, error)| Ok((ResourceId::new(narrow(id)?), error)))
        .collect()
}

#[doc(hidden)]
impl Store {
    /// What is known of a service's backend.
    pub fn discovery(&self, service: ResourceId) -> Result<Discovery, StoreError> {
        let stored = discoveries::table.find(resource_key(service)?);
        let row = query!(self.connection()?, |db| {
            stored
                .select(DiscoveryRow::as_select())
                .first(db)
                .optional()
        })?;
        let Some(row) = row else {
            return Ok(Discovery::default());
        };
        Ok(Discovery {
            tree: from_json(row.tree.as_deref().unwrap_or("{}"))?,
            tried: Some(narrow(row.tried_at)?),
            error: row.last_error,
            fetched: row.fetched_at.map(narrow).transpose()?,
        })
    }

    /// Notes an attempt. Without a tree, the last one stays.
    pub fn note_discovery(
        &self,
        service: ResourceId,
        tree: Option<&Discovered>,
        error: Option<&str>,
    ) -> Result<(), StoreError> {
        let attempt = Attempt {
            service_id: resource_key(service)?,
            tried_at: signed(now()),
            last_error: error.map(without_nul),
        };
        let finding = match tree {
            Some(tree) => Some(Finding {
                fetched_at: attempt.tried_at,
                tree: to_json(tree)?,
                tree_mark: uuid::Uuid::new_v4().simple().to_string(),
            }),
            None => None,
        };
        let mut connection = self.connection()?;
        let insert = diesel::insert_into(discoveries::table).values(&attempt);
        execute!(connection, insert.on_conflict_do_nothing())?;
        let row = discoveries::table.find(attempt.service_id);
        execute!(connection, diesel::update(row).set((&attempt, finding)))?;
        Ok(())
    }
}
