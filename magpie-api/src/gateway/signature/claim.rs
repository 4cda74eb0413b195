//! What a signed request says of itself, in its `Authorization` header or in its query.

use std::borrow::Cow;

use actix_http::RequestHead;
use actix_http::header::AUTHORIZATION;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use magpie_runtime::signature_v4::{ALGORITHM, TIME_FORMAT, decode};

use super::fault::SignatureFault::{self, Malformed};
use super::{CONTENT_SHA256, UNSIGNED};
use crate::http::header;

const MOST_SKEW: i64 = 15 * 60;
const LONGEST_PRESIGNED: u32 = 7 * 24 * 60 * 60;

/// Whether the request has a signature of any version.
pub(crate) fn is_claimed(head: &RequestHead) -> bool {
    let has_header = head
        .headers
        .get_all(AUTHORIZATION)
        .any(|it| it.as_bytes().starts_with(b"AWS"));
    has_header
        || head
            .uri
            .query()
            .is_some_and(|query| is_presigned(query) || has_key(query, "AWSAccessKeyId"))
}

fn is_presigned(query: &str) -> bool {
    has_key(query, "X-Amz-Signature") || has_key(query, "X-Amz-Credential")
}

fn has_key(query: &str, key: &str) -> bool {
    values(query, key).next().is_some()
}

fn values<'a>(query: &'a str, key: &str) -> impl Iterator<Item = &'a str> {
    query
        .split('&')
        .filter_map(move |pair| pair.strip_prefix(key)?.strip_prefix('='))
}

pub(super) struct Claim<'a> {
    /// `KEY/DAY/REGION/s3/aws4_request`
    credential: Cow<'a, str>,
    pub(super) time: Cow<'a, str>,
    pub(super) signed_headers: Cow<'a, str>,
    pub(super) signature: Cow<'a, str>,
    pub(super) payload: &'a str,
    /// For how many seconds a presigned URL holds.
    lifetime: Option<u32>,
}

impl<'a> Claim<'a> {
    pub(super) fn read(head: &'a RequestHead) -> Result<Self, SignatureFault> {
        let query = head.uri.query().unwrap_or_default();
        let claim = match head.headers.get_all(AUTHORIZATION).as_slice() {
            _ if has_key(query, "AWSAccessKeyId") => return Err(SignatureFault::Version2),
            // A browser may add its Basic credentials to a presigned URL.
            others
                if is_presigned(query)
                    && !others.iter().any(|it| it.as_bytes().starts_with(b"AWS")) =>
            {
                Self::in_query(head, query)?
            }
            [only] if !is_presigned(query) => {
                Self::in_header(head, only.to_str().unwrap_or_default())?
            }
            _ => return Err(Malformed("the request has more than one")),
        };
        let mut scope = claim.scope().split('/');
        let fits = scope.next() == claim.time.get(..8) && scope.skip(1).eq(["s3", "aws4_request"]);
        if !fits {
            return Err(Malformed(
                "its scope is not DAY/REGION/s3/aws4_request, with the day of x-amz-date",
            ));
        }
        Ok(claim)
    }

    fn in_header(head: &'a RequestHead, authorization: &'a str) -> Result<Self, SignatureFault> {
        let fields = match authorization.split_once(' ') {
            Some((ALGORITHM, fields)) => fields,
            Some(("AWS", _)) => return Err(SignatureFault::Version2),
            _ => return Err(Malformed("its algorithm is not AWS4-HMAC-SHA256")),
        };
        let field = |name: &str| {
            let value = fields
                .split(',')
                .find_map(|field| field.trim_ascii().strip_prefix(name));
            value
                .map(Cow::Borrowed)
                .ok_or(Malformed("it lacks Credential, SignedHeaders or Signature"))
        };
        Ok(Self {
            credential: field("Credential=")?,
            signed_headers: field("SignedHeaders=")?,
            signature: field("Signature=")?,
            time: header(&head.headers, "x-amz-date")
                .ok_or(Malformed("x-amz-date is missing"))?
                .into(),
            payload: header(&head.headers, CONTENT_SHA256)
                .ok_or(Malformed("x-amz-content-sha256 is missing"))?,
            lifetime: None,
        })
    }

    fn in_query(head: &'a RequestHead, query: &'a str) -> Result<Self, SignatureFault> {
        let parameter = |key| {
            let mut all = values(query, key);
            let only = all.next().filter(|_| all.next().is_none());
            only.map(decode).ok_or(Malformed(
                "one of its X-Amz- parameters is missing or repeated",
            ))
        };
        if parameter("X-Amz-Algorithm")? != ALGORITHM {
            return Err(Malformed("its algorithm is not AWS4-HMAC-SHA256"));
        }
        let lifetime = parameter("X-Amz-Expires")?
            .parse()
            .ok()
            .filter(|it| *it <= LONGEST_PRESIGNED);
        Ok(Self {
            credential: parameter("X-Amz-Credential")?,
            time: parameter("X-Amz-Date")?,
            signed_headers: parameter("X-Amz-SignedHeaders")?,
            signature: parameter("X-Amz-Signature")?,
            payload: header(&head.headers, CONTENT_SHA256).unwrap_or(UNSIGNED),
            lifetime: Some(lifetime.ok_or(Malformed(
                "X-Amz-Expires is not a number of seconds, up to 7 days",
            ))?),
        })
    }

    pub(super) fn key_id(&self) -> &str {
        self.credential.split_once('/').unwrap_or_default().0
    }

    pub(super) fn scope(&self) -> &str {
        self.credential.split_once('/').unwrap_or_default().1
    }

    /// `now` is a Unix time.
    pub(super) fn check_time(&self, now: u64) -> Result<(), SignatureFault> {
        let signed = DateTime::strptime(TIME_FORMAT, &*self.time)
            .and_then(|time| Offset::UTC.to_timestamp(time));
        let signed = signed.map_err(|_| Malformed("its time is not like 20260131T235959Z"))?;
        let age = now.cast_signed() - signed.as_second();
        match self.lifetime {
            _ if age < -MOST_SKEW => Err(SignatureFault::Skewed),
            None if age > MOST_SKEW => Err(SignatureFault::Skewed),
            Some(lifetime) if age > i64::from(lifetime) => Err(SignatureFault::Expired),
            _ => Ok(()),
        }
    }
}
