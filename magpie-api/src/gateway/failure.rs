//! Why a request does not pass, and how its caller is told.

use std::borrow::Cow;

use actix_http::{RequestHead, StatusCode};
use magpie_services::mediation::MediationError;
use magpie_services::{Complaint, Refusal, RefusalForm, Request};
use serde_json::json;

use super::shared::Shared;
use super::signature::SignatureFault;
use crate::config::{Config, GatewayRoute};
use crate::http::{
    ApiError, BASIC_CHALLENGE, BodyError, OwnParameters, Raw, Response, header, is_navigation,
};
use crate::live_policy::STALE;
use crate::ui::{Offer, plain_page};

const FORBIDDEN: &str = "Access to service is forbidden.";

/// Why a request gets no answer from its backend.
#[derive(Debug)]
pub(crate) enum Failure {
    Refused {
        is_signed_in: bool,
        refusal: Option<Refusal>,
    },
    /// A page of another origin tried to write with the user's session.
    ForeignWrite,
    /// The caller has no credentials, and wants to be asked for them.
    Challenge,
    Malformed(Cow<'static, str>),
    /// `TRACE` would show the caller what we tell the backend, and `CONNECT` would open a tunnel.
    Method,
    /// A front proxy did not say which request it asks about.
    Undescribed,
    Body(BodyError),
    Credentials(ApiError),
    Signature(SignatureFault),
    Stale,
    /// The text is for the caller, so it never holds the backend's address.
    Backend(String),
    Timeout,
}

impl From<BodyError> for Failure {
    fn from(error: BodyError) -> Self {
        Self::Body(error)
    }
}

impl From<MediationError> for Failure {
    fn from(error: MediationError) -> Self {
        match error {
            MediationError::Request(cause) => Self::Malformed(cause.into()),
            other => Self::Backend(other.to_string()),
        }
    }
}

impl Failure {
    pub(super) fn backend(cause: impl Into<String>) -> Self {
        Self::Backend(cause.into())
    }

    /// The answer to the caller: in their protocol's own form from the proxy, and JSON from the other routes.
    pub(super) fn response(
        &self,
        shared: &Shared,
        route: GatewayRoute,
        head: &RequestHead,
        target: &str,
    ) -> Response {
        let urls = &shared.config.urls;
        let mut report = self.report(route);
        let is_proxy = route == GatewayRoute::Proxy;
        let is_unauthorized = report.status == StatusCode::UNAUTHORIZED;
        // Only browsers send this header.
        let browser_mode = header(&head.headers, "sec-fetch-mode");
        let sign_in = match browser_mode {
            Some(_) if is_unauthorized && is_proxy => {
                Some(urls.sign_in(&format!("{}{target}", urls.protected)))
            }
            Some(_) if is_unauthorized => Some(format!("{}/ui/login", urls.base)),
            _ => None,
        };
        let form = if is_proxy {
            refusal_form(shared, head, target)
        } else {
            RefusalForm::Json
        };
        if !matches!(self, Self::Challenge) {
            let status = StatusCode::from_u16(form.status_for(report.status.as_u16()));
            report.status = status.unwrap_or(report.status);
        }
        let mut answer = match sign_in.as_deref() {
            _ if is_proxy && is_navigation(&head.headers) => {
                self.as_page(&report, &shared.config, head, target)
            }
            link if is_proxy => report.as_exception(form, link),
            link => report.as_json(link),
        };
        // A browser would answer the challenge with a password dialog of its own.
        if report.status == StatusCode::UNAUTHORIZED
            && (browser_mode.is_none() || matches!(self, Self::Challenge))
        {
            answer = answer.with("www-authenticate", BASIC_CHALLENGE);
        }
        if matches!(
            report.status,
            StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE
        ) {
            answer = answer.with("retry-after", self.seconds_to_wait().to_string());
        }
        answer.into_response()
    }

    fn as_page(&self, report: &Report, config: &Config, head: &RequestHead, target: &str) -> Raw {
        let protected = &config.urls.protected;
        let sign_in = config.urls.sign_in(&format!("{protected}{target}"));
        let without_token = format!("{protected}{}", OwnParameters::take_from(target).target);
        let offer = match self {
            _ if report.status == StatusCode::UNAUTHORIZED => Offer::SignIn(&sign_in),
            Self::Refused {
                is_signed_in: false,
                ..
            } => Offer::SignIn(&sign_in),
            Self::Refused { refusal: None, .. } => Offer::Ask,
            _ => Offer::GoHome,
        };
        plain_page(
            config,
            &head.headers,
            report.status,
            &report.text,
            offer,
            &without_token,
        )
    }

    fn seconds_to_wait(&self) -> u64 {
        match self {
            Self::Credentials(error) => error.retry_after.unwrap_or(1),
            _ => 1,
        }
    }

