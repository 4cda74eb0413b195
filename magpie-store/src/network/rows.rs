//! The rows of nodes and remote users.

use diesel::prelude::*;
use diesel::{delete, insert_into, update};
use magpie_core::UserId;
use magpie_core::network::{NetworkChange, NetworkToken};
use magpie_services::Site;

use crate::StoreError;
use crate::database::schema::{nodes, remote_users};
use crate::database::{Connection, execute, from_json, narrow, query, signed, to_json};

#[derive(Insertable, Queryable)]
#[diesel(table_name = remote_users)]
struct RemoteUserRow {
    node_id: i64,
    name: String,
    user_id: Option<i64>,
    token_hash: Option<String>,
    token_created_at: Option<i64>,
}

pub(crate) fn write(connection: &mut Connection, change: &NetworkChange) -> Result<(), StoreError> {
    let node_id = i64::from(change.node().get());
    match change {
        NetworkChange::PutNode(node) => {
            let record = to_json(node)?;
            let upsert = insert_into(nodes::table)
                .values((nodes::user_id.eq(node_id), nodes::record.eq(&record)))
                .on_conflict(nodes::user_id)
                .do_update()
                .set(nodes::record.eq(&record));
            execute!(connection, upsert)?
        }
        NetworkChange::DeleteNode(_) => execute!(connection, delete(nodes::table.find(node_id)))?,
        NetworkChange::PutRemoteUser { name, linked, .. } => {
            execute!(
                connection,
                delete(remote_users::table.find((node_id, name)))
            )?;
            let row = RemoteUserRow {
                node_id,
                name: name.clone(),
                user_id: linked.map(|user| user.get().into()),
                token_hash: None,
                token_created_at: None,
            };
            execute!(connection, insert_into(remote_users::table).values(row))?
        }
        NetworkChange::DeleteRemoteUser(_, name) => execute!(
            connection,
            delete(remote_users::table.find((node_id, name)))
        )?,
        NetworkChange::SetToken(_, name, token) => {
            let columns = (
                remote_users::token_hash.eq(token.map(|token| token.hash.to_string())),
                remote_users::token_created_at.eq(token.map(|token| signed(token.created))),
            );
            execute!(
                connection,
                update(remote_users::table.find((node_id, name))).set(columns)
            )?
        }
    };
    Ok(())
}

pub(crate) fn load(connection: &mut Connection, site: &mut Site) -> Result<(), StoreError> {
    let records = nodes::table.select(nodes::record);
    for record in query!(connection, |db| records.load::<String>(db))? {
        site.apply(&NetworkChange::PutNode(from_json(&record)?).into())?;
    }
    for row in query!(connection, |db| remote_users::table
        .load::<RemoteUserRow>(db))?
    {
        let node = UserId::new(narrow(row.node_id)?);
        let linked = row.user_id.map(narrow).transpose()?.map(UserId::new);
        let name = row.name.clone();
        site.apply(&NetworkChange::PutRemoteUser { node, name, linked }.into())?;
        if let Some((hash, created)) = row.token_hash.zip(row.token_created_at) {
            let token = NetworkToken {
                hash: hash.parse().map_err(StoreError::corrupt)?,
                created: narrow(created)?,
            };
            site.apply(&NetworkChange::SetToken(node, row.name, Some(token)).into())?;
        }
    }
    Ok(())
}
