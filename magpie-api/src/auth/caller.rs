//! Who sent a request, and by which kind of credentials.

use magpie_core::network::{Network, RemoteUser, TokenHash};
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
    /// A user for whom another node has vouched.
    Remote {
        token: TokenHash,
        last_second: u64,
        /// When their cookie was issued, if they came with that in place of the token.
        session_since: Option<u32>,
    },
}

impl Caller {
    /// The caller in this policy, unless a revocation, an expiry or a new password has voided their
    /// credentials.
    pub(crate) fn standing(self, policy: &Policy) -> Option<Principal<'_>> {
        let now = now();
        let principal = match self {
            Self::Anonymous => None,
            Self::Session(ticket) => ticket.principal(policy),
            Self::Password {
                user,
                sessions_from,
            } => enabled(policy, user, |user| user.sessions_from == sessions_from),
            Self::Outside(user) => enabled(policy, user, |_| true),
            Self::Token(id) => policy.token_principal(id, now),
            Self::Remote {
                last_second,
                session_since,
                ..
            } => {
                let remote = self.remote_user(policy).filter(|_| now <= last_second)?;
                enabled(policy, remote.acts_as(), |user| {
                    session_since.is_none_or(|since| since >= user.sessions_from)
                })
            }
        };
        Some(principal?.at(now))
    }

    /// The caller in this policy, who is anonymous if their credentials are void.
    pub(crate) fn principal(self, policy: &Policy) -> Principal<'_> {
        self.standing(policy)
            .unwrap_or_else(|| policy.anonymous().at(now()))
    }

    /// Who the caller is on the node that has vouched for them.
    pub(crate) fn remote_user(self, policy: &Policy) -> Option<&RemoteUser> {
        match self {
            Self::Remote { token, .. } => Network::of(policy).token_holder(&token),
            _ => None,
        }
    }

    /// The same in words, as `pat of node alpha`.
    pub(crate) fn vouched_as(self, policy: &Policy) -> Option<String> {
        let remote = self.remote_user(policy)?;
        Some(format!(
            "{} of node {}",
            remote.name,
            Network::of(policy).node(remote.node)?.name
        ))
    }

    /// The caller as the audit trail names them.
    pub(crate) fn audit_name(self, policy: &Policy) -> String {
        let name = self
            .principal(policy)
            .user()
            .map_or("anonymous", |user| &user.name);
        match self.vouched_as(policy) {
            Some(remote) => format!("{name} (as {remote})"),
            None => name.to_owned(),
        }
    }

    /// When the caller's cookie was issued, if that is what identified them.
    pub(crate) fn session_since(self) -> Option<u32> {
        match self {
            Self::Session(ticket) => Some(ticket.issued),
            Self::Remote { session_since, .. } => session_since,
            _ => None,
        }
    }

    /// Whether a browser adds these credentials to a request whichever page makes it. It does so with Basic
    /// credentials as with a cookie.
    pub(crate) fn is_sent_by_browser_itself(self) -> bool {
        self.session_since().is_some() || matches!(self, Self::Password { .. })
    }

    pub(crate) fn is_token(self) -> bool {
        matches!(
            self,
            Self::Token(_) | Self::Outside(_) | Self::Remote { .. }
        )
    }

    /// Whether the caller has a token that is held to some services or permissions.
    pub(crate) fn is_limited(self, policy: &Policy) -> bool {
        matches!(self, Self::Token(id) if policy.token(id).is_none_or(|token| token.is_limited()))
    }

    /// Whether the `Authorization` header was for us, and so must not be passed on.
    pub(crate) fn used_authorization(self) -> bool {
        self != Self::Anonymous && self.session_since().is_none()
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
