//! Queues of things to send, which survive a restart.
//!
//! A queue may have lanes. A parcel that is refused holds up only the rest of its lane. One that
//! has no lane, or finds the other side out of service, holds up the whole queue.

use diesel::dsl::{count_star, max};
use diesel::prelude::*;

use crate::database::schema::outbox;
use crate::database::{BATCH, Connection, execute, narrow, query, signed, without_nul};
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
    /// How many of those times the other side was in service, and refused it.
    pub refusals: u32,
    /// When to try next, in Unix time.
    pub due: u64,
    /// Why the last attempt failed.
    pub last_error: Option<String>,
    lane: String,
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

#[derive(Insertable, Queryable)]
#[diesel(table_name = outbox)]
struct OutboxRow {
    id: String,
    queue: String,
    /// Orders the parcels of all queues, so that one keeps its turn when it moves.
    position: i64,
    payload: String,
    created_at: i64,
    attempts: i64,
    due_at: i64,
    last_error: Option<String>,
    given_up: bool,
    refusals: i64,
    /// Empty if it has none.
    lane: String,
    /// Whether its last failure makes every lane wait for it.
    holds_queue: bool,
}

impl OutboxRow {
    fn into_parcel(self) -> Result<Parcel, StoreError> {
        Ok(Parcel {
            id: self.id,
            queue: self.queue,
            payload: self.payload,
            created: narrow(self.created_at)?,
            attempts: narrow(self.attempts)?,
            refusals: narrow(self.refusals)?,
            due: narrow(self.due_at)?,
            last_error: self.last_error,
            lane: self.lane,
        })
    }
}

#[derive(Queryable)]
struct DepthRow {
    queue: String,
    given_up: bool,
    count: i64,
}

impl DepthRow {
    fn into_depth(self) -> Result<QueueDepth, StoreError> {
        Ok(QueueDepth {
            queue: self.queue,
            given_up: self.given_up,
            count: narrow(self.count)?,
        })
    }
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
        let waiting = outbox::table
            .filter(outbox::queue.eq(queue))
            .filter(outbox::given_up.eq(false))
            .filter(outbox::due_at.le(signed(due_by)))
            .order((outbox::position, outbox::created_at, outbox::id))
            .limit(limit.into());
        let rows: Vec<OutboxRow> = query!(self.connection()?, |db| waiting.load(db))?;
        rows.into_iter().map(OutboxRow::into_parcel).collect()
    }

    /// The parcel to send now: the oldest of a queue that no failed parcel holds up.
    pub fn due_parcel(&self, queue: &str) -> Result<Option<Parcel>, StoreError> {
        let mut connection = self.connection()?;
        let now = signed(now());
        let waiting = outbox::table
            .filter(outbox::queue.eq(queue))
            .filter(outbox::given_up.eq(false));
        let holding = waiting
            .filter(outbox::due_at.gt(0))
            .filter(outbox::holds_queue.eq(true))
            .order(outbox::due_at);
        let holding: Option<OutboxRow> = query!(connection, |db| holding.first(db).optional())?;
        if let Some(row) = holding {
            return (row.due_at <= now).then(|| row.into_parcel()).transpose();
        }
        let failed = diesel::alias!(outbox as failed);
        let paused_lanes = failed
            .filter(failed.field(outbox::queue).eq(queue))
            .filter(failed.field(outbox::given_up).eq(false))
            .filter(failed.field(outbox::due_at).gt(now))
            .select(failed.field(outbox::lane));
        let free = waiting.filter(outbox::lane.ne_all(paused_lanes)).order((
            outbox::position,
            outbox::created_at,
            outbox::id,
        ));
        let oldest: Option<OutboxRow> = query!(connection, |db| free.first(db).optional())?;
        oldest.map(OutboxRow::into_parcel).transpose()
    }

    /// The newest parcels whose sending has failed, in the queues whose names start so: those that
    /// were given up, or else those that will be tried again.
    pub fn failed_parcels(
        &self,
        queue_prefix: &str,
        given_up: bool,
        limit: u32,
    ) -> Result<Vec<Parcel>, StoreError> {
        let newest = outbox::table
            .filter(outbox::queue.like(format!("{queue_prefix}%")))
            .filter(outbox::given_up.eq(given_up))
            .filter(outbox::attempts.gt(0))
            .order((outbox::created_at.desc(), outbox::position.desc()))
            .limit(limit.into());
        let rows: Vec<OutboxRow> = query!(self.connection()?, |db| newest.load(db))?;
        rows.into_iter().map(OutboxRow::into_parcel).collect()
    }

    /// How much each queue holds.
    pub fn queue_depths(&self) -> Result<Vec<QueueDepth>, StoreError> {
        let counts = outbox::table
            .group_by((outbox::queue, outbox::given_up))
            .select((outbox::queue, outbox::given_up, count_star()));
        let rows: Vec<DepthRow> = query!(self.connection()?, |db| counts.load(db))?;
        rows.into_iter().map(DepthRow::into_depth).collect()
    }

    /// Removes a parcel that has arrived, or need not.
    pub fn parcel_arrived(&self, parcel: &Parcel) -> Result<(), StoreError> {
        let row = outbox::table.find(&parcel.id);
        execute!(self.connection()?, diesel::delete(row))?;
        Ok(())
    }

    /// Notes a failed attempt. The parcel is tried again after so many seconds, or with `None` is
    /// given up.
    pub fn parcel_failed(
        &self,
        parcel: &Parcel,
        cause: &str,
        retry_in: Option<u64>,
    ) -> Result<(), StoreError> {
        self.note_attempt(parcel, parcel.refusals, cause, retry_in)
    }

    /// [`Store::parcel_failed`], for an attempt that counts as a refusal.
    pub fn parcel_refused(
        &self,
        parcel: &Parcel,
        cause: &str,
        retry_in: Option<u64>,
    ) -> Result<(), StoreError> {
        self.note_attempt(parcel, parcel.refusals + 1, cause, retry_in)
    }

    fn note_attempt(
        &self,
        parcel: &Parcel,
        refusals: u32,
        cause: &str,
        retry_in: Option<u64>,
    ) -> Result<(), StoreError> {
        let is_refused = refusals > parcel.refusals;
        let changes = (
            outbox::holds_queue.eq(!is_refused || parcel.lane.is_empty()),
            outbox::attempts.eq(i64::from(parcel.attempts) + 1),
            outbox::refusals.eq(i64::from(refusals)),
            outbox::last_error.eq(without_nul(cause)),
            outbox::due_at.eq(signed(now() + retry_in.unwrap_or(0))),
            outbox::given_up.eq(retry_in.is_none()),
        );
        // If the parcel has moved meanwhile, the failure was at an address that it has left.
        let row = outbox::table
            .find(&parcel.id)
            .filter(outbox::queue.eq(&parcel.queue));
        execute!(self.connection()?, diesel::update(row).set(changes))?;
        Ok(())
    }
}

