//! The two databases behind one connection type.

mod columns;
mod connection;
mod migrations;
mod pool;
pub(crate) mod schema;
mod url;

pub(crate) use self::columns::{from_json, narrow, resource_key, signed, to_json, without_nul};
pub(crate) use self::connection::{Connection, Mode, Target, execute, query};
pub(crate) use self::migrations::{FORMAT, check_format, prepare_schema, table_names};
pub(crate) use self::pool::{Borrowed, Opened, Pool};
pub use self::url::DatabaseUrl;

/// How many rows go in one statement: well under the number of parameters that either database
/// takes.
pub(crate) const BATCH: usize = 1000;
