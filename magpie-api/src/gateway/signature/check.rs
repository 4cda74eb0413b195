//! Finding the token whose keys have signed a request.

use std::sync::Arc;

use actix_http::RequestHead;
use magpie_core::TokenId;
use magpie_runtime::signature_v4::{Canonical, Hex, SigningKey, canonical_query};
use magpie_services::Request;
use magpie_store::now;
use subtle::ConstantTimeEq;

use super::claim::Claim;
use super::fault::SignatureFault;
use crate::auth::Caller;
use crate::auth::access_keys::token_named;
use crate::gateway::failure::Failure;
use crate::gateway::shared::Shared;
use crate::http::header;

/// How many headers a signature may cover.
const MOST_SIGNED: usize = 128;

/// A signature that is right. That of each chunk of the body covers the one before it.
#[derive(Clone)]
pub(crate) struct Seed {
    pub(super) key: Arc<SigningKey>,
    pub(super) time: String,
    pub(super) signature: Hex,
}

pub(crate) async fn check(
    shared: &Shared,
    head: &RequestHead,
    target: &str,
    request: &Request<'_>,
) -> Result<(TokenId, Seed), Failure> {
    let claim = Claim::read(head)?;
    let token = token_named(claim.key_id()).ok_or(SignatureFault::UnknownKey)?;
    let key = signing_key(shared, token, claim.scope()).await?;
    let headers = signed_headers(head, &claim, request)?;
    let query = canonical_query(head.uri.query().unwrap_or_default());
    let signature_at = |host: &[u8], path: &str| {
        let headers: Vec<_> = headers
            .iter()
            .map(|(name, value)| (*name, if *name == "host" { host } else { *value }))
            .collect();
        let canonical = Canonical {
            method: head.method.as_str(),
            path,
            query: &query,
            headers: &headers,
            payload: claim.payload,
        };
        let signature = canonical.sign(&key, &claim.time);
        bool::from(
            signature
                .as_str()
                .as_bytes()
                .ct_eq(claim.signature.as_bytes()),
        )
        .then_some(signature)
    };
    let sent_host = header(&head.headers, "host").unwrap_or_default();
    let signature = signature_at(sent_host.as_bytes(), head.uri.path()).or_else(|| {
        let mut others = other_addresses(shared, head, target, request).into_iter();
        others.find_map(|(host, path)| signature_at(host.as_bytes(), &path))
    });
    let signature = signature.ok_or(SignatureFault::Mismatch)?;
    claim.check_time(now())?;
    let time = claim.time.into_owned();
    Ok((
        token,
        Seed {
            key,
            time,
            signature,
        },
    ))
}

async fn signing_key(
    shared: &Shared,
    token: TokenId,
    scope: &str,
) -> Result<Arc<SigningKey>, Failure> {
    let keys = &shared.auth.access_keys;
    let store = &shared.policy.store;
    let stands = || {
        store.with_snapshot(|snapshot| Caller::Token(token).standing(snapshot.policy()).is_some())
    };
    let mut key = keys.recall(&shared.policy, token, scope);
    if key.is_none()
        && (stands() || store.with_snapshot(|snapshot| token >= snapshot.policy().next_ids().token))
    {
        let looking = keys.look_up(&shared.policy, &shared.auth.sessions, token);
        looking
            .await
            .map_err(|rejected| Failure::Credentials(rejected.into()))?;
        key = keys.recall(&shared.policy, token, scope);
    }
    Ok(key.filter(|_| stands()).ok_or(SignatureFault::UnknownKey)?)
}

/// An unsigned header could make a presigned upload a copy.
fn signed_headers<'a>(
    head: &'a RequestHead,
    claim: &'a Claim<'_>,
    request: &Request<'_>,
) -> Result<Vec<(&'a str, &'a [u8])>, SignatureFault> {
    let names = || claim.signed_headers.split(';');
    if names().count() > MOST_SIGNED || !names().is_sorted_by(|one, next| one < next) {
        return Err(SignatureFault::Malformed(
            "its signed headers are too many, or are not sorted",
        ));
    }
    let present = request
        .amz_headers()
        .unwrap_or_default()
        .iter()
        .map(|(name, _)| *name);
    if !present
        .chain(["host"])
        .all(|name| names().any(|signed| signed == name))
    {
        return Err(SignatureFault::UnsignedHeader);
    }
    let mut headers = Vec::with_capacity(8);
    for name in names() {
        let count_before = headers.len();
        headers.extend(
            head.headers
                .get_all(name)
                .map(|value| (name, value.as_bytes())),
        );
        if headers.len() == count_before {
            // A front proxy answers this one itself.
            headers.push((
                name,
                if name == "expect" {
                    b"100-continue"
                } else {
                    b""
                },
            ));
        }
    }
    Ok(headers)
}

/// The other hosts and paths by which the caller may know this request. A front proxy may have replaced the host,
/// or cut the start of the path. GDAL takes the service's path for a part of the host.
fn other_addresses(
    shared: &Shared,
    head: &RequestHead,
    target: &str,
    request: &Request<'_>,
) -> Vec<(String, String)> {
    let public = &shared.config.urls.protected_url;
    let target_path = target.split('?').next().unwrap_or_default();
    let public_path = [public.path().trim_end_matches('/'), target_path].concat();
    let mut addresses = Vec::new();
    for host in [
        header(&head.headers, "host").unwrap_or_default(),
        public.authority(),
    ] {
        for path in [head.uri.path(), &public_path] {
            let to_service = path.strip_suffix(request.path()).unwrap_or_default();
            addresses.push((host.to_owned(), path.to_owned()));
            addresses.push(([host, to_service].concat(), request.path().to_owned()));
        }
    }
    addresses.sort_unstable();
    addresses.dedup();
    addresses
}
