//! Where the gateway looks for a caller's credentials. A session's cookie counts first, unless the request is signed.

use actix_http::RequestHead;
use actix_http::header::{AUTHORIZATION, HeaderValue};
use magpie_core::Secret;
use magpie_core::network::TokenHash;
use magpie_services::Request;
use magpie_store::TOKEN_PREFIX;

use super::shared::Shared;
use super::signature;
use crate::auth::{Caller, Rejected, identify, identify_by, network};
use crate::http::OwnParameters;

#[derive(Clone, Copy)]
pub(super) enum Credentials<'a> {
    InHeaders,
    /// `Authorization` is the backend's.
    OnlyInCookie,
    InUrl(&'a Secret),
    /// The request is signed with a token's key pair.
    Signature,
}

impl<'a> Credentials<'a> {
    pub(super) fn of(
        shared: &Shared,
        head: &RequestHead,
        request: &Request<'_>,
        own: &'a OwnParameters<'_>,
    ) -> Self {
        let has_header = head.headers.contains_key(AUTHORIZATION);
        // Only the proxy sees the body, which a signature covers.
        let is_signed = request.is_mediated() && signature::is_claimed(head);
        if !has_header && own.token.is_none() && !is_signed {
            return Self::InHeaders;
        }
        shared.policy.store.with_snapshot(|snapshot| {
            let Some(destination) = snapshot.site().destination(request) else {
                return Self::InHeaders;
            };
            if is_signed && destination.interface().signing_region().is_some() {
                return Self::Signature;
            }
            let service = destination.service();
            let is_header_ours = head.headers.get(AUTHORIZATION).is_some_and(|header| {
                !service.gateway.backend_authorization
                    || shared
                        .auth
                        .holds_network_token(header.as_bytes(), head.uri.query())
            });
            match &own.token {
                _ if is_header_ours => Self::InHeaders,
                Some(token)
                    if service.gateway.token_in_url || network_token(shared, token).is_some() =>
                {
                    Self::InUrl(token)
                }
                _ => Self::OnlyInCookie,
            }
        })
    }

    pub(super) async fn identify(
        self,
        shared: &Shared,
        head: &RequestHead,
    ) -> Result<Caller, Rejected> {
        match self {
            // The gateway checks a signature itself, and would never ask this.
            Self::Signature => Err(Rejected::Wrong),
            Self::InHeaders => identify(&shared.auth, head).await,
            Self::OnlyInCookie => Box::pin(identify_by(&shared.auth, head, &[])).await,
            Self::InUrl(token) if let Some(hash) = network_token(shared, token) => {
                Box::pin(identify_remote(shared, head, hash)).await
            }
            // A provider's token would end up in logs and links, where it cannot be revoked.
            Self::InUrl(token) if !token.expose().starts_with(TOKEN_PREFIX) => Err(Rejected::Wrong),
            Self::InUrl(token) => {
                let bearer = HeaderValue::try_from(format!("Bearer {}", token.expose()));
                let bearer = [bearer.map_err(|_| Rejected::Wrong)?];
                Box::pin(identify_by(&shared.auth, head, &bearer)).await
            }
        }
    }
}

/// A network token counts in the address on every service, since Python Magpie documents it so.
fn network_token(shared: &Shared, token: &Secret) -> Option<TokenHash> {
    shared.auth.network.as_ref()?;
    network::hash_of(token.expose().as_bytes())
}

async fn identify_remote(
    shared: &Shared,
    head: &RequestHead,
    hash: TokenHash,
) -> Result<Caller, Rejected> {
    match identify_by(&shared.auth, head, &[]).await? {
        Caller::Anonymous => shared
            .auth
            .recent_remote_caller(hash)
            .await
            .unwrap_or(Err(Rejected::Wrong)),
        by_cookie => Ok(by_cookie),
    }
}
