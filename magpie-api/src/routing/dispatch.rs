//! The checks that every request goes through, in their order: format, routing, access, path parameters, body.

use std::sync::Arc;
use std::time::Instant;

use actix_http::StatusCode;
use actix_http::{Method, Payload, Request, RequestHead};
use percent_encoding::percent_decode_str;

use super::facilities::Facilities;
use super::router::{Found, Router};
use super::{Call, Level, Public, Route};
use crate::auth::{Caller, Rejected, identify};
use crate::http::{
    ApiError, ApiResult, Exchange, Format, Port, Raw, Response, header, is_cross_site, read_body,
};

const MAX_BODY: usize = 8 << 20;

/// The routing table, and what its handlers use.
pub(crate) struct Dispatcher {
    router: Router,
    facilities: Arc<Facilities>,
}

impl Dispatcher {
    pub(crate) fn new(routes: Vec<Route>, facilities: Facilities) -> Self {
        Self {
            router: Router::new(routes),
            facilities: Arc::new(facilities),
        }
    }

    pub(crate) async fn answer(self: Arc<Self>, port: Port, request: Request) -> Response {
        answer(self, port, request).await
    }
}

async fn answer(dispatcher: Arc<Dispatcher>, port: Port, request: Request) -> Response {
    let facilities = &dispatcher.facilities;
    let (started, (head, payload)) = (Instant::now(), request.into_parts());
    let (urls, raw_query) = (
        &facilities.config.urls,
        head.uri.query().unwrap_or_default(),
    );
    let path = urls.unprefixed(head.uri.path());
    let query: Vec<_> = url::form_urlencoded::parse(raw_query.as_bytes())
        .into_owned()
        .collect();
    let format = Format::negotiate(
        query
            .iter()
            .find(|(name, _)| name == "format")
            .map(|(_, it)| &**it),
        &head.headers,
    );
    let exchange = Arc::new(Exchange {
        format: format.clone().unwrap_or(Format::Json),
        method: head.method.to_string(),
        path: percent_decode_str(head.uri.path())
            .decode_utf8_lossy()
            .into_owned(),
        url: format!("{}{path}{}", urls.base, without_password(raw_query)),
    });
    let found = dispatcher.router.find(head.method.as_str(), path, |route| {
        port == Port::Main || route.is_diagnostic
    });
    let route = if let Found::Route { index, .. } = &found {
        dispatcher.router.0.get(*index)
    } else {
        None
    };

    let outcome = match (format, found) {
        (Err(wanted), _)
            if !route.is_some_and(|route| route.is_page || route.path == "/metrics") =>
        {
            Err(ApiError::new(
                StatusCode::NOT_ACCEPTABLE,
                "No answer can be given in that format",
            )
            .about("Accept Header or Format Query", wanted))
        }
        (_, Found::Nothing) => Err(ApiError::new(
            StatusCode::NOT_FOUND,
            "There is no such route",
        )),
        (_, Found::WithoutSlash) => {
            let query = if raw_query.is_empty() {
                String::new()
            } else {
                format!("?{raw_query}")
            };
            Ok(Raw::redirect(
                StatusCode::MOVED_PERMANENTLY,
                format!(
                    "{}{}{query}",
                    urls.base,
                    path.strip_suffix('/').unwrap_or(path)
                ),
            ))
        }
        (_, Found::OtherMethods(methods)) => Ok(exchange
            .failure(&ApiError::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "This route does not take that method",
            ))
            .with("allow", methods.join(", "))),
        (_, Found::Route { index, parameters }) => {
            run(
                &dispatcher,
                (port, index),
                (&head, payload),
                (parameters, query),
                &exchange,
            )
            .await
        }
    };
    let raw = outcome.unwrap_or_else(|error| refusal(facilities, &head, &exchange, &error));
    if facilities.config.logs_requests && route.is_none_or(|route| !route.is_diagnostic) {
        // The route, not the path: a path can hold a one-time link.
        tracing::info!(method = %head.method, route = route.map(|route| route.path), status = raw.status.as_u16(), ms = started.elapsed().as_millis() as u64, "request");
    }
    raw.into_response()
}

