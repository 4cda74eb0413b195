//! The `x-amz-` headers: which may pass, and what a copy reads.

use super::key::Location;
use crate::escape::percent_encode;
use crate::query::Query;
use crate::refusal::excerpt;
use crate::{Refusal, Request};

pub(super) const COPY_SOURCE: &str = "x-amz-copy-source";

/// What may follow `x-amz-`. A `*` stands for any ending. None of these reaches another key, or opens this one.
const HARMLESS: &str = "api-version checksum-* content-sha256 copy-source-* date decoded-content-length \
    expected-bucket-owner if-match-* max-parts meta-* metadata-directive mp-object-size object-attributes \
    optional-object-attributes part-number-marker request-payer sdk-checksum-algorithm security-token \
    server-side-encryption* source-expected-bucket-owner storage-class tagging tagging-directive te trailer \
    user-agent write-offset-bytes";

/// The object that a `PUT` copies.
pub(super) struct CopySource<'a> {
    pub(super) location: Location<'a>,
    version: Option<String>,
}

/// Refuses any header that is not known to be harmless, and returns the source if the request is a copy.
pub(super) fn read<'a>(request: &Request<'a>) -> Result<Option<CopySource<'a>>, Refusal> {
    let mut source = None;
    for (name, value) in request.amz_headers().unwrap_or_default() {
        if *name == COPY_SOURCE && request.method() == "PUT" {
            if source.replace(CopySource::parse(value)?).is_some() {
                return Err(Refusal::unreadable(format!("{COPY_SOURCE} is given twice")));
            }
        } else if !is_harmless(name, value) {
            return Err(Refusal::Withheld(format!("the header {:?}", excerpt(name))));
        }
    }
    Ok(source)
}

fn is_harmless(name: &str, value: &[u8]) -> bool {
    match name.strip_prefix("x-amz-").unwrap_or(name) {
        "content-sha256" | "date" => true,
        "acl" => value == b"private",
        // rclone says so whenever it makes a bucket.
        "bucket-object-lock-enabled" => value == b"false",
        // MinIO then unpacks an archive into whichever keys it names.
        ending if ending.contains("snowball") => false,
        ending => HARMLESS
            .split_whitespace()
            .any(|known| match known.strip_suffix('*') {
                Some(start) => ending.starts_with(start),
                None => ending == known,
            }),
    }
}

impl<'a> CopySource<'a> {
    fn parse(value: &'a [u8]) -> Result<Self, Refusal> {
        let malformed = || {
            Refusal::unreadable(format!(
                "{COPY_SOURCE} is not BUCKET/KEY, with at most a versionId"
            ))
        };
        let text = str::from_utf8(value).map_err(|_| malformed())?;
        let (path, query) = text.split_once('?').unwrap_or((text, ""));
        let mut query = Query::parse(query)?;
        let version = query.remove("versionId");
        let location = Location::parse(path)?;
        // Some stores decode the value before they look for the version.
        let is_ambiguous = location.key().contains("?versionId");
        if location.key().is_empty() || is_ambiguous || query.keys().next().is_some() {
            return Err(malformed());
        }
        Ok(Self { location, version })
    }

    /// As a value that every backend reads so.
    pub(super) fn encoded(&self) -> String {
        match &self.version {
            Some(version) => format!(
                "{}?versionId={}",
                self.location.encoded(),
                percent_encode(version)
            ),
            None => self.location.encoded(),
        }
    }
}
