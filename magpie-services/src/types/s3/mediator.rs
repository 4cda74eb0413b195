//! What the proxy sends to an object store, and what it answers itself.

use magpie_core::Extent::{Inside, Throughout};
use magpie_core::{Permission, Principal};

use super::headers::{self, COPY_SOURCE};
use super::key::covering;
use super::listing::{list_buckets, list_keys};
use super::operation::{Kind, Operation};
use super::wish::xml_reply;
use super::{PERMISSIONS, S3};
use crate::listing::ListingContext;
use crate::mediation::{Course, Errand, MediationError, Mediator, Pending, Reply};
use crate::{Complaint, RefusalForm};

impl Mediator for S3 {
    fn course(&self, context: &ListingContext<'_>, caller: Principal<'_>) -> Course {
        // Composing reads the request again, and gives its fault.
        let (Ok(operation), Ok(source)) = (
            Operation::of(&context.request),
            headers::read(&context.request),
        ) else {
            return Course::Compose;
        };
        let bucket = || operation.location.bucket_in(context.destination.root());
        match operation.kind {
            Kind::ListBuckets | Kind::ListKeys => Course::Compose,
            Kind::Setting(_) if !bucket().allows(caller, Permission::BROWSE, Throughout) => {
                Course::Compose
            }
            _ => Course::Respelled {
                target: operation.location.encoded() + &operation.query.to_string(),
                headers: source
                    .iter()
                    .map(|source| (COPY_SOURCE, source.encoded()))
                    .collect(),
            },
        }
    }

    fn compose<'a>(&'a self, errand: Errand<'a>) -> Pending<'a, Reply> {
        Box::pin(async move {
            let operation = Operation::of(&errand.context.request)?;
            headers::read(&errand.context.request)?;
            match operation.kind {
                Kind::ListBuckets => list_buckets(errand, &operation).await,
                Kind::ListKeys => list_keys(errand, &operation).await,
                Kind::Setting(root) => Ok(xml_reply(root, "")),
                _ => Err(MediationError::request("it is for no listing")),
            }
        })
    }

    fn answer_denied(&self, context: &ListingContext<'_>, caller: Principal<'_>) -> Option<Reply> {
        let operation = Operation::of(&context.request).ok()?;
        let bucket = operation.location.bucket_in(context.destination.root());
        let (place, mut complaint, code) = match operation.kind {
            // s3fs tries a folder as a key first.
            Kind::Read if context.request.method() == "HEAD" => {
                let key = operation.location.key();
                let (folder, _) = covering(&bucket, key.strip_suffix('/').unwrap_or(key));
                (
                    folder,
                    Complaint::new(404, "There is no such key."),
                    "NoSuchKey",
                )
            }
            // rclone makes the bucket before each upload, and gives up at a 403.
            Kind::CreateBucket => (
                bucket,
                Complaint::new(409, "The bucket exists."),
                "BucketAlreadyOwnedByYou",
            ),
            _ => return None,
        };
        if !place.allows_any(caller, PERMISSIONS, Inside) {
            return None;
        }
        complaint.code = code;
        let (content_type, document) = RefusalForm::S3.write(&complaint);
        Some(Reply::new(complaint.status, content_type, document))
    }
}
