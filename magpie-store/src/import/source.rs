//! Reading a Python Magpie database, in one read-only transaction.

use diesel::dsl::sql;
use diesel::prelude::*;
use diesel::sql_types::Text;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::database::{Connection, Mode, from_json, query, table_names};
use crate::{DatabaseUrl, StoreError};

/// The last migration of Python Magpie 5.1.0.
const REVISION: &str = "91af68bcdc67";
/// What has no counterpart here, or is found again.
const LEFT_BEHIND: [(&str, &str); 5] = [
    ("network_nodes", "Network Mode nodes"),
    ("network_remote_users", "Network Mode remote users"),
    ("network_tokens", "Network Mode tokens"),
    (
        "remote_resources",
        "discovered nodes, which the next sync finds again",
    ),
    (
        "resources WHERE owner_user_id IS NOT NULL OR owner_group_id IS NOT NULL",
        "owners of resources",
    ),
];

/// Everything that an import takes from a Python Magpie database.
pub struct PythonSite {
    pub(super) users: Vec<UserRow>,
    pub(super) applicants: Vec<UserRow>,
    pub(super) groups: Vec<GroupRow>,
    pub(super) memberships: Vec<(u32, u32)>,
    pub(super) resources: Vec<ResourceRow>,
    /// Whether a group holds it, the holder, the resource and the permission.
    pub(super) grants: Vec<(bool, u32, u32, String)>,
    pub(super) identities: Vec<(String, String, u32)>,
    pub(super) links: Vec<LinkRow>,
    /// The last ids of users, groups and resources that were ever given out.
    pub(super) last_ids: [u32; 3],
    pub(super) left_behind: Vec<String>,
}

#[derive(Deserialize)]
pub(super) struct UserRow {
    pub(super) id: u32,
    pub(super) user_name: Option<String>,
    pub(super) user_password: Option<String>,
    pub(super) email: String,
    pub(super) status: Option<i32>,
}

#[derive(Deserialize)]
pub(super) struct GroupRow {
    pub(super) id: u32,
    pub(super) group_name: String,
    pub(super) description: Option<String>,
    pub(super) discoverable: bool,
    pub(super) terms: Option<String>,
}

#[derive(Deserialize)]
pub(super) struct ResourceRow {
    pub(super) resource_id: u32,
    pub(super) parent_id: Option<u32>,
    pub(super) resource_name: String,
    pub(super) resource_display_name: Option<String>,
    pub(super) resource_type: String,
    pub(super) r#type: Option<String>,
    pub(super) url: Option<String>,
    pub(super) sync_type: Option<String>,
    pub(super) configuration: serde_json::Value,
}

#[derive(Deserialize)]
pub(super) struct LinkRow {
    pub(super) token: String,
    pub(super) operation: String,
    pub(super) user_id: Option<u32>,
    pub(super) group_id: Option<u32>,
    pub(super) user_pending_id: Option<u32>,
    pub(super) issued: Option<u64>,
}

/// `select` gives one JSON value for each row.
fn rows<T: DeserializeOwned>(
    connection: &mut Connection,
    select: &str,
) -> Result<Vec<T>, StoreError> {
    query!(connection, |db| diesel::select(sql::<Text>(select))
        .load::<String>(db))?
    .iter()
    .map(|row| from_json(row))
    .collect()
}

fn objects<T: DeserializeOwned>(
    connection: &mut Connection,
    select: &str,
) -> Result<Vec<T>, StoreError> {
    rows(
        connection,
        &format!("row_to_json(t)::text FROM ({select}) t"),
    )
}

fn last_id(connection: &mut Connection, table: &str, column: &str) -> Result<u32, StoreError> {
    let name = format!("pg_get_serial_sequence('{table}', '{column}')");
    let readable: Vec<String> = rows(
        connection,
        &format!("to_json({name})::text WHERE has_sequence_privilege({name}, 'SELECT')"),
    )?;
    let last = readable
        .first()
        .map(|sequence| rows(connection, &format!("last_value::text FROM {sequence}")))
        .transpose()?;
    Ok(last.and_then(|mut ids| ids.pop()).unwrap_or(0))
}

impl PythonSite {
    /// Reads the database at `url`, and writes nothing to it.
    pub fn read(url: &DatabaseUrl) -> Result<Self, StoreError> {
        if !url.is_postgres() {
            return Err(StoreError::Import(
                "Python Magpie's database is a PostgreSQL one".to_owned(),
            ));
        }
        Connection::open(url)?.transaction(Mode::Read, Self::read_rows)
    }

    fn read_rows(db: &mut Connection) -> Result<Self, StoreError> {
        if !table_names(db)?
            .iter()
            .any(|name| name == "alembic_version")
        {
            return Err(StoreError::Import(
                "the source is not a Python Magpie database".to_owned(),
            ));
        }
        let revisions: Vec<String> = rows(db, "to_json(version_num)::text FROM alembic_version")?;
        // Python's history has a branch, whose head may stand beside the one that defines the schema.
        if !revisions.iter().any(|revision| revision == REVISION) {
            let found = revisions.join(", ");
            return Err(StoreError::Import(format!(
                "the source has the schema revision {found:?}, not {REVISION}; start Python Magpie 5.1.0 on it once"
            )));
        }
        let mut left_behind = Vec::new();
        for (source, what) in LEFT_BEHIND {
            let count = rows::<u64>(db, &format!("count(*)::text FROM {source}"))?
                .into_iter()
                .find(|count| *count > 0);
            left_behind.extend(count.map(|count| {
                format!(
                    "{count} {what} ({})",
                    source.split(' ').next().unwrap_or(source)
                )
            }));
        }
        let held = |of_group, holder: &str| {
            format!(
                "json_build_array({of_group}, {holder}_id, resource_id, perm_name)::text FROM {holder}s_resources_permissions"
            )
        };
        Ok(Self {
            users: objects(
                db,
                "SELECT id, user_name, user_password, email, status FROM users ORDER BY id",
            )?,
            applicants: objects(
                db,
                "SELECT id, user_name, user_password, email FROM users_pending ORDER BY id",
            )?,
            groups: objects(db, "SELECT * FROM groups ORDER BY id")?,
            memberships: rows(
                db,
                "json_build_array(user_id, group_id)::text FROM users_groups",
            )?,
            resources: objects(
                db,
                "SELECT * FROM resources LEFT JOIN services USING (resource_id) ORDER BY resource_id",
            )?,
            grants: [
                rows(db, &held(false, "user"))?,
                rows(db, &held(true, "group"))?,
            ]
            .concat(),
            identities: rows(
                db,
                "json_build_array(provider_name, external_id, local_user_id)::text FROM external_identities",
            )?,
            links: objects(
                db,
                "SELECT *, floor(extract(epoch FROM created))::bigint AS issued FROM tmp_tokens",
            )?,
            last_ids: [
                last_id(db, "users", "id")?,
                last_id(db, "groups", "id")?,
                last_id(db, "resources", "resource_id")?,
            ],
            left_behind,
        })
    }
}