type Inputs = (Vec<(&'static str, String)>, Vec<(String, String)>);

async fn run(
    dispatcher: &Arc<Dispatcher>,
    (port, index): (Port, usize),
    (head, mut payload): (&RequestHead, Payload),
    (parameters, query): Inputs,
    exchange: &Arc<Exchange>,
) -> ApiResult<Raw> {
    let facilities = &dispatcher.facilities;
    let failed = || {
        ApiError::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "The server failed; its log says why",
        )
    };
    let route = dispatcher.router.0.get(index).ok_or_else(failed)?;
    if facilities.policy.is_stale() && !route.is_diagnostic {
        return Err(ApiError::new(
            StatusCode::SERVICE_UNAVAILABLE,
            crate::live_policy::STALE,
        ));
    }
    let caller = match identify(&facilities.auth, head).await {
        // A client may send stale credentials along while it signs in afresh.
        Err(Rejected::Wrong) if route.level == Public::NAME => Caller::Anonymous,
        outcome => outcome?,
    };
    if facilities
        .policy
        .store
        .with_snapshot(|snapshot| caller.is_limited(snapshot.policy()))
    {
        return Err(ApiError::new(
            StatusCode::FORBIDDEN,
            "A token with limits works only on the gateway",
        ));
    }
    // A browser repeats Basic credentials by itself, as it does a cookie.
    let is_write = !matches!(head.method, Method::GET | Method::HEAD | Method::OPTIONS);
    if is_write
        && matches!(caller, Caller::Session(_) | Caller::Password { .. })
        && is_cross_site(&facilities.config, &head.headers)
    {
        return Err(ApiError::new(
            StatusCode::FORBIDDEN,
            "Another site may not write with your session; see MAGPIE_TRUSTED_ORIGINS",
        ));
    }
    let body = read_body(&head.headers, &mut payload, MAX_BODY, |_| Ok(()))
        .await
        .map_err(|it| ApiError::new(it.status(), it))?;
    let turn = if route.hashes {
        Arc::clone(&facilities.auth.hashing)
            .acquire_owned()
            .await
            .ok()
    } else {
        None
    };

    let address = crate::http::Peer::client(&facilities.config, head);
    let dispatcher = Arc::clone(dispatcher);
    let (facilities, headers, exchange) = (
        Arc::clone(facilities),
        head.headers.clone(),
        Arc::clone(exchange),
    );
    let work = tokio::task::spawn_blocking(move || {
        let (_turn, route) = (turn, dispatcher.router.0.get(index).ok_or_else(failed)?);
        let call = Call {
            snapshot: current_snapshot(&facilities, route),
            facilities: Arc::clone(&facilities),
            caller,
            port,
            address,
            headers,
            query,
            parameters,
            body,
        };
        let raw = (route.handler)(&call, &exchange)?;
        Ok(match (caller, call.account()) {
            (Caller::Session(ticket), Some(user))
                if facilities.auth.sessions.is_due(ticket) && !raw.has("set-cookie") =>
            {
                raw.with("set-cookie", facilities.auth.sessions.cookie_for(user))
            }
            _ => raw,
        })
    });
    work.await.map_err(|_| failed())?
}

/// What another node has just written must be seen here. While the database is away, the last snapshot serves.
fn current_snapshot(facilities: &Facilities, route: &Route) -> Arc<magpie_store::Snapshot> {
    let asks = !route.is_diagnostic && facilities.policy.has_database();
    asks.then(|| facilities.policy.store.refresh().ok())
        .flatten()
        .unwrap_or_else(|| facilities.policy.store.snapshot())
}

fn refusal(
    facilities: &Facilities,
    head: &RequestHead,
    exchange: &Exchange,
    error: &ApiError,
) -> Raw {
    let raw = exchange.failure(error);
    if error.status != StatusCode::UNAUTHORIZED
        || header(&head.headers, "x-requested-with") == Some("XMLHttpRequest")
    {
        return raw;
    }
    let (base, host, cookie) = (
        &facilities.config.urls.base,
        &facilities.config.urls.host,
        &facilities.auth.sessions.name,
    );
    let challenge = format!(
        r#"error="invalid_token" title="Magpie Login" domain="{base}/signin" uri="{base}/signin" realm="{host}""#
    );
    raw.with("www-authenticate", format!(r#"Cookie cookie-name="{cookie}" {challenge}"#)).with(
        "authentication-control",
        format!(r#"Cookie cookie-name="{cookie}" realm="{host}" location-when-unauthenticated="{base}/ui/login""#),
    )
}

/// The query with its `?`, less any password that `GET /signin` carries.
fn without_password(query: &str) -> String {
    let is_password = |pair: &str| {
        url::form_urlencoded::parse(pair.as_bytes())
            .any(|(name, _)| name.to_lowercase().contains("password"))
    };
    let kept: Vec<_> = query.split('&').filter(|pair| !is_password(pair)).collect();
    if kept.concat().is_empty() {
        String::new()
    } else {
        format!("?{}", kept.join("&"))
    }
}
