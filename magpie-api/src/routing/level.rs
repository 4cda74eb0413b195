//! Who may call a route. A handler's first argument is one of these, or it cannot be put in the table.

use actix_http::StatusCode;

use super::Call;
use crate::http::{ApiError, ApiResult};

pub(crate) trait Level: Sized {
    /// For the OpenAPI document.
    const NAME: &'static str;

    fn admit(call: &Call) -> Option<Self>;
}

/// Anyone.
pub(crate) struct Public(());
/// Anyone with valid credentials.
pub(crate) struct SignedIn(pub(crate) magpie_core::User);
/// Administrators, and the user in the path.
pub(crate) struct Owner(());
/// As [`Owner`]; also a caller without credentials, unless the path names a real user.
pub(crate) struct Context(());
/// Administrators.
pub(crate) struct Admin(());
/// Administrators, and anyone on the port for metrics.
pub(crate) struct Scraper(());

impl Level for Public {
    const NAME: &'static str = "public";

    fn admit(_: &Call) -> Option<Self> {
        Some(Self(()))
    }
}

impl Level for SignedIn {
    const NAME: &'static str = "signed-in";

    fn admit(call: &Call) -> Option<Self> {
        call.account().cloned().map(Self)
    }
}

impl Level for Owner {
    const NAME: &'static str = "self";

    fn admit(call: &Call) -> Option<Self> {
        let account = call.account()?;
        (call.principal().is_administrator() || call.user().is_ok_and(|user| user.id == account.id))
            .then_some(Self(()))
    }
}

impl Level for Context {
    const NAME: &'static str = "context";

    fn admit(call: &Call) -> Option<Self> {
        if call.account().is_some() {
            return Owner::admit(call).map(|_| Self(()));
        }
        let anonymous = call.policy().roles().anonymous_user;
        call.user()
            .ok()
            .is_none_or(|user| Some(user.id) == anonymous)
            .then_some(Self(()))
    }
}

impl Level for Admin {
    const NAME: &'static str = "admin";

    fn admit(call: &Call) -> Option<Self> {
        call.account()
            .filter(|_| call.principal().is_administrator())
            .map(|_| Self(()))
    }
}

impl Level for Scraper {
    const NAME: &'static str = Admin::NAME;

    fn admit(call: &Call) -> Option<Self> {
        (call.port == crate::http::Port::Metrics || Admin::admit(call).is_some())
            .then_some(Self(()))
    }
}

impl Call {
    /// The proof that the caller has a level, or the refusal.
    pub(crate) fn admit<L: Level>(&self) -> ApiResult<L> {
        L::admit(self).ok_or_else(|| match self.account() {
            Some(_) => ApiError::new(
                StatusCode::FORBIDDEN,
                "You are signed in, but may not do this",
            ),
            None => ApiError::new(StatusCode::UNAUTHORIZED, "Sign in to do this"),
        })
    }
}
