//! Reading a Python Magpie database, in one read-only transaction.

use diesel::dsl::sql;
use diesel::prelude::*;
use diesel::sql_types::Text;
use magpie_core::{GroupId, Holder, NextIds, ResourceId, UserId};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::network::{NetworkTokenRow, NodeRow, RemoteUserRow};
use crate::database::{Connection, Mode, Target, from_json, query, table_names};
use crate::{DatabaseUrl, StoreError};

/// The last migration of Python Magpie 5.1.0.
const REVISION: &str = "91af68bcdc67";
/// What has no counterpart here, or is found again: the rows to count, and what to call them.
const LEFT_BEHIND: [(&str, &str); 2] = [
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
    pub(super) memberships: Vec<MembershipRow>,
    pub(super) resources: Vec<ResourceRow>,
    pub(super) grants: Vec<GrantRow>,
    pub(super) identities: Vec<IdentityRow>,
    pub(super) links: Vec<LinkRow>,
    pub(super) nodes: Vec<NodeRow>,
    pub(super) remote_users: Vec<RemoteUserRow>,
    pub(super) network_tokens: Vec<NetworkTokenRow>,
    /// The first ids that Python never gave out, even to things that it has deleted since.
    pub(super) next_ids: NextIds,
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
    pub(super) resource_id: ResourceId,
    pub(super) parent_id: Option<ResourceId>,
    pub(super) resource_name: String,
    pub(super) resource_display_name: Option<String>,
    pub(super) resource_type: String,
    #[serde(rename = "type")]
    pub(super) service_type: Option<String>,
    pub(super) url: Option<String>,
    pub(super) sync_type: Option<String>,
    pub(super) configuration: serde_json::Value,
}

#[derive(Deserialize)]
pub(super) struct LinkRow {
    pub(super) token: String,
    pub(super) operation: String,
    pub(super) user_id: Option<UserId>,
    pub(super) group_id: Option<GroupId>,
    pub(super) user_pending_id: Option<u32>,
    pub(super) issued: Option<u64>,
}

#[derive(Deserialize)]
pub(super) struct MembershipRow {
    pub(super) user_id: UserId,
    pub(super) group_id: GroupId,
}

#[derive(Deserialize)]
pub(super) struct IdentityRow {
    pub(super) provider_name: String,
    pub(super) external_id: String,
    pub(super) local_user_id: UserId,
}

#[derive(Deserialize)]
pub(super) struct GrantRow {
    of_group: bool,
    holder_id: u32,
    pub(super) resource_id: ResourceId,
    pub(super) perm_name: String,
}

impl GrantRow {
    pub(super) fn holder(&self) -> Holder {
        if self.of_group {
            Holder::Group(GroupId::new(self.holder_id))
        } else {
            Holder::User(UserId::new(self.holder_id))
        }
    }
}

impl PythonSite {
    /// Reads the database at `url`, and writes nothing to it.
    pub fn read(url: &DatabaseUrl) -> Result<Self, StoreError> {
        if !url.is_postgres() {
            let cause = "Python Magpie's database is a PostgreSQL one";
            return Err(StoreError::Import(cause.to_owned()));
        }
        Connection::open(url, Target::Any)?.transaction(Mode::Read, Self::read_rows)
    }

    fn read_rows(connection: &mut Connection) -> Result<Self, StoreError> {
        check_schema(connection)?;
        Ok(Self {
            left_behind: count_left_behind(connection)?,
            users: rows(
                connection,
                "SELECT id, user_name, user_password, email, status FROM users ORDER BY id",
            )?,
            applicants: rows(
                connection,
                "SELECT id, user_name, user_password, email FROM users_pending ORDER BY id",
            )?,
            groups: rows(connection, "SELECT * FROM groups ORDER BY id")?,
            memberships: rows(connection, "SELECT user_id, group_id FROM users_groups")?,
            resources: rows(
                connection,
                "SELECT * FROM resources LEFT JOIN services USING (resource_id) \
                 ORDER BY resource_id",
            )?,
            grants: read_grants(connection)?,
            identities: rows(
                connection,
                "SELECT provider_name, external_id, local_user_id FROM external_identities",
            )?,
            links: rows(
                connection,
                "SELECT *, floor(extract(epoch FROM created))::bigint AS issued FROM tmp_tokens",
            )?,
            nodes: rows(connection, "SELECT * FROM network_nodes ORDER BY id")?,
            remote_users: rows(connection, "SELECT * FROM network_remote_users ORDER BY id")?,
            network_tokens: rows(
                connection,
                "SELECT *, floor(extract(epoch FROM created))::bigint AS issued FROM network_tokens",
            )?,
            next_ids: read_next_ids(connection)?,
        })
    }
}

