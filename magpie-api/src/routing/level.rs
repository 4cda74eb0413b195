//! Who may call a route. A handler's first argument is one of these, or it cannot be put in the
//! table.

use actix_http::StatusCode;

use super::call::Call;
use crate::http::{ApiError, ApiResult, Port};

/// A value of this type proves that the caller has that level of access.
pub(crate) trait Level: Sized {
    /// The name of the level in the OpenAPI document.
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
pub(crate) struct OwnerOrAnonymous(());
/// Administrators.
pub(crate) struct Admin(());
/// Administrators, and the stewards of the resource or service in the path.
pub(crate) struct Steward(());
/// Administrators, and the stewards of anything: in the path's service, if it names one.
pub(crate) struct StewardOfPart(());
/// Administrators, and managers: of the path's group, if it names one.
pub(crate) struct Manager(());
/// [`OwnerOrAnonymous`] or [`Steward`].
pub(crate) struct OwnerOrSteward(());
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
        let is_own = call.user().is_ok_and(|user| user.id == account.id);
        (is_own || call.principal().is_administrator()).then_some(Self(()))
    }
}

impl Level for OwnerOrAnonymous {
    const NAME: &'static str = "context";

    fn admit(call: &Call) -> Option<Self> {
        if call.account().is_some() {
            return Owner::admit(call).map(|_| Self(()));
        }
        let anonymous = call.policy().roles().anonymous_user;
        let names_real_user = call.user().is_ok_and(|user| Some(user.id) != anonymous);
        (!names_real_user).then_some(Self(()))
    }
}

impl Level for Admin {
    const NAME: &'static str = "admin";

    fn admit(call: &Call) -> Option<Self> {
        let is_administrator = call.account().is_some() && call.principal().is_administrator();
        is_administrator.then_some(Self(()))
    }
}

impl Level for Steward {
    const NAME: &'static str = "steward";

    fn admit(call: &Call) -> Option<Self> {
        let authority = call.authority();
        let is_admitted =
            authority.is_total() || call.resource().is_ok_and(|it| authority.covers(it));
        is_admitted.then_some(Self(()))
    }
}

impl Level for StewardOfPart {
    const NAME: &'static str = Steward::NAME;

    fn admit(call: &Call) -> Option<Self> {
        let authority = call.authority();
        let service = call.parameter("service_name");
        let mut parts = authority.resources(call.policy()).into_iter();
        let has_part = parts.any(|part| service.is_none_or(|name| part.root().name() == name));
        (authority.is_total() || has_part).then_some(Self(()))
    }
}

impl Level for Manager {
    const NAME: &'static str = "manager";

    fn admit(call: &Call) -> Option<Self> {
        let authority = call.authority();
        let manages = match call.parameter("group_name") {
            Some(_) => call.group().is_ok_and(|group| authority.manages(group.id)),
            None => authority.groups().next().is_some(),
        };
        (authority.is_total() || manages).then_some(Self(()))
    }
}

impl Level for OwnerOrSteward {
    const NAME: &'static str = OwnerOrAnonymous::NAME;

    fn admit(call: &Call) -> Option<Self> {
        let is_admitted = OwnerOrAnonymous::admit(call).is_some() || Steward::admit(call).is_some();
        is_admitted.then_some(Self(()))
    }
}

impl Level for Scraper {
    const NAME: &'static str = Admin::NAME;

    fn admit(call: &Call) -> Option<Self> {
        (call.port == Port::Metrics || Admin::admit(call).is_some()).then_some(Self(()))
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
