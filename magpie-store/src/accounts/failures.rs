//! Failed passwords, as nodes tell each other of them.
//!
//! Each node numbers its own rows and writes them in order, so a reader need only remember the last
//! number that it has seen from each. Nothing here takes the writers' lock.

use std::collections::{HashMap, VecDeque};

use diesel::dsl::max;
use diesel::prelude::*;
use parking_lot::Mutex;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::random_secret;
use crate::database::schema::password_failures as failures;
use crate::database::{
    BATCH, Connection, Mode, execute, from_json, narrow, query, signed, to_json,
};
use crate::{Store, StoreError};

/// How many failures of one node are kept, in the table and while they wait for it.
const MOST_KEPT: u16 = 20_000;
/// The seconds between two deletions of old rows.
const PRUNING_PAUSE: u64 = 60;

/// One node's end of the table of failures.
pub struct FailureLog {
    node: String,
    /// The seconds for which a failure matters.
    lifetime: u64,
    unsent: Mutex<Unsent>,
    progress: Mutex<Progress>,
}

/// The failures that wait to be written. This is never locked during a query.
#[derive(Default)]
struct Unsent {
    rows: VecDeque<FailureRow>,
    last_number: i64,
}

#[derive(Default)]
struct Progress {
    /// The last number that was read from each other node.
    seen: HashMap<String, i64>,
    pruned_at: u64,
}

#[derive(Clone, Insertable, Queryable)]
#[diesel(table_name = failures)]
struct FailureRow {
    node: String,
    number: i64,
    target: String,
    failed_at: i64,
}

impl FailureLog {
    /// A log whose failures matter for so many seconds.
    pub fn new(lifetime: u64) -> Result<Self, StoreError> {
        Ok(Self {
            node: random_secret()?.expose().to_owned(),
            lifetime,
            unsent: Mutex::default(),
            progress: Mutex::default(),
        })
    }

    /// Keeps a failure for the next exchange. `target` is stored as it is, so it must hold no
    /// secret. This never waits for the database.
    pub fn note(&self, target: &impl Serialize, now: u64) -> Result<(), StoreError> {
        let target = to_json(target)?;
        let mut unsent = self.unsent.lock();
        unsent.last_number += 1;
        let row = FailureRow {
            node: self.node.clone(),
            number: unsent.last_number,
            target,
            failed_at: signed(now),
        };
        unsent.rows.push_back(row);
        if unsent.rows.len() > MOST_KEPT.into() {
            unsent.rows.pop_front();
        }
        Ok(())
    }

    /// Hands each new failure of the other nodes to `count`, once, with its Unix time, and writes
    /// this node's own. What an error leaves undone is done by the next call.
    pub fn exchange<T: DeserializeOwned>(
        &self,
        store: &Store,
        now: u64,
        mut count: impl FnMut(T, u64),
    ) -> Result<(), StoreError> {
        let mut progress = self.progress.lock();
        let connection = &mut *store.connection()?;
        let expired = signed(now.saturating_sub(self.lifetime));
        for row in self.receive(connection, &mut progress.seen, expired)? {
            // A node whose clock is ahead must not lengthen a lock-out.
            let time = now.min(narrow(row.failed_at)?);
            count(from_json(&row.target)?, time);
        }
        self.send(connection)?;
        if now.abs_diff(progress.pruned_at) >= PRUNING_PAUSE {
            let old = failures::table.filter(failures::failed_at.le(expired));
            execute!(connection, diesel::delete(old))?;
            progress.pruned_at = now;
        }
        Ok(())
    }

    /// The other nodes' rows that have not been seen, and are later than the Unix time `expired`.
    fn receive(
        &self,
        connection: &mut Connection,
        seen: &mut HashMap<String, i64>,
        expired: i64,
    ) -> Result<Vec<FailureRow>, StoreError> {
        let ends = failures::table
            .filter(failures::node.ne(&self.node))
            .group_by(failures::node)
            .select((failures::node, max(failures::number).assume_not_null()));
        let ends: Vec<(String, i64)> = query!(connection, |db| ends.load(db))?;
        let mut rows = Vec::new();
        for (node, last) in &ends {
            let first = seen.get(node).map_or(0, |number| number.saturating_add(1));
            if first <= *last {
                let new = failures::table
                    .filter(failures::node.eq(node))
                    .filter(failures::number.between(first, last))
                    .filter(failures::failed_at.gt(expired));
                rows.extend(query!(connection, |db| new.load::<FailureRow>(db))?);
            }
        }
        *seen = ends.into_iter().collect();
        Ok(rows)
    }

    fn send(&self, connection: &mut Connection) -> Result<(), StoreError> {
        let rows: Vec<_> = self.unsent.lock().rows.iter().cloned().collect();
        let (Some(first), Some(last)) = (rows.first(), rows.last()) else {
            return Ok(());
        };
        // An earlier try may have written some of the rows, and lost the answer.
        let is_repeated = failures::number.ge(first.number);
        let is_surplus = failures::number.le(last.number - i64::from(MOST_KEPT));
        let replaced = failures::table
            .filter(failures::node.eq(&self.node))
            .filter(is_repeated.or(is_surplus));
        connection.transaction(Mode::Write, |connection| {
            execute!(connection, diesel::delete(replaced))?;
            for batch in rows.chunks(BATCH) {
                execute!(
                    connection,
                    diesel::insert_into(failures::table).values(batch)
                )?;
            }
            Ok::<_, StoreError>(())
        })?;
        self.unsent
            .lock()
            .rows
            .retain(|row| row.number > last.number);
        Ok(())
    }
}
