//! Why an operation fails, and how a caller over HTTP is told.

use actix_http::StatusCode;
use magpie_core::NameError;
use magpie_services::RuleError;
use magpie_store::StoreError;
use magpie_sync::discovery::DiscoveryError;

use crate::auth::Rejected;
use crate::auth::network::{JwtFault, PeerFault};
use crate::http::ApiError;

pub(crate) type OperationResult<T> = Result<T, OperationError>;

#[derive(Debug, thiserror::Error)]
pub(crate) enum OperationError {
    #[error(transparent)]
    Rule(#[from] RuleError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Discovery(#[from] DiscoveryError),

    #[error("sign in to do this")]
    NotSignedIn,
    #[error("you are signed in, but may not do this")]
    NotAllowed,
    #[error("only an administrator may change that")]
    AdministratorsOnly,
    #[error("only the account's owner can accept terms")]
    TermsOfAnother,
    #[error("a token may not do this; use a password or a session")]
    TokenRefused,
    #[error("the credentials were not accepted")]
    Credentials(Rejected),
    #[error("the anonymous user cannot sign in")]
    AnonymousSignIn { login: String },
    #[error("another site may not sign you in; see MAGPIE_TRUSTED_ORIGINS")]
    CrossSiteSignIn,

    #[error("this site sends no mail; ask an administrator for a new password")]
    NoMail,
    #[error(transparent)]
    MailLimit(#[from] crate::mail::MailLimit),
    #[error("the link is unknown, or has been used")]
    UnknownLink,
    #[error("the link has expired")]
    ExpiredLink,
    #[error("the link does not reset a password")]
    NotAResetLink,

    #[error("Network Mode is off; see MAGPIE_NETWORK_ENABLED")]
    NetworkOff,
    #[error(transparent)]
    Jwt(#[from] JwtFault),
    #[error(transparent)]
    Peer(#[from] PeerFault),
    #[error("our key cannot sign")]
    Unsigned,
    #[error("the node {0} has no token of yours")]
    NoRemoteToken(String),
    #[error("the request for a link is refused: {0}")]
    MalformedLinking(&'static str),
    #[error(
        "you have not asked for this link in the last 10 minutes; start again from your account's page"
    )]
    LinkNotStarted,

    #[error("that would leave the site without an administrator; name another one first")]
    LastAdministrator,
    #[error("nobody may answer their own request")]
    OwnRequest,
    #[error(
        "the limit is 20 requests that wait and 50 a day for one user, and 10,000 for the site"
    )]
    TooManyRequests,
    #[error("nothing would change")]
    NothingWouldChange,
    #[error("there is no such service")]
    UnknownService,
    #[error("there is no such delivery")]
    UnknownDelivery,
    /// A user cannot be renamed to a reserved name.
    #[error(transparent)]
    ReservedUserName(RuleError),
    /// A service's new name is malformed.
    #[error("{cause}")]
    ServiceName { name: String, cause: NameError },
    /// A resource's new name is malformed, taken or reserved.
    #[error("{cause}")]
    ResourceName { name: String, cause: RuleError },
}

impl From<OperationError> for ApiError {
    fn from(error: OperationError) -> Self {
        use OperationError::*;

        let status = match error {
            Rule(cause) => return cause.into(),
            Store(cause) | Discovery(DiscoveryError::Store(cause)) => return cause.into(),
            Credentials(cause) => return cause.into(),
            ReservedUserName(cause) => return Self::from(cause).with_status(StatusCode::FORBIDDEN),
            ResourceName { name, cause } => return Self::from(cause).about("resource_name", name),
            ServiceName { name, cause } => {
                return Self::new(StatusCode::BAD_REQUEST, cause).about("service_name", name);
            }
            AnonymousSignIn { ref login } => {
                return Self::new(StatusCode::FORBIDDEN, &error).about("user_name", login.as_str());
            }
            MailLimit(ref limit) => {
                return Self::new(StatusCode::TOO_MANY_REQUESTS, limit)
                    .retrying_after(limit.retry_after());
            }
            NetworkOff => StatusCode::NOT_IMPLEMENTED,
            Peer(ref fault) | Jwt(JwtFault::Peer(ref fault)) if fault.is_slowness() => {
                StatusCode::GATEWAY_TIMEOUT
            }
            Peer(_) | Jwt(JwtFault::Peer(_)) => StatusCode::BAD_GATEWAY,
            Jwt(JwtFault::UnknownIssuer) | NoRemoteToken(_) => StatusCode::NOT_FOUND,
            Jwt(JwtFault::Invalid(_)) | MalformedLinking(_) => StatusCode::BAD_REQUEST,
            Unsigned => StatusCode::INTERNAL_SERVER_ERROR,
            LinkNotStarted | LastAdministrator | OwnRequest => StatusCode::FORBIDDEN,
            TooManyRequests => StatusCode::TOO_MANY_REQUESTS,
            NothingWouldChange | Discovery(DiscoveryError::NoSource) => StatusCode::BAD_REQUEST,
            NotSignedIn => StatusCode::UNAUTHORIZED,
            NotAllowed | AdministratorsOnly | TermsOfAnother | TokenRefused | CrossSiteSignIn => {
                StatusCode::FORBIDDEN
            }
            NoMail | UnknownLink | NotAResetLink | UnknownService | UnknownDelivery => {
                StatusCode::NOT_FOUND
            }
            ExpiredLink => StatusCode::GONE,
            Discovery(_) => StatusCode::BAD_GATEWAY,
        };
        Self::new(status, error)
    }
}
