//! What each operation needs.

use magpie_core::Extent::{Inside, Throughout};
use magpie_core::{Permission, Resource};

use super::key::{ask_about_key, folder_of, is_ambiguous};
use super::operation::{Kind, Operation};
use super::{PERMISSIONS, SHOWING, deletion, headers};
use crate::routes::Place;
use crate::{Questions, Refusal, Request};

pub(super) fn ask_about(
    request: &Request<'_>,
    service: Resource<'_>,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    let operation = Operation::of(request)?;
    let bucket = operation.location.bucket_in(service);
    let key = operation.location.key();
    let hides_keys = service
        .service()
        .is_none_or(|it| it.gateway.filter_listings);
    asked.covers_any_body = true;
    match operation.kind {
        Kind::ListBuckets if request.is_mediated() => asked.is_open = true,
        Kind::ListBuckets => Place::of(service).ask_any(SHOWING, Throughout, asked),
        Kind::ListKeys if is_ambiguous(operation.prefix()) => {
            bucket.ask_any(SHOWING, Throughout, asked)
        }
        Kind::ListKeys if hides_keys && !request.is_mediated() => {
            folder_of(&bucket, operation.prefix()).ask_any(SHOWING, Throughout, asked);
        }
        // A backend that does not know the setting lists the bucket.
        Kind::Setting(_) if !request.is_mediated() => {
            bucket.ask(Permission::BROWSE, Throughout, asked)
        }
        Kind::HeadBucket | Kind::ListKeys | Kind::Setting(_) => {
            bucket.ask_any(PERMISSIONS, Inside, asked)
        }
        Kind::ListAll => bucket.ask(Permission::BROWSE, Throughout, asked),
        Kind::ListUploads | Kind::CreateBucket | Kind::DeleteBucket => {
            bucket.ask(Permission::WRITE, Throughout, asked)
        }
        Kind::DeleteKeys if request.body_is_unseen() => {
            bucket.ask(Permission::WRITE, Throughout, asked)
        }
        Kind::DeleteKeys => {
            for key in deletion::keys_in(request)? {
                ask_about_key(&bucket, &key, Permission::WRITE, asked);
            }
        }
        Kind::Read => ask_about_key(&bucket, key, Permission::READ, asked),
        Kind::Write | Kind::ListParts => ask_about_key(&bucket, key, Permission::WRITE, asked),
        Kind::Complete => {
            asked.expect_links();
            ask_about_key(&bucket, key, Permission::WRITE, asked);
        }
    }
    ask_about_source(request, service, asked)
}

fn ask_about_source(
    request: &Request<'_>,
    service: Resource<'_>,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    if request.method() == "PUT" && request.amz_headers().is_none() {
        asked.ask(Permission::READ, service, Throughout);
    }
    let Some(source) = headers::read(request)? else {
        return Ok(());
    };
    let bucket = source.location.bucket_in(service);
    ask_about_key(&bucket, source.location.key(), Permission::READ, asked);
    // Unless it is written afresh, some backends take a `+` in it for a blank.
    if !request.is_mediated() {
        ask_about_key(
            &bucket,
            &source.location.key().replace('+', " "),
            Permission::READ,
            asked,
        );
    }
    Ok(())
}
