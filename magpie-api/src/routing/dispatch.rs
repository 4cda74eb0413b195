//! The checks that every request goes through, in their order: format, routing, access, path
//! parameters, body.

use std::sync::Arc;
use std::time::Instant;

use actix_http::header::TRANSFER_ENCODING;
use actix_http::{Method, Payload, Request, RequestHead, StatusCode};
use bytes::Bytes;
use magpie_store::Snapshot;
use percent_encoding::percent_decode_str;

use super::call::Call;
use super::facilities::Facilities;
use super::level::{Level, Public};
use super::route::Route;
use super::router::{Found, Matched, Router};
use crate::auth::outside::Provider;
use crate::auth::{Caller, Rejected, identify};
use crate::http::{
    ApiError, ApiResult, BASIC_CHALLENGE, Budget, Exchange, Format, Peer, Port, Raw, Response,
    SMALL_BODY, declared_length, header, is_cross_site, is_from_browser, is_navigation, secure_for,
};
use crate::live_policy::STALE;
use crate::ui::text::speaking;
use crate::ui::{Offer, plain_page};

const MOST_BODY_BYTES: usize = 8 << 20;
/// What the large bodies of all callers may hold at once.
const BUDGET: usize = 512 << 20;
/// The share of that for callers who are not administrators.
const BUDGET_OF_OTHERS: usize = 32 << 20;

/// The routing table, and what its handlers use.
pub(crate) struct Dispatcher {
    router: Router,
    facilities: Arc<Facilities>,
    budget: Budget,
    budget_of_others: Budget,
}

/// A request on its way to a handler.
struct Incoming<'a> {
    port: Port,
    head: &'a RequestHead,
    payload: Payload,
    query: Vec<(String, String)>,
    exchange: &'a Arc<Exchange>,
}

impl Dispatcher {
    pub(crate) fn new(routes: Vec<Route>, facilities: Facilities) -> Self {
        let budget = Budget::new(BUDGET);
        Self {
            budget_of_others: budget.share(BUDGET_OF_OTHERS),
            budget,
            router: Router::new(routes),
            facilities: Arc::new(facilities),
        }
    }

    pub(crate) async fn answer(&self, port: Port, request: Request) -> Response {
        let started = Instant::now();
        let (head, payload) = request.into_parts();
        let raw_query = head.uri.query().unwrap_or_default();
        let query: Vec<_> = url::form_urlencoded::parse(raw_query.as_bytes())
            .into_owned()
            .collect();
        let asked_format = query.iter().find(|(name, _)| name == "format");
        let format = Format::negotiate(asked_format.map(|(_, word)| &**word), &head.headers);
        let exchange = Arc::new(self.exchange(&head, format.clone().unwrap_or(Format::Json)));

        let found = self
            .router
            .find(head.method.as_str(), self.path(&head), port);
        let route = found.route();
        let outcome = match format {
            Err(wanted) if !route.is_some_and(Route::has_own_format) => {
                let detail = "No answer can be given in that format";
                Err(ApiError::new(StatusCode::NOT_ACCEPTABLE, detail)
                    .about("Accept Header or Format Query", wanted))
            }
            _ => {
                let incoming = Incoming {
                    port,
                    head: &head,
                    payload,
                    query,
                    exchange: &exchange,
                };
                self.follow(found, incoming).await
            }
        };
        let mut raw = outcome.unwrap_or_else(|error| self.refusal(&head, &exchange, &error));
        for (name, value) in &mut raw.headers {
            if *name == "set-cookie" {
                secure_for(&self.facilities.config, &head.headers, value);
            }
        }

        if self.facilities.config.logs_requests && route.is_none_or(|route| !route.is_diagnostic) {
            // The route is logged and not the path, since a path can hold a one-time link.
            tracing::info!(
                method = %head.method,
                route = route.map(|route| route.path),
                status = raw.status.as_u16(),
                ms = started.elapsed().as_millis() as u64,
                "request"
            );
        }
        raw.into_response()
    }

