//! The one row that says where the database stands.

use diesel::prelude::*;
use magpie_core::{GroupId, NextIds, ResourceId, TokenId, UserId};

use super::Snapshot;
use crate::StoreError;
use crate::database::schema::magpie_state;
use crate::database::{Connection, check_format, execute, narrow, query, signed, to_json};

/// What a site has only one of.
pub(crate) struct State {
    pub(crate) revision: u64,
    pub(crate) mark: String,
    pub(crate) next_ids: NextIds,
    /// The built-in accounts, as JSON.
    pub(super) roles: String,
}

impl State {
    /// The format is checked each time, since a newer node may migrate the database while this one
    /// runs.
    pub(crate) fn read(connection: &mut Connection) -> Result<Self, StoreError> {
        let (format, row) = query!(connection, |db| {
            magpie_state::table
                .select((magpie_state::format, StateRow::as_select()))
                .first::<(i64, StateRow)>(db)
        })?;
        check_format(connection, format)?;
        let mut next_ids = NextIds::default();
        next_ids.user = UserId::new(narrow(row.next_user)?);
        next_ids.group = GroupId::new(narrow(row.next_group)?);
        next_ids.resource = ResourceId::new(narrow(row.next_resource)?);
        next_ids.token = TokenId::new(narrow(row.next_token)?);
        Ok(Self {
            revision: narrow(row.revision)?,
            mark: row.mark,
            next_ids,
            roles: row.roles,
        })
    }

    /// Whether the database's last write is the snapshot's.
    pub(crate) fn has_same_writes(&self, snapshot: &Snapshot) -> bool {
        self.revision == snapshot.revision && self.mark == snapshot.mark
    }

    /// Whether the database holds just what the snapshot does.
    pub(crate) fn is_held_by(&self, snapshot: &Snapshot) -> bool {
        let ids = snapshot.policy().next_ids();
        self.has_same_writes(snapshot) && highest(ids, self.next_ids) == ids
    }
}

/// Writes the revision, its mark, the next ids and the built-in accounts, at the end of a
/// transaction.
pub(crate) fn persist_state(
    connection: &mut Connection,
    snapshot: &Snapshot,
) -> Result<(), StoreError> {
    let state = State {
        revision: snapshot.revision,
        mark: snapshot.mark.clone(),
        next_ids: snapshot.policy().next_ids(),
        roles: to_json(&snapshot.policy().roles())?,
    };
    write(connection, state)
}

/// Keeps the ids below these from being given out. This must run under the writers' lock.
pub(crate) fn reserve_ids(connection: &mut Connection, ids: NextIds) -> Result<(), StoreError> {
    let mut state = State::read(connection)?;
    state.next_ids = highest(state.next_ids, ids);
    write(connection, state)
}

/// The higher of each two ids.
pub(crate) fn highest(mut ids: NextIds, others: NextIds) -> NextIds {
    ids.user = ids.user.max(others.user);
    ids.group = ids.group.max(others.group);
    ids.resource = ids.resource.max(others.resource);
    ids.token = ids.token.max(others.token);
    ids
}

fn write(connection: &mut Connection, state: State) -> Result<(), StoreError> {
    let row = StateRow {
        revision: signed(state.revision),
        mark: state.mark,
        next_user: state.next_ids.user.get().into(),
        next_group: state.next_ids.group.get().into(),
        next_resource: state.next_ids.resource.get().into(),
        next_token: state.next_ids.token.get().into(),
        roles: state.roles,
    };
    execute!(connection, diesel::update(magpie_state::table).set(row))?;
    Ok(())
}

/// All but the format, which only a migration writes.
#[derive(AsChangeset, Queryable, Selectable)]
#[diesel(table_name = magpie_state)]
struct StateRow {
    revision: i64,
    mark: String,
    next_user: i64,
    next_group: i64,
    next_resource: i64,
    next_token: i64,
    roles: String,
}
