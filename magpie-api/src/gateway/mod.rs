//! The gateway: `/ows/verify`, `/ows/proxy` and `/ows/forward-auth`. A decision here touches no database and takes no lock.

mod body_budget;
mod caching;
mod cors;
mod failure;
mod forward_auth;
mod headers;
mod judge;
mod pool;
mod proxy;
mod relay;
mod rewriting;
mod send;
mod shared;
mod stream;

use std::sync::Arc;

use actix_http::{ConnectionType, Request};

pub(crate) use self::body_budget::BodyBudget;
use self::failure::Failure;
use self::pool::Pool;
pub(crate) use self::shared::Shared;
use crate::auth::Caller;
use crate::config::GatewayRoute;
use crate::http::{Response, append};
use crate::observe::Counted;

/// One worker thread's gateway.
pub(crate) struct Gateway {
    shared: Arc<Shared>,
    pool: Pool,
}

impl Gateway {
    pub(crate) fn start(shared: Arc<Shared>) -> Self {
        Self {
            shared,
            pool: Pool::start(),
        }
    }

    /// `root_length` is how many bytes of the path name the route.
    pub(crate) async fn answer(
        &self,
        route: GatewayRoute,
        root_length: usize,
        request: Request,
    ) -> Response {
        let (started, (head, mut payload)) = (std::time::Instant::now(), request.into_parts());
        let target = head
            .uri
            .path_and_query()
            .and_then(|target| target.as_str().get(root_length..))
            .unwrap_or_default();
        let origin = (route == GatewayRoute::Proxy)
            .then(|| cors::allowed_origin(&self.shared, &head, target))
            .flatten();
        let outcome = match (origin.as_ref().and_then(|_| cors::preflight(&head)), route) {
            (Some(response), _) => Ok((response, Caller::Anonymous)),
            (None, GatewayRoute::ForwardAuth) => {
                Box::pin(forward_auth::answer(&self.shared, &head, target)).await
            }
            (None, GatewayRoute::Verify) => {
                judge::verify(&self.shared, &head, target, &mut payload)
                    .await
                    .map(|caller| (failure::allowed(), caller))
            }
            (None, GatewayRoute::Proxy) => {
                Box::pin(proxy::forward(self, &head, target, payload)).await
            }
        };
        self.shared.observer.metrics.time(route, started.elapsed());
        if let Err(failure @ (Failure::Backend(_) | Failure::Timeout)) = &outcome {
            let request = magpie_services::Request::new("GET", target);
            let service = self.shared.policy.store.with_snapshot(|it| {
                it.site()
                    .service_for(&request)
                    .map(|(service, _)| service.id())
            });
            let cause = if let Failure::Backend(cause) = failure {
                cause
            } else {
                "it stayed silent for too long"
            };
            tracing::warn!(service = ?request.service_name(), "no answer from the service: {cause}");
            self.shared.observer.metrics.count(
                if matches!(failure, Failure::Timeout) {
                    Counted::BackendTimedOut
                } else {
                    Counted::BackendFailed
                },
                service,
            );
        }
        let (mut response, caller) = outcome.unwrap_or_else(|failure: Failure| {
            (
                failure.response(&self.shared, route, &head, target),
                Caller::Anonymous,
            )
        });
        if let Some(cookie) = self.renewal(caller) {
            append(&mut response, "set-cookie", cookie);
        }
        if let Some(origin) = origin {
            cors::allow(&mut response, &origin);
        }
        if head.upgrade() {
            // Upgrades are not passed on, and the server has stopped reading this connection as HTTP.
            response
                .head_mut()
                .set_connection_type(ConnectionType::Close);
        }
        response
    }

    /// Reading data is activity too, and must keep a session from timing out.
    fn renewal(&self, caller: Caller) -> Option<String> {
        let Caller::Session(ticket) = caller else {
            return None;
        };
        let sessions =
            Some(&self.shared.auth.sessions).filter(|sessions| sessions.is_due(ticket))?;
        self.shared.policy.store.with_snapshot(|snapshot| {
            Some(sessions.cookie_for(ticket.principal(snapshot.policy())?.user()?))
        })
    }
}