#[doc(hidden)]
impl Transaction<'_> {
    /// Puts a parcel at the end of a queue.
    pub fn enqueue(&mut self, queue: &str, payload: &str) -> Result<(), StoreError> {
        self.enqueue_in_lane(queue, "", payload)
    }

    /// Puts a parcel at the end of one lane of a queue.
    pub fn enqueue_in_lane(
        &mut self,
        queue: &str,
        lane: &str,
        payload: &str,
    ) -> Result<(), StoreError> {
        let row = OutboxRow {
            id: uuid::Uuid::new_v4().to_string(),
            queue: queue.to_owned(),
            position: next_position(self.rows()?)?,
            payload: payload.to_owned(),
            created_at: signed(now()),
            attempts: 0,
            due_at: 0,
            last_error: None,
            given_up: false,
            refusals: 0,
            lane: lane.to_owned(),
            holds_queue: false,
        };
        execute!(self.rows()?, diesel::insert_into(outbox::table).values(row))?;
        Ok(())
    }

    /// Gives a lane another name, in every queue.
    pub fn rename_lane(&mut self, former: &str, lane: &str) -> Result<(), StoreError> {
        let rows = outbox::table.filter(outbox::lane.eq(former));
        execute!(
            self.rows()?,
            diesel::update(rows).set(outbox::lane.eq(lane))
        )?;
        Ok(())
    }

    /// Moves the parcels with these ids to another queue. Each keeps its turn, is due now, and has
    /// not been refused there.
    pub fn move_parcels(&mut self, ids: &[String], queue: &str) -> Result<(), StoreError> {
        for ids in ids.chunks(BATCH) {
            let rows = outbox::table.filter(outbox::id.eq_any(ids));
            let changes = (
                outbox::queue.eq(queue),
                outbox::refusals.eq(0),
                outbox::due_at.eq(0),
            );
            execute!(self.rows()?, diesel::update(rows).set(changes))?;
        }
        Ok(())
    }

    /// Makes a parcel due now. One that was given up goes to the end of its queue. Returns whether
    /// there is one of that id in a queue whose name starts so.
    pub fn resend(&mut self, queue_prefix: &str, id: &str) -> Result<bool, StoreError> {
        let stored = outbox::table.find(id);
        let row: Option<OutboxRow> = query!(self.rows()?, |db| stored.first(db).optional())?;
        let Some(row) = row.filter(|row| row.queue.starts_with(queue_prefix)) else {
            return Ok(false);
        };
        let position = if row.given_up {
            next_position(self.rows()?)?
        } else {
            row.position
        };
        let changes = (
            outbox::position.eq(position),
            outbox::attempts.eq(0),
            outbox::refusals.eq(0),
            outbox::due_at.eq(0),
            outbox::given_up.eq(false),
        );
        self.note(format!("sent delivery {id} again"));
        execute!(self.rows()?, diesel::update(stored).set(changes))?;
        Ok(true)
    }
}

/// The position behind every parcel.
fn next_position(connection: &mut Connection) -> Result<i64, StoreError> {
    let last = outbox::table.select(max(outbox::position));
    let last: Option<i64> = query!(connection, |db| last.first(db))?;
    Ok(last.unwrap_or(0) + 1)
}
