//! The listings that a backend would give if what is hidden did not exist.

use std::fmt::Write;

use magpie_core::Extent::Inside;
use quick_xml::escape::escape;

use super::PERMISSIONS;
use super::operation::Operation;
use super::page::{Entry, LARGEST_PAGE, Page, end_of, start_after};
use super::visibility::Visibility;
use super::wish::{Wish, XML, number_in, xml_reply};
use crate::mediation::{BackendRequest, Errand, MediationError, Reply};
use crate::query::Query;
use crate::routes::Place;

pub(super) async fn list_buckets(
    errand: Errand<'_>,
    operation: &Operation<'_>,
) -> Result<Reply, MediationError> {
    let service = Place::of(errand.context.destination.root());
    let most = number_in(&operation.query, "max-buckets")?
        .unwrap_or(usize::MAX)
        .max(1);
    let after = operation
        .query
        .get("continuation-token")
        .unwrap_or_default();
    let mut buckets = Vec::new();
    let mut query = Query::default();
    for _ in 0..MediationError::MOST_PAGES {
        let reply = fetch(errand, "/", &query).await?;
        if !reply.is_success() {
            return Ok(reply);
        }
        let page = Page::of_buckets(&reply.body).map_err(MediationError::Backend)?;
        let has_more = page.advance(&mut query).map_err(MediationError::Backend)?;
        buckets.extend(page.entries.into_iter().filter(|bucket| {
            bucket.name.as_str() > after
                && bucket.name.starts_with(operation.prefix())
                && service
                    .child(&bucket.name)
                    .allows_any(errand.caller, PERMISSIONS, Inside)
        }));
        if !has_more {
            return Ok(write_buckets(&buckets, most));
        }
    }
    Err(MediationError::too_many_pages())
}

fn write_buckets(buckets: &[Entry], most: usize) -> Reply {
    let mut content = "<Owner><ID>magpie</ID></Owner><Buckets>".to_owned();
    for bucket in buckets.iter().take(most) {
        _ = write!(
            content,
            "<Bucket><Name>{}</Name>{}</Bucket>",
            escape(&bucket.name),
            bucket.details
        );
    }
    content.push_str("</Buckets>");
    if let Some(last) = buckets.get(most - 1).filter(|_| buckets.len() > most) {
        _ = write!(
            content,
            "<ContinuationToken>{}</ContinuationToken>",
            escape(&last.name)
        );
    }
    xml_reply("ListAllMyBucketsResult", &content)
}

pub(super) async fn list_keys(
    errand: Errand<'_>,
    operation: &Operation<'_>,
) -> Result<Reply, MediationError> {
    let wish = Wish::read(operation)?;
    let visibility = Visibility {
        caller: errand.caller,
        bucket: operation
            .location
            .bucket_in(errand.context.destination.root()),
    };
    let is_shown = |entry: &Entry| !errand.context.is_filtered() || visibility.shows(entry);
    let mut query = Page::query(operation.prefix(), wish.delimiter);
    if wish.wants_owners {
        query.push("fetch-owner", true);
    }
    // One more entry tells whether the page is the last.
    query.push("max-keys", LARGEST_PAGE.min(wish.most + 1));
    let mut passed = wish.start(operation.prefix());
    if !passed.is_empty() {
        start_after(&mut query, &passed);
    }
    let mut shown: Vec<Entry> = Vec::new();
    for number in 0..MediationError::MOST_PAGES {
        let reply = fetch(errand, &operation.location.encoded(), &query).await?;
        match reply.status {
            200 => {}
            // The error about a later page may quote a hidden key.
            _ if number == 0 => return Ok(reply),
            status => {
                return Err(MediationError::backend(format!(
                    "a page of its keys came with status {status}"
                )));
            }
        }
        let page = Page::of_keys(&reply.body).map_err(MediationError::Backend)?;
        let mut has_more = page.advance(&mut query).map_err(MediationError::Backend)?;
        let mut hidden_last = None;
        for entry in page.entries {
            if entry.name <= passed || !entry.name.starts_with(operation.prefix()) {
                continue;
            }
            passed = entry.end();
            hidden_last = None;
            if !is_shown(&entry) {
                hidden_last = Some(entry.name);
            } else if shown.len() < wish.most {
                shown.push(entry);
            } else {
                return Ok(wish.write(operation, &shown, wish.most > 0));
            }
        }
        if let Some(hidden) = hidden_last.filter(|_| has_more) {
            match visibility.end_of_hidden(&hidden) {
                Some(place) if place >= end_of(operation.prefix()) => has_more = false,
                Some(place) if place > passed => {
                    start_after(&mut query, &place);
                    passed = place;
                }
                Some(_) => {}
                None => has_more = false,
            }
        }
        if !has_more {
            return Ok(wish.write(operation, &shown, false));
        }
        query.set("max-keys", LARGEST_PAGE);
    }
    Err(MediationError::too_many_pages())
}

async fn fetch(errand: Errand<'_>, path: &str, query: &Query) -> Result<Reply, MediationError> {
    errand
        .proxy
        .fetch(BackendRequest::new(format!("{path}{query}"), XML))
        .await
}
