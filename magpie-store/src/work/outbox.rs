//! Queues of things to send, which survive a restart.

use diesel::dsl::{count_star, max};
use diesel::prelude::*;

use crate::database::schema::outbox;
use crate::database::{Connection, narrow, query, signed};
use crate::{Store, StoreError, Transaction, now};

/// One thing to send. It has no `Debug`, since its payload may hold secrets.
#[derive(Clone)]
#[non_exhaustive]
pub struct Parcel {
    /// A UUID, which stays the same through every attempt.
    pub id: String,
    /// The queue that it is in.
    pub queue: String,
    /// Whatever its sender put in it.
    pub payload: String,
    /// When it was queued, in Unix time.
    pub created: u64,
    /// How many times sending it has failed.
    pub attempts: u32,
    /// When to try next, in Unix time.
    pub due: u64,
    /// Why the last attempt failed.
    pub last_error: Option<String>,
}

/// How much is in one queue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QueueDepth {
    /// The queue.
    pub queue: String,
    /// Whether this counts what was given up, or what waits.
    pub given_up: bool,
    /// How many parcels.
    pub count: u64,
}

type Row = (
    String,
    String,
    i64,
    String,
    i64,
    i64,
    i64,
    Option<String>,
    bool,
);

fn parcels(rows: Vec<Row>) -> Result<Vec<Parcel>, StoreError> {
    let parcel = |(id, queue, _, payload, created, attempts, due, last_error, _): Row| {
        Ok(Parcel {
            id,
            queue,
            payload,
            created: narrow(created)?,
            attempts: narrow(attempts)?,
            due: narrow(due)?,
            last_error,
        })
    };
    rows.into_iter().map(parcel).collect()
}

fn next_position(connection: &mut Connection, queue: &str) -> Result<i64, StoreError> {
    let waiting = outbox::table.filter(outbox::queue.eq(queue).and(outbox::given_up.eq(false)));
    Ok(query!(connection, |db| waiting
        .select(max(outbox::position))
        .first::<Option<i64>>(db))?
    .unwrap_or(0)
        + 1)
}

#[doc(hidden)]
impl Store {
    /// The first parcels that wait in a queue and are due by the Unix time `due_by`, in order.
    pub fn waiting_parcels(
        &self,
        queue: &str,
        due_by: u64,
        limit: u32,
    ) -> Result<Vec<Parcel>, StoreError> {
        let waiting = outbox::queue
            .eq(queue)
            .and(outbox::given_up.eq(false))
            .and(outbox::due_at.le(signed(due_by)));
        parcels(query!(self.connection()?, |db| outbox::table
            .filter(waiting)
            .order(outbox::position)
            .limit(limit.into())
            .load(db))?)
    }

    /// The newest parcels whose sending has failed, in the queues whose names start so: those that were given up, or
    /// else those that will be tried again.
    pub fn failed_parcels(
        &self,
        queue_prefix: &str,
        given_up: bool,
        limit: u32,
    ) -> Result<Vec<Parcel>, StoreError> {
        let failed = outbox::queue
            .like(format!("{queue_prefix}%"))
            .and(outbox::given_up.eq(given_up))
            .and(outbox::attempts.gt(0));
        let newest = outbox::table
            .filter(failed)
            .order((outbox::created_at.desc(), outbox::position.desc()))
            .limit(limit.into());
        parcels(query!(self.connection()?, |db| newest.load(db))?)
    }

    /// How much each queue holds.
    pub fn queue_depths(&self) -> Result<Vec<QueueDepth>, StoreError> {
        let counts = outbox::table
            .group_by((outbox::queue, outbox::given_up))
            .select((outbox::queue, outbox::given_up, count_star()));
        let rows: Vec<(String, bool, i64)> = query!(self.connection()?, |db| counts.load(db))?;
        rows.into_iter()
            .map(|(queue, given_up, count)| {
                Ok(QueueDepth {
                    queue,
                    given_up,
                    count: narrow(count)?,
                })
            })
            .collect()
    }

    /// Removes a parcel that has arrived.
    pub fn parcel_arrived(&self, parcel: &Parcel) -> Result<(), StoreError> {
        query!(self.connection()?, |db| diesel::delete(
            outbox::table.find(&parcel.id)
        )
        .execute(db))
        .map(drop)
    }

    /// Notes a failed attempt. The parcel is tried again after so many seconds, or with `None` is given up.
    pub fn parcel_failed(
        &self,
        parcel: &Parcel,
        cause: &str,
        retry_in: Option<u64>,
    ) -> Result<(), StoreError> {
        let changes = (
            outbox::attempts.eq(i64::from(parcel.attempts) + 1),
            outbox::last_error.eq(cause.replace('\0', " ")),
            outbox::due_at.eq(signed(now() + retry_in.unwrap_or(0))),
            outbox::given_up.eq(retry_in.is_none()),
        );
        query!(self.connection()?, |db| diesel::update(
            outbox::table.find(&parcel.id)
        )
        .set(changes)
        .execute(db))
        .map(drop)
    }
}

#[doc(hidden)]
impl Transaction<'_> {
    /// Puts a parcel at the end of a queue.
    pub fn enqueue(&mut self, queue: &str, payload: &str) -> Result<(), StoreError> {
        let row = (
            (
                outbox::id.eq(uuid::Uuid::new_v4().to_string()),
                outbox::queue.eq(queue),
                outbox::payload.eq(payload),
            ),
            (
                outbox::position.eq(next_position(self.rows()?, queue)?),
                outbox::created_at.eq(signed(now())),
            ),
            (
                outbox::attempts.eq(0),
                outbox::due_at.eq(0),
                outbox::given_up.eq(false),
            ),
        );
        query!(self.rows()?, |db| diesel::insert_into(outbox::table)
            .values(row)
            .execute(db))
        .map(drop)
    }

    /// Makes a parcel due now. One that was given up goes to the end of its queue. Returns whether there is one of that
    /// id in a queue whose name starts so.
    pub fn resend(&mut self, queue_prefix: &str, id: &str) -> Result<bool, StoreError> {
        let row =
            outbox::table
                .find(id)
                .select((outbox::queue, outbox::position, outbox::given_up));
        let found: Option<(String, i64, bool)> =
            query!(self.rows()?, |db| row.first(db).optional())?;
        let Some((queue, position, given_up)) =
            found.filter(|(queue, ..)| queue.starts_with(queue_prefix))
        else {
            return Ok(false);
        };
        let position = if given_up {
            next_position(self.rows()?, &queue)?
        } else {
            position
        };
        let changes = (
            outbox::position.eq(position),
            outbox::attempts.eq(0),
            outbox::due_at.eq(0),
            outbox::given_up.eq(false),
        );
        self.note(format!("sent delivery {id} again"));
        query!(self.rows()?, |db| diesel::update(outbox::table.find(id))
            .set(changes)
            .execute(db))
        .map(|_| true)
    }
}
