//! What the synchroniser remembers of the things that it made, by scope and name.

use std::collections::BTreeMap;

use diesel::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::database::schema::memos;
use crate::database::{Connection, from_json, query, to_json};
use crate::{Store, StoreError, Transaction};

fn in_scope<T: DeserializeOwned>(
    connection: &mut Connection,
    scope: &str,
) -> Result<BTreeMap<String, T>, StoreError> {
    let rows = memos::table
        .filter(memos::scope.eq(scope))
        .select((memos::name, memos::value));
    query!(connection, |db| rows.load::<(String, String)>(db))?
        .into_iter()
        .map(|(name, value)| Ok((name, from_json(&value)?)))
        .collect()
}

fn set(
    connection: &mut Connection,
    scope: &str,
    name: &str,
    value: Option<&impl Serialize>,
) -> Result<(), StoreError> {
    let Some(value) = value.map(to_json).transpose()? else {
        return query!(connection, |db| diesel::delete(
            memos::table.find((scope, name))
        )
        .execute(db))
        .map(drop);
    };
    let (row, key) = (
        (
            memos::scope.eq(scope),
            memos::name.eq(name),
            memos::value.eq(&value),
        ),
        (memos::scope, memos::name),
    );
    query!(connection, |db| diesel::insert_into(memos::table)
        .values(row)
        .on_conflict(key)
        .do_update()
        .set(row.2)
        .execute(db))
    .map(drop)
}

#[doc(hidden)]
impl Store {
    /// One memo.
    pub fn memo<T: DeserializeOwned>(
        &self,
        scope: &str,
        name: &str,
    ) -> Result<Option<T>, StoreError> {
        let row = memos::table.find((scope, name)).select(memos::value);
        query!(self.connection()?, |db| row.first::<String>(db).optional())?
            .map(|value| from_json(&value))
            .transpose()
    }

    /// Every memo of a scope.
    pub fn memos<T: DeserializeOwned>(
        &self,
        scope: &str,
    ) -> Result<BTreeMap<String, T>, StoreError> {
        in_scope(&mut *self.connection()?, scope)
    }

    /// What follows `prefix` in the name of each scope that starts with it.
    pub fn memo_scopes(&self, prefix: &str) -> Result<Vec<String>, StoreError> {
        let scopes: Vec<String> = query!(self.connection()?, |db| memos::table
            .select(memos::scope)
            .distinct()
            .load(db))?;
        Ok(scopes
            .iter()
            .filter_map(|scope| scope.strip_prefix(prefix))
            .map(str::to_owned)
            .collect())
    }

    /// Writes a memo, or with `None` deletes it.
    pub fn set_memo(
        &self,
        scope: &str,
        name: &str,
        value: Option<&impl Serialize>,
    ) -> Result<(), StoreError> {
        set(&mut *self.connection()?, scope, name, value)
    }
}

#[doc(hidden)]
impl Transaction<'_> {
    /// [`Store::memos`], as this transaction sees them.
    pub fn memos<T: DeserializeOwned>(
        &mut self,
        scope: &str,
    ) -> Result<BTreeMap<String, T>, StoreError> {
        in_scope(self.rows()?, scope)
    }

    /// [`Store::set_memo`], together with the rest of this transaction.
    pub fn set_memo(
        &mut self,
        scope: &str,
        name: &str,
        value: Option<&impl Serialize>,
    ) -> Result<(), StoreError> {
        set(self.rows()?, scope, name, value)
    }
}
