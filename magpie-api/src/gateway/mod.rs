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
mod stream;

use std::rc::Rc;
use std::sync::Arc;

use actix_http::{ConnectionType, Request};

pub(crate) use self::body_budget::BodyBudget;
use self::failure::Failure;
use self::pool::Pool;
use crate::app::App;
use crate::auth::Caller;
use crate::http::{Response, append};
use crate::observe::Counted;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Route {
    /// Decides, and says so.
    Verify,
    /// Decides, and passes the request on.
    Proxy,
    /// Decides the request that a front proxy describes in headers.
    ForwardAuth,
}

/// One worker thread's gateway.
pub(crate) struct Gateway {
    pub(crate) app: Arc<App>,
    pool: Pool,
}

impl Gateway {
    pub(crate) fn start(app: Arc<App>) -> Rc<Self> {
        Rc::new(Self {
            app,
            pool: Pool::start(),
        })
    }

    /// `root_length` is how many bytes of the path name the route.
    pub(crate) async fn answer(
        &self,
        route: Route,
        root_length: usize,
        request: Request,
    ) -> Response {
        let (started, (head, mut payload)) = (std::time::Instant::now(), request.into_parts());
        let target = head
            .uri
            .path_and_query()
            .and_then(|target| target.as_str().get(root_length..))
            .unwrap_or_default();
        let origin = (route == Route::Proxy)
            .then(|| cors::allowed_origin(&self.app, &head, target))
            .flatten();
        let outcome = match (origin.as_ref().and_then(|_| cors::preflight(&head)), route) {
            (Some(response), _) => Ok((response, Caller::Anonymous)),
            (None, Route::ForwardAuth) => {
                Box::pin(forward_auth::answer(&self.app, &head, target)).await
            }
            (None, Route::Verify) => judge::verify(&self.app, &head, target, &mut payload)
                .await
                .map(|caller| (failure::allowed(), caller)),
            (None, Route::Proxy) => Box::pin(proxy::forward(self, &head, target, payload)).await,
        };
        self.app.metrics.time(route, started.elapsed());
        if let Err(failure @ (Failure::Backend(_) | Failure::Timeout)) = &outcome {
            let request = magpie_services::Request::new("GET", target);
            let service = self.app.store.with_snapshot(|it| {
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
            self.app.metrics.count(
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
                failure.response(&self.app, route, &head, target),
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
        let sessions = Some(&self.app.sessions).filter(|sessions| sessions.is_due(ticket))?;
        self.app.store.with_snapshot(|snapshot| {
            Some(sessions.cookie_for(ticket.principal(snapshot.policy())?.user()?))
        })
    }
}
