//! An object store's side: what it is sent, and which of its replies are faults of the site's.

use actix_http::StatusCode;
use magpie_runtime::signature_v4::{Canonical, EMPTY_HASH, canonical_query, time_now};

use super::{AMZ, CONTENT_SHA256};
use crate::gateway::failure::Failure;
use crate::gateway::outbound::Outbound;
use crate::gateway::reply::peek;
use crate::gateway::upstream::{Backend, Head, Reply};

const DATE: &str = "x-amz-date";
/// These errors quote the gateway's key id, and what it signed.
const ABOUT_OUR_KEY: [&str; 6] = [
    "AuthorizationHeaderMalformed",
    "ExpiredToken",
    "InvalidAccessKeyId",
    "InvalidToken",
    "RequestTimeTooSkewed",
    "SignatureDoesNotMatch",
];
/// How much of an error is searched for its code.
const START_OF_ERROR: usize = 4096;

/// Whether a header of the caller's goes on. A store may have headers of its own, with the powers of our key.
pub(crate) fn passes_to_store(name: &str) -> bool {
    match name {
        // The signature is made afresh. The source of a copy is spelled afresh, from what was judged.
        DATE | CONTENT_SHA256 | "x-amz-security-token" | "x-amz-copy-source" => false,
        "accept" | "accept-encoding" | "cache-control" | "expires" | "origin" | "range"
        | "user-agent" => true,
        _ => [AMZ, "content-", "if-"]
            .iter()
            .any(|start| name.starts_with(start)),
    }
}

/// The headers of a request to the backend that must be signed: `Content-MD5`, and all that start with `x-amz-`.
pub(crate) struct Signing<'a> {
    region: &'a str,
    headers: Vec<(String, Vec<u8>)>,
    payload: Option<String>,
}

impl<'a> Signing<'a> {
    pub(crate) fn new(region: &'a str) -> Self {
        Self {
            region,
            headers: Vec::new(),
            payload: None,
        }
    }

    pub(crate) fn add(&mut self, name: &str, value: &[u8]) {
        if name == CONTENT_SHA256 {
            self.payload = Some(String::from_utf8_lossy(value).into_owned());
        } else {
            self.headers.push((name.to_owned(), value.to_vec()));
        }
    }

    /// Writes them, with the signature if the service has a key pair.
    pub(crate) fn finish(self, backend: &Backend, method: &str, target: &str, head: &mut Head) {
        let time = time_now();
        let payload = self.payload.as_deref().unwrap_or(EMPTY_HASH);
        let mut headers = Vec::with_capacity(self.headers.len() + 3);
        headers.extend(
            [
                ("host", backend.host()),
                (CONTENT_SHA256, payload),
                (DATE, &time),
            ]
            .map(|(name, value)| (name, value.as_bytes())),
        );
        headers.extend(
            self.headers
                .iter()
                .map(|(name, value)| (name.as_str(), value.as_slice())),
        );
        // The head has its host already.
        for (name, value) in headers.iter().skip(1) {
            head.add(name, value);
        }
        let Some(signer) = backend.signer() else {
            return;
        };
        headers.sort_by_key(|(name, _)| *name);
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let request = Canonical {
            method,
            path,
            query: &canonical_query(query),
            headers: &headers,
            payload,
        };
        head.add(
            "authorization",
            signer.authorization(request, self.region, &time).as_bytes(),
        );
    }
}

/// Fails for an object store's redirect, and for its complaint about our signature. A client would follow the one
/// past the gateway, and take the other to be about its own key.
pub(crate) async fn check_reply(outbound: Outbound<'_>, reply: &mut Reply) -> Result<(), Failure> {
    let status = reply.head.status;
    if outbound.passage.signing_region().is_none() {
        return Ok(());
    }
    if status.is_redirection() && status != StatusCode::NOT_MODIFIED {
        return Err(Failure::backend(
            "it redirects; check the service's url and region",
        ));
    }
    if !matches!(status, StatusCode::BAD_REQUEST | StatusCode::FORBIDDEN) {
        return Ok(());
    }
    let start = Box::pin(peek(reply, START_OF_ERROR)).await?;
    let start = String::from_utf8_lossy(&start);
    // The reply to a `HEAD` does not say why.
    let is_unexplained =
        start.is_empty() && status == StatusCode::FORBIDDEN && outbound.backend.signer().is_some();
    if is_unexplained
        || ABOUT_OUR_KEY
            .iter()
            .any(|code| start.contains(&format!("<Code>{code}</Code>")))
    {
        return Err(Failure::backend(
            "it does not accept the gateway's key; check the service's url and region, the clock, and that the key may list the bucket",
        ));
    }
    Ok(())
}