fn check_schema(connection: &mut Connection) -> Result<(), StoreError> {
    let tables = table_names(connection)?;
    if !tables.iter().any(|name| name == "alembic_version") {
        let cause = "the source is not a Python Magpie database";
        return Err(StoreError::Import(cause.to_owned()));
    }
    let revisions: Vec<String> = values(
        connection,
        "to_json(version_num)::text FROM alembic_version",
    )?;
    // Python's history has a branch, whose head may stand beside the one that defines the schema.
    if !revisions.iter().any(|revision| revision == REVISION) {
        let found = revisions.join(", ");
        return Err(StoreError::Import(format!(
            "the source has the schema revision {found:?}, not {REVISION}; \
             start Python Magpie 5.1.0 on it once"
        )));
    }
    Ok(())
}

/// A line for each kind in [`LEFT_BEHIND`] of which the site has any.
fn count_left_behind(connection: &mut Connection) -> Result<Vec<String>, StoreError> {
    let mut lines = Vec::new();
    for (source, what) in LEFT_BEHIND {
        let counts: Vec<u64> = values(connection, &format!("count(*)::text FROM {source}"))?;
        if let Some(count @ 1..) = counts.first() {
            let table = source.split(' ').next().unwrap_or(source);
            lines.push(format!("{count} {what} ({table})"));
        }
    }
    Ok(lines)
}

fn read_grants(connection: &mut Connection) -> Result<Vec<GrantRow>, StoreError> {
    let mut grants = rows(
        connection,
        "SELECT false AS of_group, user_id AS holder_id, resource_id, perm_name \
         FROM users_resources_permissions",
    )?;
    grants.extend(rows(
        connection,
        "SELECT true AS of_group, group_id AS holder_id, resource_id, perm_name \
         FROM groups_resources_permissions",
    )?);
    Ok(grants)
}

fn read_next_ids(connection: &mut Connection) -> Result<NextIds, StoreError> {
    let mut ids = NextIds::default();
    ids.user = UserId::new(next_id(connection, "users", "id")?);
    ids.group = GroupId::new(next_id(connection, "groups", "id")?);
    ids.resource = ResourceId::new(next_id(connection, "resources", "resource_id")?);
    Ok(ids)
}

/// The id after the last that a column's sequence gave out, or 1 if the sequence cannot be read.
fn next_id(connection: &mut Connection, table: &str, column: &str) -> Result<u32, StoreError> {
    let name = format!("pg_get_serial_sequence('{table}', '{column}')");
    let select = format!("to_json({name})::text WHERE has_sequence_privilege({name}, 'SELECT')");
    let readable: Vec<String> = values(connection, &select)?;
    let Some(sequence) = readable.first() else {
        return Ok(1);
    };
    let last: Vec<u32> = values(connection, &format!("last_value::text FROM {sequence}"))?;
    Ok(last.last().map_or(1, |id| id.saturating_add(1)))
}

/// The rows of a whole `SELECT`. They travel as JSON, so that Python's tables need no schema here.
fn rows<T: DeserializeOwned>(
    connection: &mut Connection,
    select: &str,
) -> Result<Vec<T>, StoreError> {
    values(
        connection,
        &format!("row_to_json(t)::text FROM ({select}) t"),
    )
}

/// Runs `SELECT` followed by `rest`, which must give one JSON text for each row.
fn values<T: DeserializeOwned>(
    connection: &mut Connection,
    rest: &str,
) -> Result<Vec<T>, StoreError> {
    let select = diesel::select(sql::<Text>(rest));
    let texts: Vec<String> = query!(connection, |db| select.load(db))?;
    texts.iter().map(|text| from_json(text)).collect()
}
