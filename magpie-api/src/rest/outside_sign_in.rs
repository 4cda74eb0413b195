//! `/providers/{name}/signin`, which starts the flow and is its callback.
//!
//! A flow's state is in a signed cookie, so any node can finish what another began. The
//! database only notes that a state has been used.

use actix_http::StatusCode;
use actix_http::header::{HeaderValue, ORIGIN};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use magpie_core::{Secret, UserId};
use magpie_runtime::Unanswered;
use magpie_store::now;
use magpie_store::program::random_secret;
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;
use url::Url;

use crate::auth::outside::{Provider, Secrets, accounts};
use crate::auth::{Caller, cookies, network};
use crate::http::{ApiError, ApiResult, Raw, is_cross_site};
use crate::operations::OperationError;
use crate::routing::{Call, Public};

const COOKIE: &str = "magpie_flow";
/// How long a flow may take.
const SECONDS: u64 = 600;

#[derive(Serialize, Deserialize)]
struct Flow {
    provider: String,
    state: String,
    next: String,
    /// Who was signed in at the start.
    linking: Option<UserId>,
    started: u64,
}

pub(super) fn sign_in(_: Public, call: &Call) -> ApiResult<Raw> {
    let name = call.word("provider_name")?;
    if name == network::PROVIDER && call.auth().network.is_some() {
        let onward = destination(call)?;
        return Ok(Raw::redirect(StatusCode::FOUND, onward)
            .with("set-cookie", super::network::sign_in(call)?));
    }
    let provider = call.auth().providers.named(name).ok_or_else(|| {
        ApiError::new(StatusCode::NOT_FOUND, "There is no such provider")
            .about("provider_name", name)
    })?;
    if let Some((scheme, token)) = call
        .header("authorization")
        .and_then(|value| value.split_once(' '))
        && scheme.eq_ignore_ascii_case("bearer")
    {
        return exchange_token(call, provider, &Secret::new(token.trim()));
    }
    if ["code", "state", "error"]
        .iter()
        .any(|name| call.query(name).is_some())
    {
        finish(call, provider)
    } else {
        start(call, provider)
    }
}

/// Gives a session to a caller who has the provider's access token already.
fn exchange_token(call: &Call, provider: &Provider, token: &Secret) -> ApiResult<Raw> {
    if call.is_cross_site() {
        return Err(OperationError::CrossSiteSignIn.into());
    }
    let auth = call.auth();
    let bearer = auth
        .providers
        .bearer_in_turn(call.store(), provider, token)?;
    // The user may be newer than the call's snapshot.
    let snapshot = call.store().snapshot();
    let cookie = snapshot
        .policy()
        .user(bearer.user)
        .map(|user| auth.sessions.cookie_for(user));
    let redirect = Raw::redirect(StatusCode::FOUND, destination(call)?);
    Ok(redirect.with("set-cookie", cookie.unwrap_or_default()))
}

/// Where to go once signed in.
fn destination(call: &Call) -> ApiResult<String> {
    let in_cookie = cookies(&call.headers)
        .find(|(name, _)| *name == "homepage_route")
        .map(|(_, value)| value.trim_matches('"'));
    let wanted = call
        .query("next")
        .or(in_cookie)
        .or(call.header("homepage-route"))
        .filter(|place| !place.is_empty())
        .unwrap_or("/");
    call.config().urls.within_site(wanted).ok_or_else(|| {
        ApiError::new(
            StatusCode::FORBIDDEN,
            "After signing in, we redirect only within the site",
        )
    })
}

fn session_user(call: &Call) -> Option<UserId> {
    call.account()
        .filter(|_| matches!(call.caller, Caller::Session(_)))
        .map(|user| user.id)
}

fn secrets(call: &Call, flow: &Flow) -> Secrets {
    let derive = |purpose| call.auth().sessions.signature(purpose, &flow.state);
    let redirect_uri = format!(
        "{}/providers/{}/signin",
        call.config().urls.base,
        flow.provider
    );
    Secrets {
        redirect_uri,
        state: flow.state.clone(),
        nonce: derive("nonce"),
        verifier: derive("verifier"),
    }
}

