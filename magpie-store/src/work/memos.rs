//! Small facts outside the policy, by scope and name, such as what the synchroniser has made.

use std::collections::BTreeMap;

use diesel::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::database::schema::memos;
use crate::database::{Connection, execute, from_json, query, to_json};
use crate::{Store, StoreError, Transaction};

#[derive(Insertable, Queryable)]
#[diesel(table_name = memos)]
struct MemoRow {
    scope: String,
    name: String,
    /// The memo, as JSON.
    value: String,
}

#[doc(hidden)]
impl Store {
    /// One memo.
    pub fn memo<T: DeserializeOwned>(
        &self,
        scope: &str,
        name: &str,
    ) -> Result<Option<T>, StoreError> {
        one(&mut *self.connection()?, scope, name)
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
        let scopes = memos::table.select(memos::scope).distinct();
        let scopes: Vec<String> = query!(self.connection()?, |db| scopes.load(db))?;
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
    /// [`Store::memo`], as this transaction sees it.
    pub fn memo<T: DeserializeOwned>(
        &mut self,
        scope: &str,
        name: &str,
    ) -> Result<Option<T>, StoreError> {
        one(self.rows()?, scope, name)
    }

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

fn one<T: DeserializeOwned>(
    connection: &mut Connection,
    scope: &str,
    name: &str,
) -> Result<Option<T>, StoreError> {
    let row = memos::table.find((scope, name)).select(memos::value);
    let value: Option<String> = query!(connection, |db| row.first(db).optional())?;
    value.as_deref().map(from_json).transpose()
}

fn in_scope<T: DeserializeOwned>(
    connection: &mut Connection,
    scope: &str,
) -> Result<BTreeMap<String, T>, StoreError> {
    let stored = memos::table.filter(memos::scope.eq(scope));
    let rows: Vec<MemoRow> = query!(connection, |db| stored.load(db))?;
    rows.into_iter()
        .map(|row| Ok((row.name, from_json(&row.value)?)))
        .collect()
}

fn set(
    connection: &mut Connection,
    scope: &str,
    name: &str,
    value: Option<&impl Serialize>,
) -> Result<(), StoreError> {
    let Some(value) = value else {
        execute!(connection, diesel::delete(memos::table.find((scope, name))))?;
        return Ok(());
    };
    let row = MemoRow {
        scope: scope.to_owned(),
        name: name.to_owned(),
        value: to_json(value)?,
    };
    let upsert = diesel::insert_into(memos::table)
        .values(&row)
        .on_conflict((memos::scope, memos::name))
        .do_update()
        .set(memos::value.eq(&row.value));
    execute!(connection, upsert)?;
    Ok(())
}
