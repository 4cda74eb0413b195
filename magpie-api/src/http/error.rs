//! Failures, and the status that each kind gets.

use actix_http::StatusCode;
use magpie_core::NameError;
use magpie_services::{Kind, RuleError};
use magpie_store::StoreError;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

pub(crate) type ApiResult<T> = Result<T, ApiError>;

/// A refusal or a failure, as the caller is told of it.
#[derive(Clone, Debug)]
pub(crate) struct ApiError {
    pub(crate) status: StatusCode,
    pub(crate) detail: String,
    pub(crate) param: Option<Box<Param>>,
    pub(crate) retry_after: Option<u64>,
    /// An object whose members stand beside those of the envelope.
    pub(crate) members: Option<Box<Value>>,
}

/// The input that an error is about.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(crate) struct Param {
    pub(crate) name: &'static str,
    /// Left out for a password.
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Value>,
    /// What the value was measured against.
    compare: String,
}

impl ApiError {
    /// `detail` becomes a sentence, so the lower-case messages of the libraries fit.
    pub(crate) fn new(status: StatusCode, detail: impl ToString) -> Self {
        let mut detail = detail.to_string();
        if let Some(first) = detail.get_mut(..1) {
            first.make_ascii_uppercase();
        }
        if !detail.ends_with(['.', '?']) {
            detail.push('.');
        }
        Self {
            status,
            detail,
            param: None,
            retry_after: None,
            members: None,
        }
    }

    /// A failure of our own, whose cause is for the log alone.
    pub(crate) fn internal() -> Self {
        let detail = "The server failed; its log says why";
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, detail)
    }

    /// Names the input that is at fault. A password is never echoed.
    pub(crate) fn about(self, name: &'static str, value: impl Into<Value>) -> Self {
        let value = Some(value.into()).filter(|_| !name.contains("password"));
        Self {
            param: Some(Box::new(Param {
                name,
                value,
                compare: self.detail.clone(),
            })),
            ..self
        }
    }

    /// Tells the caller to try again after so many seconds.
    pub(crate) fn retrying_after(self, seconds: u64) -> Self {
        Self {
            retry_after: Some(seconds),
            ..self
        }
    }

    /// Adds the members of an object to the answer.
    pub(crate) fn with_members(self, members: &impl Serialize) -> Self {
        Self {
            members: serde_json::to_value(members).ok().map(Box::new),
            ..self
        }
    }

    pub(crate) fn with_status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }
}

/// The field of a request that holds a thing of that kind.
fn field_of(kind: Kind) -> &'static str {
    match kind {
        Kind::User => "user_name",
        Kind::Email => "email",
        Kind::Password => "password",
        Kind::Group | Kind::Membership => "group_name",
        Kind::Service => "service_name",
        Kind::Url => "service_url",
        Kind::SyncType => "service_sync_type",
        Kind::Gateway => "gateway",
        Kind::Resource => "resource_name",
        Kind::Grant => "permission_name",
        Kind::RemoteUser => "remote_user_name",
        Kind::Dates => "until",
        Kind::Level => "level",
        Kind::Request => "request_id",
        _ => "name",
    }
}

impl From<RuleError> for ApiError {
    fn from(error: RuleError) -> Self {
        let about = |status, name, value: &str| {
            Self::new(status, &error).about(name, Some(value).filter(|it| !it.is_empty()))
        };
        match &error {
            RuleError::Missing(Kind::Resource, id) => {
                about(StatusCode::NOT_FOUND, "resource_id", id)
            }
            RuleError::Missing(kind, name) => about(StatusCode::NOT_FOUND, field_of(*kind), name),
            RuleError::Taken(Kind::Email, address) => {
                about(StatusCode::CONFLICT, "user_email", address)
            }
            RuleError::Taken(kind, name) => about(StatusCode::CONFLICT, field_of(*kind), name),
            RuleError::Reserved(Kind::Service, name) => {
                about(StatusCode::FORBIDDEN, "service_name", name)
            }
            RuleError::Reserved(kind, name) => {
                about(StatusCode::BAD_REQUEST, field_of(*kind), name)
            }
            RuleError::Protected(kind, _) => about(StatusCode::FORBIDDEN, field_of(*kind), ""),
            RuleError::Invalid(Kind::Node, _) => Self::new(StatusCode::BAD_REQUEST, &error),
            RuleError::Invalid(
                kind @ (Kind::User | Kind::Password | Kind::Group | Kind::RemoteUser),
                _,
            ) => about(StatusCode::BAD_REQUEST, field_of(*kind), ""),
            RuleError::Invalid(kind, _) => {
                about(StatusCode::UNPROCESSABLE_ENTITY, field_of(*kind), "")
            }
            RuleError::UnknownServiceType { name, .. } => {
                about(StatusCode::BAD_REQUEST, "service_type", name)
            }
            RuleError::Configuration(_) => {
                about(StatusCode::UNPROCESSABLE_ENTITY, "configuration", "")
            }
            RuleError::ForeignType { child, .. } => {
                about(StatusCode::FORBIDDEN, "resource_type", child.as_str())
            }
            RuleError::Nesting { child, .. } => about(
                StatusCode::UNPROCESSABLE_ENTITY,
                "resource_type",
                child.as_str(),
            ),
            RuleError::Permission { name, .. } => {
                about(StatusCode::BAD_REQUEST, "permission_name", name.as_str())
            }
            _ => Self::new(StatusCode::UNPROCESSABLE_ENTITY, &error),
        }
    }
}

impl From<NameError> for ApiError {
    fn from(error: NameError) -> Self {
        RuleError::from(error).into()
    }
}

impl From<StoreError> for ApiError {
    fn from(error: StoreError) -> Self {
        if let StoreError::Rule(error) = error {
            return error.into();
        }
        // The cause names hosts and files, which is for the operator alone.
        tracing::error!("{error}");
        match error {
            StoreError::Unavailable(_) | StoreError::Newer(_) => {
                let detail = "The database cannot be reached or written just now; \
                    the server's log says why";
                Self::new(StatusCode::SERVICE_UNAVAILABLE, detail).retrying_after(1)
            }
            _ => Self::internal(),
        }
    }
}