fn refused(provider: &Provider, status: StatusCode, cause: &str) -> ApiError {
    tracing::warn!(
        provider = provider.name,
        ?cause,
        "an outside sign-in failed"
    );
    ApiError::new(
        status,
        format!(
            "Signing in through {} failed; the server's log says why",
            provider.display_name
        ),
    )
}

/// Over plain HTTP, a browser that follows a link says where it comes from only in `Referer`.
fn is_sent_by_another_site(call: &Call) -> bool {
    let Some(referrer) = call.header("referer") else {
        return call.is_cross_site();
    };
    let origin = Url::parse(referrer).map(|url| url.origin().ascii_serialization());
    let Ok(Ok(origin)) = origin.map(HeaderValue::try_from) else {
        return true;
    };
    let mut headers = call.headers.clone();
    if !headers.contains_key(ORIGIN) {
        headers.insert(ORIGIN, origin);
    }
    // Both must agree, since a trusted page's link may have led here by way of another site.
    call.is_cross_site() || is_cross_site(call.config(), &headers)
}

fn start(call: &Call, provider: &Provider) -> ApiResult<Raw> {
    // Another site must not be able to start the linking of an identity.
    let linking = session_user(call).filter(|_| !is_sent_by_another_site(call));
    let flow = Flow {
        provider: provider.name.clone(),
        state: random_secret()?.expose().to_owned(),
        next: destination(call)?,
        linking,
        started: now(),
    };
    let url = provider
        .authorization_url(&secrets(call, &flow))
        .map_err(|cause| refused(provider, StatusCode::BAD_GATEWAY, &cause))?;
    let text = BASE64.encode(serde_json::to_vec(&flow).unwrap_or_default());
    let value = format!("{text}.{}", call.auth().sessions.signature("flow", &text));
    Ok(Raw::redirect(StatusCode::FOUND, url).with(
        "set-cookie",
        call.auth().sessions.passing_cookie(COOKIE, &value, SECONDS),
    ))
}

/// The flow in a cookie's value, if we signed it.
fn signed_flow(call: &Call, value: &str) -> Option<Flow> {
    let (text, signature) = value.split_once('.')?;
    let expected = call.auth().sessions.signature("flow", text);
    if !bool::from(expected.as_bytes().ct_eq(signature.as_bytes())) {
        return None;
    }
    serde_json::from_slice(&BASE64.decode(text).ok()?).ok()
}

/// The flow that the provider's answer belongs to, if this browser started it lately.
fn answered_flow(call: &Call, provider: &Provider) -> Option<Flow> {
    cookies(&call.headers)
        .filter(|(name, _)| *name == COOKIE)
        .filter_map(|(_, value)| signed_flow(call, value))
        .find(|flow| {
            flow.provider == provider.name
                && call.query("state") == Some(&flow.state)
                && now() < flow.started + SECONDS
        })
}

fn finish(call: &Call, provider: &Provider) -> ApiResult<Raw> {
    let stale = || {
        ApiError::new(
            StatusCode::BAD_REQUEST,
            "This sign-in was not started here, took too long, or has been used; start again",
        )
    };
    let flow = answered_flow(call, provider).ok_or_else(stale)?;
    // A lease that outlasts the flow lets its state be used once, on whichever node.
    if !call.store().lease(
        &format!("flow {}", flow.state),
        &magpie_runtime::fresh_name()?,
        2 * SECONDS,
    )? {
        return Err(stale());
    }
    let code = call.query("code").ok_or_else(|| {
        refused(
            provider,
            StatusCode::UNAUTHORIZED,
            call.query("error").unwrap_or("it sent no code"),
        )
    })?;
    let statement = provider
        .redeem(code, &secrets(call, &flow))
        .map_err(|fault| match fault {
            Unanswered::Refused(cause) => refused(provider, StatusCode::UNAUTHORIZED, &cause),
            Unanswered::Down(cause) => refused(provider, StatusCode::BAD_GATEWAY, &cause),
        })?;
    let user = accounts::sign_in(
        call.store(),
        provider,
        &statement,
        flow.linking.filter(|id| session_user(call) == Some(*id)),
    )?;
    let raw = Raw::redirect(StatusCode::FOUND, flow.next)
        .with("set-cookie", call.auth().sessions.cookie_for(&user));
    Ok(raw.with(
        "set-cookie",
        call.auth().sessions.passing_cookie(COOKIE, "", 0),
    ))
}
