//! What discovery has found on a service's backend. It is kept apart from the resources, and decides nothing.

use diesel::prelude::*;
use magpie_core::ResourceId;
pub use magpie_services::discovery::Discovered;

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
