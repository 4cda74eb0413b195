//! The gateway's own answers.

use std::borrow::Cow;

use actix_http::header::{CONTENT_TYPE, HeaderValue, X_CONTENT_TYPE_OPTIONS};
use actix_http::{RequestHead, StatusCode};
use magpie_services::Refusal;
use maud::{DOCTYPE, html};
use serde_json::json;

use super::shared::Shared;
use crate::config::GatewayRoute;
use crate::http::{ApiError, BodyError, Raw, Response, header, xml_text};

const FORBIDDEN: &str = "Access to service is forbidden.";

/// Why a request gets no answer from its backend.
#[derive(Debug)]
pub(super) enum Failure {
    Refused {
        is_signed_in: bool,
        refusal: Option<Refusal>,
    },
    Malformed(Cow<'static, str>),
    /// `TRACE` would show the caller what we tell the backend, and `CONNECT` would open a tunnel.
    Method,
    /// A front proxy did not say which request it asks about.
    Undescribed,
    Body(BodyError),
    Credentials(ApiError),
    Stale,
    /// The text is for the caller, so it never holds the backend's address.
    Backend(String),
    Timeout,
}

pub(super) fn allowed() -> Response {
    let body = r#"{"description":"Access to service is allowed.","access":true}"#;
    let mut response = actix_http::Response::with_body(StatusCode::OK, body).map_into_boxed_body();
    response.headers_mut().insert(
        CONTENT_TYPE,
        const { HeaderValue::from_static("application/json") },
    );
    response.headers_mut().insert(
        X_CONTENT_TYPE_OPTIONS,
        const { HeaderValue::from_static("nosniff") },
    );
    response
}

impl Failure {
    pub(super) fn response(
        &self,
        shared: &Shared,
        route: GatewayRoute,
        head: &RequestHead,
        target: &str,
    ) -> Response {
        let (status, code, locator, text) = self.describe(route);
        let browser_mode =
            header(&head.headers, "sec-fetch-mode").filter(|_| status == StatusCode::UNAUTHORIZED);
        let urls = &shared.config.urls;
        let sign_in = browser_mode.map(|_| {
            if route == GatewayRoute::Proxy {
                urls.sign_in(&format!("{}{target}", urls.protected))
            } else {
                format!("{}/ui/login", urls.base)
            }
        });
        let raw = match (route, &sign_in) {
            (GatewayRoute::Proxy, Some(link)) if browser_mode == Some("navigate") => {
                let page = html! { (DOCTYPE) html lang="en" { title { "Sign in" } p { (text) " " a href=(link) { "Sign in" } " to continue." } } };
                Raw::new(status, "text/html; charset=UTF-8", page.into_string())
            }
            (GatewayRoute::Proxy, _) => {
                let text = sign_in
                    .iter()
                    .fold(text, |text, link| format!("{text} Sign in at {link}"));
                Raw::new(
                    status,
                    "text/xml; charset=UTF-8",
                    exception_report(code, locator, &text),
                )
            }
            (_, None) => Raw::new(
                status,
                "application/json",
                json!({"description": text, "access": false}).to_string(),
            ),
            (_, Some(link)) => Raw::new(
                status,
                "application/json",
                json!({"description": text, "access": false, "sign_in_url": link}).to_string(),
            ),
        };
        match status {
            // A browser would answer the challenge with a password dialog of its own.
            StatusCode::UNAUTHORIZED if sign_in.is_none() => raw.with(
                "www-authenticate",
                r#"Basic realm="Magpie", charset="UTF-8""#,
            ),
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE => {
                let seconds = if let Self::Credentials(error) = self {
                    error.retry_after
                } else {
                    None
                };
                raw.with("retry-after", seconds.unwrap_or(1).to_string())
            }
            _ => raw,
        }
        .into_response()
    }

    /// The status, the OWS exception's code and locator, and its text.
    fn describe(&self, route: GatewayRoute) -> (StatusCode, &'static str, &'static str, String) {
        let plain = |status, text: String| (status, "NoApplicableCode", "NotAcceptable", text);
        match self {
            Self::Refused {
                refusal: Some(Refusal::UnknownService(name)),
                ..
            } if route == GatewayRoute::Proxy => plain(
                StatusCode::BAD_REQUEST,
                format!("Could not find service: {name}"),
            ),
            Self::Refused {
                is_signed_in,
                refusal,
            } => {
                let status = if *is_signed_in {
                    StatusCode::FORBIDDEN
                } else {
                    StatusCode::UNAUTHORIZED
                };
                match refusal {
                    Some(Refusal::OutsideWorkspace(name)) if route == GatewayRoute::Proxy => (
                        status,
                        "LayerNotDefined",
                        "layer",
                        format!("The layer {name} does not exist in this workspace."),
                    ),
                    // These are about the request alone, so saying them gives nothing away.
                    Some(cause @ (Refusal::TooManyNames | Refusal::Unreadable(_))) => (
                        status,
                        "NoApplicableCode",
                        "AccessForbidden",
                        format!("{FORBIDDEN} Reason: {cause}."),
                    ),
                    _ => (
                        status,
                        "NoApplicableCode",
                        "AccessForbidden",
                        FORBIDDEN.to_owned(),
                    ),
                }
            }
            Self::Malformed(cause) => plain(
                StatusCode::BAD_REQUEST,
                format!("The request is refused: {cause}."),
            ),
            Self::Method => plain(
                StatusCode::NOT_IMPLEMENTED,
                "The methods TRACE and CONNECT are not passed on.".to_owned(),
            ),
            Self::Undescribed => plain(
                StatusCode::FORBIDDEN,
                "Send one X-Forwarded-Method and one X-Forwarded-Uri to /ows/forward-auth/SERVICE."
                    .to_owned(),
            ),
            Self::Credentials(error) => plain(error.status, error.detail.clone()),
            Self::Body(error) => plain(error.status(), error.to_string()),
            Self::Stale => plain(
                StatusCode::SERVICE_UNAVAILABLE,
                crate::live_policy::STALE.to_owned(),
            ),
            Self::Backend(cause) => {
                plain(StatusCode::BAD_GATEWAY, format!("Request failed: {cause}."))
            }
            Self::Timeout => plain(
                StatusCode::GATEWAY_TIMEOUT,
                "Request failed: the service stayed silent for longer than its timeout.".to_owned(),
            ),
        }
    }
}

fn exception_report(code: &str, locator: &str, text: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<ExceptionReport version=\"1.0.0\" xmlns=\"http://www.opengis.net/ows/1.1\">\
         <Exception exceptionCode=\"{code}\" locator=\"{locator}\"><ExceptionText>{}</ExceptionText></Exception></ExceptionReport>\n",
        xml_text(text)
    )
}