    /// The path of a request as the routes spell it.
    fn path<'a>(&self, head: &'a RequestHead) -> &'a str {
        self.facilities.config.urls.unprefixed(head.uri.path())
    }

    fn target(&self, head: &RequestHead) -> String {
        let prefix = &self.facilities.config.urls.prefix;
        let query = without_password(head.uri.query().unwrap_or_default());
        format!("{prefix}{}{query}", self.path(head))
    }

    fn exchange(&self, head: &RequestHead, format: Format) -> Exchange {
        let base = &self.facilities.config.urls.base;
        let query = without_password(head.uri.query().unwrap_or_default());
        Exchange {
            format,
            method: head.method.to_string(),
            path: percent_decode_str(head.uri.path())
                .decode_utf8_lossy()
                .into_owned(),
            url: format!("{base}{}{query}", self.path(head)),
        }
    }

    /// Acts on what the router found.
    async fn follow(&self, found: Found<'_>, incoming: Incoming<'_>) -> ApiResult<Raw> {
        match found {
            Found::Route(matched) => self.run(matched, incoming).await,
            Found::WithoutSlash => Ok(self.redirect_without_slash(incoming.head)),
            Found::OtherMethods(methods) => {
                let detail = "This route does not take that method";
                let error = ApiError::new(StatusCode::METHOD_NOT_ALLOWED, detail);
                Ok(incoming
                    .exchange
                    .failure(&error)
                    .with("allow", methods.join(", ")))
            }
            Found::Nothing => Err(ApiError::new(
                StatusCode::NOT_FOUND,
                "There is no such route",
            )),
        }
    }

    fn redirect_without_slash(&self, head: &RequestHead) -> Raw {
        let base = &self.facilities.config.urls.base;
        let path = self.path(head);
        let path = path.strip_suffix('/').unwrap_or(path);
        let location = match head.uri.query() {
            None | Some("") => format!("{base}{path}"),
            Some(query) => format!("{base}{path}?{query}"),
        };
        Raw::redirect(StatusCode::MOVED_PERMANENTLY, location)
    }

    /// Does all the waiting that a request needs, and then runs its handler on the blocking pool.
    async fn run(&self, matched: Matched<'_>, incoming: Incoming<'_>) -> ApiResult<Raw> {
        let Matched { route, parameters } = matched;
        let Incoming {
            port,
            head,
            mut payload,
            query,
            exchange,
        } = incoming;
        if self.facilities.policy.is_stale() && !route.is_diagnostic {
            return Err(ApiError::new(StatusCode::SERVICE_UNAVAILABLE, STALE));
        }
        let caller = self.caller(route, head).await?;
        let mut call = Call {
            snapshot: self.facilities.policy.store.snapshot(),
            facilities: Arc::clone(&self.facilities),
            caller,
            port,
            is_head: head.method == Method::HEAD,
            network: Peer::client(&self.facilities.config, head),
            headers: head.headers.clone(),
            target: self.target(head),
            query,
            parameters,
            body: Bytes::new(),
        };
        if is_worth_checking_first(head) {
            let refusal;
            (call, refusal) = try_door(route, call, exchange).await?;
            if let Some(refusal) = refusal {
                return refusal;
            }
        }
        let is_administrator = call.principal().is_administrator();
        let budget = if is_administrator {
            &self.budget
        } else {
            &self.budget_of_others
        };
        let body = budget
            .read(&head.headers, &mut payload, MOST_BODY_BYTES)
            .await;
        call.body = body.map_err(|error| ApiError::new(error.status(), error))?;
        let turn = if route.hashes {
            let hashing = Arc::clone(&self.facilities.auth.hashing);
            hashing.acquire_owned().await.ok()
        } else {
            None
        };

        let provider = self.called_provider(route, &call.parameters);
        let route = Arc::clone(route);
        let exchange = Arc::clone(exchange);
        let handle = move || {
            // The thread holds the turn, since hashing goes on even if the caller hangs up.
            let _turn = turn;
            call.snapshot = current_snapshot(&call.facilities, &route);
            let raw = speaking(call.language(), || (route.handler)(&call, &exchange))?;
            Ok(with_renewed_session(&call, raw))
        };
        if let Some(provider) = provider {
            return provider.sign_in_turns.run(handle).await?;
        }
        let handling = tokio::task::spawn_blocking(handle);
        handling.await.unwrap_or_else(|_| Err(ApiError::internal()))
    }

    /// The provider that the route's handler may wait for.
    fn called_provider(&self, route: &Route, parameters: &[(&str, String)]) -> Option<&Provider> {
        if !route.calls_provider {
            return None;
        }
        let (_, name) = parameters.iter().find(|(key, _)| *key == "provider_name")?;
        self.facilities.auth.providers.named(name)
    }

    /// Who is calling, if their credentials may be used here. The route checks its own level.
    async fn caller(&self, route: &Route, head: &RequestHead) -> ApiResult<Caller> {
        let caller = match identify(&self.facilities.auth, head).await {
            // A client may send stale credentials along while it signs in afresh.
            Err(Rejected::Wrong) if route.level == Public::NAME => Caller::Anonymous,
            outcome => outcome?,
        };
        let store = &self.facilities.policy.store;
        if store.with_snapshot(|snapshot| caller.is_limited(snapshot.policy())) {
            let detail = "A token with limits works only on the gateway";
            return Err(ApiError::new(StatusCode::FORBIDDEN, detail));
        }
        let is_write = !matches!(head.method, Method::GET | Method::HEAD | Method::OPTIONS);
        if is_write
            && caller.is_sent_by_browser_itself()
            && is_cross_site(&self.facilities.config, &head.headers)
        {
            let detail = "Another site may not write with your session; see MAGPIE_TRUSTED_ORIGINS";
            return Err(ApiError::new(StatusCode::FORBIDDEN, detail));
        }
        Ok(caller)
    }

    /// The answer for an error. A 401 says where to sign in, unless a page's script asked.
    fn refusal(&self, head: &RequestHead, exchange: &Exchange, error: &ApiError) -> Raw {
        let config = &self.facilities.config;
        let names_format = head
            .uri
            .query()
            .is_some_and(|query| query.contains("format="));
        let raw = if is_navigation(&head.headers) && !names_format {
            let sign_in = config.urls.sign_in(&exchange.url);
            let offer = match error.status {
                StatusCode::UNAUTHORIZED if config.has_pages => Offer::SignIn(&sign_in),
                _ => Offer::GoHome,
            };
            plain_page(
                config,
                &head.headers,
                error.status,
                &error.detail,
                offer,
                &exchange.url,
            )
        } else {
            exchange.failure(error)
        };
        let is_from_script = header(&head.headers, "x-requested-with") == Some("XMLHttpRequest");
        if error.status != StatusCode::UNAUTHORIZED || is_from_script {
            return raw;
        }
        let urls = &self.facilities.config.urls;
        let cookie = &self.facilities.auth.sessions.name;
        let scheme = format!(r#"Cookie cookie-name="{cookie}""#);
        let problem = r#"error="invalid_token" title="Magpie Login""#;
        let route = format!(r#"domain="{0}/signin" uri="{0}/signin""#, urls.base);
        let page = format!(r#"location-when-unauthenticated="{}/ui/login""#, urls.base);
        let realm = format!(r#"realm="{}""#, urls.host);
        let raw = raw
            .with(
                "www-authenticate",
                format!("{scheme} {problem} {route} {realm}"),
            )
            .with("authentication-control", format!("{scheme} {realm} {page}"));
        if is_from_browser(&head.headers) {
            return raw;
        }
        // Many clients send a password only once they are asked for one.
        raw.with("www-authenticate", BASIC_CHALLENGE)
    }
}

/// Whether the body may be large, or has not been sent yet. A refusal then spares reading it.
fn is_worth_checking_first(head: &RequestHead) -> bool {
    let is_large = declared_length(&head.headers).is_some_and(|length| length > SMALL_BODY as u64);
    is_large || head.expect() || head.headers.contains_key(TRANSFER_ENCODING)
}

/// Makes the checks that come before the handler. Returns the call, and the answer if they fail.
async fn try_door(
    route: &Arc<Route>,
    mut call: Call,
    exchange: &Arc<Exchange>,
) -> ApiResult<(Call, Option<ApiResult<Raw>>)> {
    let route = Arc::clone(route);
    let exchange = Arc::clone(exchange);
    let checking = tokio::task::spawn_blocking(move || {
        call.snapshot = current_snapshot(&call.facilities, &route);
        let refusal = speaking(call.language(), || (route.door)(&call, &exchange));
        (call, refusal)
    });
    checking.await.map_err(|_| ApiError::internal())
}

/// A handler must see what another node has just written. While the database is away, the last
/// snapshot serves.
fn current_snapshot(facilities: &Facilities, route: &Route) -> Arc<Snapshot> {
    let policy = &facilities.policy;
    if !route.is_diagnostic
        && policy.has_database()
        && let Ok(snapshot) = policy.store.refresh()
    {
        return snapshot;
    }
    policy.store.snapshot()
}

/// Issues an ageing session cookie afresh, unless the handler has set a cookie of its own.
fn with_renewed_session(call: &Call, raw: Raw) -> Raw {
    let sessions = &call.auth().sessions;
    if sessions.is_due(call.caller)
        && !raw.has("set-cookie")
        && let Some(cookie) = sessions.cookie_of(call.caller, call.policy())
    {
        return raw.with("set-cookie", cookie);
    }
    raw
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