    fn report(&self, route: GatewayRoute) -> Report {
        match self {
            Self::Refused {
                is_signed_in,
                refusal,
            } => Report::of_refusal(refusal.as_ref(), *is_signed_in, route),
            Self::Malformed(cause) => Report::new(
                StatusCode::BAD_REQUEST,
                format!("The request is refused: {cause}."),
            ),
            Self::Challenge => Report::new(
                StatusCode::UNAUTHORIZED,
                "Give your user name, and your password or a personal token.",
            ),
            Self::ForeignWrite => Report::new(
                StatusCode::FORBIDDEN,
                "Another site may not write with your session; see the service's cors_origins.",
            ),
            Self::Method => Report::new(
                StatusCode::NOT_IMPLEMENTED,
                "The methods TRACE and CONNECT are not passed on.",
            ),
            Self::Undescribed => Report::new(
                StatusCode::FORBIDDEN,
                "Send one X-Forwarded-Method and one X-Forwarded-Uri to /ows/forward-auth/SERVICE.",
            ),
            Self::Credentials(error) => Report::new(error.status, &error.detail),
            Self::Signature(fault) => Report {
                code: fault.code(),
                ..Report::new(fault.status(), fault.to_string())
            },
            Self::Body(error) => {
                let report = Report::new(error.status(), error.to_string());
                let code = match error {
                    BodyError::OtherHash => "XAmzContentSHA256Mismatch",
                    BodyError::OtherSignature => SignatureFault::Mismatch.code(),
                    _ => report.code,
                };
                Report { code, ..report }
            }
            Self::Stale => Report::new(StatusCode::SERVICE_UNAVAILABLE, STALE),
            Self::Backend(cause) => {
                Report::new(StatusCode::BAD_GATEWAY, format!("Request failed: {cause}."))
            }
            Self::Timeout => Report::new(
                StatusCode::GATEWAY_TIMEOUT,
                "Request failed: the service stayed silent for longer than its timeout.",
            ),
        }
    }
}

fn refusal_form(shared: &Shared, head: &RequestHead, target: &str) -> RefusalForm {
    let request = Request::new(head.method.as_str(), target);
    shared.policy.store.with_snapshot(|snapshot| {
        let destination = snapshot.site().destination(&request);
        destination.map_or_else(RefusalForm::default, |it| {
            it.interface().refusal_form(&request)
        })
    })
}

/// What the caller is told, in the terms of an OWS exception.
struct Report {
    status: StatusCode,
    code: &'static str,
    locator: &'static str,
    text: String,
}

impl Report {
    fn new(status: StatusCode, text: impl Into<String>) -> Self {
        Self {
            status,
            code: "NoApplicableCode",
            locator: "NotAcceptable",
            text: text.into(),
        }
    }

    fn of_refusal(refusal: Option<&Refusal>, is_signed_in: bool, route: GatewayRoute) -> Self {
        let status = if is_signed_in {
            StatusCode::FORBIDDEN
        } else {
            StatusCode::UNAUTHORIZED
        };
        let forbidden = |text: String| Self {
            locator: "AccessForbidden",
            ..Self::new(status, text)
        };
        match refusal {
            Some(Refusal::UnknownService(name)) if route == GatewayRoute::Proxy => Self::new(
                StatusCode::BAD_REQUEST,
                format!("Could not find service: {name}"),
            ),
            Some(Refusal::OutsideWorkspace(name)) if route == GatewayRoute::Proxy => Self {
                status,
                code: "LayerNotDefined",
                locator: "layer",
                text: format!("The layer {name} does not exist in this workspace."),
            },
            // These are about the request alone, so saying them gives nothing away.
            Some(
                cause @ (Refusal::TooManyNames
                | Refusal::Unreadable(_)
                | Refusal::UnknownPart { .. }
                | Refusal::Pinned(_)
                | Refusal::Withheld(_)),
            ) => forbidden(format!("{FORBIDDEN} Reason: {cause}.")),
            _ => forbidden(FORBIDDEN.to_owned()),
        }
    }

    fn as_exception(&self, form: RefusalForm, sign_in: Option<&str>) -> Raw {
        let text = match sign_in {
            Some(link) => format!("{} Sign in at {link}", self.text),
            None => self.text.clone(),
        };
        let mut complaint = Complaint::new(self.status.as_u16(), text);
        complaint.code = self.code;
        complaint.locator = self.locator;
        let (content_type, document) = form.write(&complaint);
        Raw::new(self.status, content_type, document)
    }

    fn as_json(&self, sign_in: Option<&str>) -> Raw {
        let answer = match sign_in {
            Some(link) => json!({"description": self.text, "access": false, "sign_in_url": link}),
            None => json!({"description": self.text, "access": false}),
        };
        Raw::new(self.status, "application/json", answer.to_string())
    }
}
