//! Where the gateway looks for a caller's credentials. A session's cookie counts first in every case.

use actix_http::RequestHead;
use actix_http::header::{AUTHORIZATION, HeaderValue};
use magpie_core::Secret;
use magpie_services::Request;
use magpie_store::TOKEN_PREFIX;

use super::shared::Shared;
use crate::auth::{Caller, Rejected, identify, identify_by};
use crate::http::OwnParameters;

#[derive(Clone, Copy)]
pub(super) enum Credentials<'a> {
    InHeaders,
    /// `Authorization` is the backend's.
    OnlyInCookie,
    InUrl(&'a Secret),
}

impl<'a> Credentials<'a> {
    pub(super) fn of(
        shared: &Shared,
        head: &RequestHead,
        request: &Request<'_>,
        own: &'a OwnParameters<'_>,
    ) -> Self {
        let has_header = head.headers.contains_key(AUTHORIZATION);
        if !has_header && own.token.is_none() {
            return Self::InHeaders;
        }
        shared.policy.store.with_snapshot(|snapshot| {
            let Some((_, service)) = snapshot.site().service_for(request) else {
                return Self::InHeaders;
            };
            let is_header_ours = has_header && !service.gateway.backend_authorization;
            match &own.token {
                _ if is_header_ours => Self::InHeaders,
                Some(token) if service.gateway.token_in_url => Self::InUrl(token),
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
            Self::InHeaders => identify(&shared.auth, head).await,
            Self::OnlyInCookie => Box::pin(identify_by(&shared.auth, head, &[])).await,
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
