//! Users' requests for access, and their answers.

use diesel::prelude::*;
use magpie_core::{Permission, User, UserId};
use serde::{Deserialize, Serialize};

use crate::accounts::{Letter, LetterKind, RequestNews};
use crate::database::schema::access_requests;
use crate::database::{Connection, execute, from_json, query, signed, to_json};
use crate::{Store, StoreError, Transaction, now};

/// For how many seconds a request that no longer waits is kept, for its user to see.
const KEPT_FOR: u64 = 30 * 86_400;

/// One request. Its JSON is stored, so its fields keep their names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct AccessRequest {
    /// Its number, which [`add`] gives it.
    pub id: u64,
    /// Who asks.
    pub user: UserId,
    /// When they did, in Unix time.
    pub created: u64,
    /// What they ask for.
    pub wish: Wish,
    /// Why.
    pub reason: String,
    /// `None` while it waits.
    pub answer: Option<Answer>,
}

/// What a request asks for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Wish {
    /// The gateway's address that was refused, if the user gave that. The rest was then worked out from it, and
    /// tells what exists, so it is not for them to see.
    pub address: Option<String>,
    /// The names from a service down. They may lead nowhere.
    pub resource_path: String,
    /// Whether the address needs only something unregistered under that resource.
    pub is_wider_than_needed: bool,
    /// A level, in place of permissions.
    pub level: Option<String>,
    /// Permissions, in place of a level.
    pub permissions: Vec<Permission>,
}

/// How a request ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    /// Which way.
    pub outcome: Outcome,
    /// What its user is told with that.
    pub word: String,
}

/// The ways in which a request ends.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// Access was given.
    Approved,
    /// It was not.
    Declined,
    /// Its user took it back.
    Withdrawn,
}

impl Wish {
    /// What the user typed.
    pub fn as_asked(&self) -> &str {
        self.address.as_deref().unwrap_or(&self.resource_path)
    }
}

/// The requests that wait, oldest first.
pub fn waiting(store: &Store) -> Result<Vec<AccessRequest>, StoreError> {
    let records = access_requests::table
        .filter(access_requests::closed_at.is_null())
        .order(access_requests::id)
        .select(access_requests::record);
    parsed(query!(store.connection()?, |db| records.load(db))?)
}

/// A user's requests, oldest first.
pub fn of_user(store: &Store, user: UserId) -> Result<Vec<AccessRequest>, StoreError> {
    read_of_user(&mut *store.connection()?, user)
}

/// The same, as a transaction sees them.
pub fn earlier(
    transaction: &mut Transaction<'_>,
    user: UserId,
) -> Result<Vec<AccessRequest>, StoreError> {
    read_of_user(transaction.rows()?, user)
}

/// How many requests of all users wait.
pub fn count_waiting(transaction: &mut Transaction<'_>) -> Result<i64, StoreError> {
    let waiting = access_requests::table.filter(access_requests::closed_at.is_null());
    query!(transaction.rows()?, |db| waiting.count().get_result(db))
}

/// The request of that number, if it waits.
pub fn find(
    transaction: &mut Transaction<'_>,
    id: u64,
) -> Result<Option<AccessRequest>, StoreError> {
    let record = access_requests::table
        .find(signed(id))
        .filter(access_requests::closed_at.is_null())
        .select(access_requests::record);
    let record: Option<String> = query!(transaction.rows()?, |db| record.first(db).optional())?;
    record.as_deref().map(from_json).transpose()
}

/// Stores a request, and notes it in the audit trail. One transaction can add only one.
pub fn add(
    transaction: &mut Transaction<'_>,
    user: UserId,
    wish: Wish,
    reason: String,
) -> Result<(), StoreError> {
    let request = AccessRequest {
        id: transaction.revision() + 1,
        user,
        created: now(),
        wish,
        reason,
        answer: None,
    };
    transaction.note(format!("asked for access to {:?}", request.wish.as_asked()));
    let row = (
        access_requests::id.eq(signed(request.id)),
        access_requests::user_id.eq(i64::from(user.get())),
        access_requests::record.eq(to_json(&request)?),
    );
    execute!(
        transaction.rows()?,
        diesel::insert_into(access_requests::table).values(row)
    )?;
    Ok(())
}

/// Ends a request, and notes that in the audit trail.
pub fn close(
    transaction: &mut Transaction<'_>,
    mut request: AccessRequest,
    answer: Answer,
) -> Result<(), StoreError> {
    let verb = match answer.outcome {
        Outcome::Approved => "approved",
        Outcome::Declined => "declined",
        Outcome::Withdrawn => "withdrew",
    };
    let user = transaction.real_user(request.user)?.name.clone();
    transaction.note(format!(
        "{verb} the request of user {user} for {:?}",
        request.wish.as_asked()
    ));
    request.answer = Some(answer);
    let columns = (
        access_requests::closed_at.eq(signed(now())),
        access_requests::record.eq(to_json(&request)?),
    );
    let row = access_requests::table.find(signed(request.id));
    execute!(transaction.rows()?, diesel::update(row).set(columns))?;
    Ok(())
}

/// Queues a mail about a request.
pub fn tell(
    transaction: &mut Transaction<'_>,
    reader: &User,
    kind: LetterKind,
    news: RequestNews,
) -> Result<(), StoreError> {
    let mut letter = Letter::new(kind, &reader.name, &reader.email);
    letter.request = Some(news);
    transaction.post(letter)
}

pub(crate) fn prune(connection: &mut Connection) -> Result<usize, StoreError> {
    let before = signed(now().saturating_sub(KEPT_FOR));
    let old = access_requests::table.filter(access_requests::closed_at.lt(before));
    execute!(connection, diesel::delete(old))
}

fn read_of_user(
    connection: &mut Connection,
    user: UserId,
) -> Result<Vec<AccessRequest>, StoreError> {
    let records = access_requests::table
        .filter(access_requests::user_id.eq(i64::from(user.get())))
        .order(access_requests::id)
        .select(access_requests::record);
    parsed(query!(connection, |db| records.load(db))?)
}

fn parsed(records: Vec<String>) -> Result<Vec<AccessRequest>, StoreError> {
    records.iter().map(|record| from_json(record)).collect()
}
