//! What a request to an object store does. The gateway's own key may do anything, so all else is refused.

use super::key::{Location, check_key};
use crate::query::Query;
use crate::refusal::excerpt;
use crate::{Refusal, Request};

/// Parameters that are for the gateway, or only say which call of an SDK this is.
const NOT_PASSED_ON: [&str; 10] = [
    "X-Amz-Algorithm",
    "X-Amz-Content-Sha256",
    "X-Amz-Credential",
    "X-Amz-Date",
    "X-Amz-Expires",
    "X-Amz-Security-Token",
    "X-Amz-Signature",
    "X-Amz-SignedHeaders",
    "x-amz-checksum-mode",
    "x-id",
];
const OF_BUCKETS: &str = "bucket-region continuation-token max-buckets prefix";
const OF_KEYS: &str = "continuation-token delimiter encoding-type fetch-owner list-type marker max-keys prefix start-after";
const OF_VERSIONS: &str =
    "versions delimiter encoding-type key-marker max-keys prefix version-id-marker";
const OF_UPLOADS: &str =
    "uploads delimiter encoding-type key-marker max-uploads prefix upload-id-marker";
const OF_READS: &str = "attributes partNumber tagging versionId response-cache-control response-content-disposition \
                        response-content-encoding response-content-language response-content-type response-expires";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    ListBuckets,
    HeadBucket,
    ListKeys,
    /// A listing that cannot be filtered.
    ListAll,
    ListUploads,
    /// `?location` or `?versioning`, with the root element of its answer.
    Setting(&'static str),
    CreateBucket,
    DeleteBucket,
    DeleteKeys,
    Read,
    Write,
    ListParts,
    /// The end of an upload in parts.
    Complete,
}

pub(super) struct Operation<'a> {
    pub(super) kind: Kind,
    pub(super) location: Location<'a>,
    /// What the backend is to get.
    pub(super) query: Query,
}

impl<'a> Operation<'a> {
    pub(super) fn of(request: &Request<'a>) -> Result<Self, Refusal> {
        let location = Location::parse(request.path())?;
        let mut query = Query::parse(request.query())?;
        query.retain(|key| !NOT_PASSED_ON.contains(&key));
        let method = request.method();
        let found = match (location.bucket(), location.key()) {
            ("", _) => request.is_read().then_some((Kind::ListBuckets, OF_BUCKETS)),
            (_, "") => on_bucket(method, &query),
            _ => on_key(method, &query),
        };
        let (kind, known) =
            found.ok_or_else(|| Refusal::Withheld(format!("this kind of {}", excerpt(method))))?;
        for key in query.keys() {
            if !known.split_whitespace().any(|own| own == key) {
                return Err(Refusal::Withheld(format!(
                    "the parameter {:?}, on this request,",
                    excerpt(key)
                )));
            }
            if query.values(key).count() > 1 {
                return Err(Refusal::unreadable(format!("{key} is given twice")));
            }
        }
        let operation = Self {
            kind,
            location,
            query,
        };
        check_key(operation.prefix())?;
        // A backend may keep the parts of an upload in a folder of that name.
        check_key(operation.query.get("uploadId").unwrap_or_default())?;
        Ok(operation)
    }

    pub(super) fn prefix(&self) -> &str {
        self.query.get("prefix").unwrap_or_default()
    }
}

/// The operation, and the parameters that it may have.
fn on_bucket(method: &str, query: &Query) -> Option<(Kind, &'static str)> {
    Some(match method {
        "GET" if query.has("location") => (Kind::Setting("LocationConstraint"), "location"),
        "GET" if query.has("versioning") => {
            (Kind::Setting("VersioningConfiguration"), "versioning")
        }
        "GET" if query.has("versions") => (Kind::ListAll, OF_VERSIONS),
        "GET" if query.has("uploads") => (Kind::ListUploads, OF_UPLOADS),
        "GET" if matches!(query.get("delimiter"), None | Some("" | "/")) => {
            (Kind::ListKeys, OF_KEYS)
        }
        "GET" => (Kind::ListAll, OF_KEYS),
        "HEAD" => (Kind::HeadBucket, ""),
        "PUT" => (Kind::CreateBucket, ""),
        "DELETE" => (Kind::DeleteBucket, ""),
        "POST" if query.has("delete") => (Kind::DeleteKeys, "delete"),
        _ => return None,
    })
}

fn on_key(method: &str, query: &Query) -> Option<(Kind, &'static str)> {
    // With an empty id, a backend would take the request for one about the object itself.
    let has_upload = query.get("uploadId").is_some_and(|id| !id.is_empty());
    Some(match method {
        "GET" if has_upload => (
            Kind::ListParts,
            "uploadId encoding-type max-parts part-number-marker",
        ),
        "GET" | "HEAD" => (Kind::Read, OF_READS),
        "PUT" if has_upload => (Kind::Write, "uploadId partNumber"),
        "DELETE" if has_upload => (Kind::Write, "uploadId"),
        "PUT" | "DELETE" => (Kind::Write, "tagging versionId"),
        "POST" if has_upload => (Kind::Complete, "uploadId"),
        "POST" if query.has("uploads") => (Kind::Write, "uploads"),
        _ => return None,
    })
}
