//! Who sent a request, and by which kind of credentials.

use magpie_core::{Policy, Principal, Ticket, TokenId, User, UserId};
use magpie_store::now;

/// A caller whose credentials were good when they were checked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Caller {
    Anonymous,
    Session(Ticket),
    /// A password, which holds while the user's `sessions_from` stays as it was.
    Password {
        user: UserId,
        sessions_from: u32,
    },
    Token(TokenId),
    /// An outside provider's access token.
    Outside(UserId),
}

impl Caller {
    /// The caller in this policy, unless a revocation, an expiry or a new password has voided their
    /// credentials.
    pub(crate) fn standing(self, policy: &Policy) -> Option<Principal<'_>> {
        match self {
            Self::Anonymous => None,
            Self::Session(ticket) => ticket.principal(policy),
            Self::Password {
                user,
                sessions_from,
            } => enabled(policy, user, |user| user.sessions_from == sessions_from),
            Self::Outside(user) => enabled(policy, user, |_| true),
            Self::Token(id) => policy.token_principal(id, now()),
        }
    }

    /// The caller in this policy, who is anonymous if their credentials are void.
    pub(crate) fn principal(self, policy: &Policy) -> Principal<'_> {
        self.standing(policy).unwrap_or_else(|| policy.anonymous())
    }

    /// Whether a browser adds these credentials to a request whichever page makes it. It does so with Basic
    /// credentials as with a cookie.
    pub(crate) fn is_sent_by_browser_itself(self) -> bool {
        matches!(self, Self::Session(_) | Self::Password { .. })
    }

    pub(crate) fn is_token(self) -> bool {
        matches!(self, Self::Token(_) | Self::Outside(_))
    }

    /// Whether the caller has a token that is held to some services or permissions.
    pub(crate) fn is_limited(self, policy: &Policy) -> bool {
        matches!(self, Self::Token(id) if policy.token(id).is_none_or(|token| token.is_limited()))
    }

    /// Whether the `Authorization` header was for us, and so must not be passed on.
    pub(crate) fn used_authorization(self) -> bool {
        !matches!(self, Self::Anonymous | Self::Session(_))
    }
}

/// A user's principal, if the account is enabled and meets the condition.
fn enabled(
    policy: &Policy,
    id: UserId,
    condition: impl Fn(&User) -> bool,
) -> Option<Principal<'_>> {
    let principal = policy.principal(id)?;
    let user = principal.user()?;
    (!user.disabled && condition(user)).then_some(principal)
}
