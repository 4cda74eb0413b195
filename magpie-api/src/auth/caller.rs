use magpie_core::{Policy, Principal, Ticket, TokenId, User, UserId};
use magpie_store::now;

/// A caller whose credentials were good when they were checked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Caller {
    Anonymous,
    Session(Ticket),
    /// It holds while the user's `sessions_from` stays as it was.
    Password {
        user: UserId,
        sessions_from: u32,
    },
    Token(TokenId),
    /// An outside provider's access token.
    Outside(UserId),
}

impl Caller {
    /// The caller in this policy, unless a revocation, an expiry or a new password has voided their credentials.
    pub(crate) fn standing(self, policy: &Policy) -> Option<Principal<'_>> {
        let enabled = |id, holds: &dyn Fn(&User) -> bool| {
            policy
                .principal(id)
                .filter(|it| it.user().is_some_and(|user| !user.disabled && holds(user)))
        };
        match self {
            Self::Anonymous => None,
            Self::Session(ticket) => ticket.principal(policy),
            Self::Password {
                user,
                sessions_from,
            } => enabled(user, &|user| user.sessions_from == sessions_from),
            Self::Outside(user) => enabled(user, &|_| true),
            Self::Token(id) => policy.token_principal(id, now()),
        }
    }

    pub(crate) fn principal(self, policy: &Policy) -> Principal<'_> {
        self.standing(policy).unwrap_or_else(|| policy.anonymous())
    }

    pub(crate) fn is_token(self) -> bool {
        matches!(self, Self::Token(_) | Self::Outside(_))
    }

    pub(crate) fn is_limited(self, policy: &Policy) -> bool {
        matches!(self, Self::Token(id) if policy.token(id).is_none_or(|token| token.is_limited()))
    }

    /// Whether the `Authorization` header was for us, and so must not be passed on.
    pub(crate) fn used_authorization(self) -> bool {
        !matches!(self, Self::Anonymous | Self::Session(_))
    }
}
