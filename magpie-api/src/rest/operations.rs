//! For operators: the audit trail, failed webhooks and metrics.

use actix_http::StatusCode;
use magpie_store::program::Parcel;
use magpie_store::{LogEntry, LogFilter};
use magpie_sync::webhooks::{Delivery, QUEUE_PREFIX};
use schemars::JsonSchema;
use serde::Serialize;

use crate::http::{ApiError, ApiResult, Nothing, Raw, Reply};
use crate::routing::{Admin, Call, Input, Route, Scraper};

const FILTER: &[Input] = &[
    Input::text("actor", "Only this user's changes."),
    Input::of(
        "integer",
        "resource_id",
        "Only changes to this resource, or under it.",
    ),
    Input::text("resource", "The same, by its path of names."),
    Input::text("since", "A date or an RFC 3339 time."),
    Input::text("until", "A date or an RFC 3339 time."),
    Input::of("integer", "before", "The `next` of the page before."),
    Input::of("integer", "limit", "Entries in a page: 100, or up to 1000."),
];

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new(
            "GET /audit",
            audit,
            "List who changed what and when, newest first",
        )
        .query(FILTER),
        Route::new(
            "GET /webhooks/failed",
            failed,
            "List the webhook calls that have failed",
        ),
        Route::new(
            "POST /webhooks/failed/{delivery}/retry",
            retry,
            "Send a failed webhook call again",
        )
        .statuses(&[StatusCode::ACCEPTED]),
        Route::new("GET /metrics", metrics, "Give metrics for Prometheus").diagnostic(),
    ]
}

/// An entry of the audit trail.
#[derive(Serialize, JsonSchema)]
#[expect(missing_docs, reason = "the fields are those of a log entry")]
pub struct AuditEntry {
    pub revision: u64,
    pub time: String,
    pub actor: String,
    pub summary: String,
    pub user_name: Option<String>,
    pub group_name: Option<String>,
    pub resource_id: Option<u32>,
    pub resource_path: Option<String>,
}

impl From<LogEntry> for AuditEntry {
    fn from(entry: LogEntry) -> Self {
        let resource = entry.subject.path.last();
        Self {
            revision: entry.revision,
            time: crate::time::format(entry.time),
            summary: entry.summary(),
            resource_id: resource.map(|step| step.id.get()),
            resource_path: resource.map(|_| entry.subject.path_text()),
            user_name: entry.subject.user.map(|user| user.name),
            group_name: entry.subject.group.map(|(_, name)| name),
            actor: entry.actor,
        }
    }
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct AuditPage {
    pub(crate) entries: Vec<AuditEntry>,
    /// Send this as `before` for the next page. Null on the last.
    pub(crate) next: Option<u64>,
}

pub(crate) fn audit_page(_: &Admin, call: &Call) -> ApiResult<AuditPage> {
    fn read<T, E: std::fmt::Display>(
        call: &Call,
        name: &'static str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> ApiResult<Option<T>> {
        let given = call.query(name).filter(|text| !text.is_empty());
        given
            .map(|text| {
                parse(text).map_err(|error| {
                    ApiError::new(StatusCode::BAD_REQUEST, format!("The {name}: {error}"))
                        .about(name, text)
                })
            })
            .transpose()
    }
    let mut filter = LogFilter::default();
    filter.actor = read(call, "actor", str::parse)?;
    let by_path = read(call, "resource", |path| {
        call.policy()
            .resource_at(path)
            .map(|it| it.id())
            .ok_or("there is none at that path")
    })?;
    filter.resource = read(call, "resource_id", str::parse)?
        .map(magpie_core::ResourceId::new)
        .or(by_path);
    (filter.since, filter.until) = (
        read(call, "since", crate::time::parse)?,
        read(call, "until", crate::time::parse)?,
    );
    filter.before = read(call, "before", str::parse)?;
    let limit = read(call, "limit", str::parse::<u32>)?
        .unwrap_or(100)
        .clamp(1, 1000);
    let mut entries = call.store().audit(&filter, limit + 1)?;
    let next = (entries.len() > limit as usize)
        .then(|| entries.pop())
        .and_then(|_| entries.last())
        .map(|entry| entry.revision);
    Ok(AuditPage {
        entries: entries.into_iter().map(AuditEntry::from).collect(),
        next,
    })
}

fn audit(admin: Admin, call: &Call) -> ApiResult<Reply<AuditPage>> {
    Ok(Reply::ok(
        "These changes were made.",
        audit_page(&admin, call)?,
    ))
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct FailedDelivery {
    pub(crate) delivery_id: String,
    pub(crate) name: String,
    pub(crate) url: String,
    pub(crate) event: String,
    pub(crate) created_at: String,
    pub(crate) attempts: u32,
    pub(crate) error: Option<String>,
    /// If false, it will be tried again by itself.
    pub(crate) given_up: bool,
}

#[derive(Serialize, JsonSchema)]
struct FailedDeliveries {
    deliveries: Vec<FailedDelivery>,
}

pub(crate) fn failed_deliveries(_: &Admin, call: &Call) -> ApiResult<Vec<FailedDelivery>> {
    let mut all = Vec::new();
    for given_up in [false, true] {
        let view = |parcel: Parcel| {
            let Delivery {
                name, url, event, ..
            } = Delivery::in_parcel(&parcel)?;
            let created_at = crate::time::format(parcel.created);
            Some(FailedDelivery {
                delivery_id: parcel.id,
                name,
                url,
                event,
                created_at,
                attempts: parcel.attempts,
                error: parcel.last_error,
                given_up,
            })
        };
        all.extend(
            call.store()
                .failed_parcels(QUEUE_PREFIX, given_up, 1000)?
                .into_iter()
                .filter_map(view),
        );
    }
    Ok(all)
}

fn failed(admin: Admin, call: &Call) -> ApiResult<Reply<FailedDeliveries>> {
    Ok(Reply::ok(
        "These calls have failed.",
        FailedDeliveries {
            deliveries: failed_deliveries(&admin, call)?,
        },
    ))
}

pub(crate) fn resend(_: &Admin, call: &Call, id: &str) -> ApiResult<()> {
    let is_known = call.write(|it| Ok(it.resend(QUEUE_PREFIX, id)?))?;
    is_known
        .then_some(())
        .ok_or_else(|| ApiError::new(StatusCode::NOT_FOUND, "There is no such delivery"))
}

fn retry(admin: Admin, call: &Call) -> ApiResult<Reply<Nothing>> {
    resend(&admin, call, call.word("delivery")?).map(|()| {
        Reply::new(
            StatusCode::ACCEPTED,
            "The call is queued again.",
            Nothing {},
        )
    })
}

fn metrics(_: Scraper, call: &Call) -> ApiResult<Raw> {
    Ok(Raw::new(
        StatusCode::OK,
        "text/plain; version=0.0.4; charset=utf-8",
        call.facilities.observer.render(&call.facilities.policy),
    ))
}
