//! The answer to a question, with the rule behind it.

use crate::{Access, Grant, Holder, Policy};

/// The answer to a [`Question`](crate::Question).
///
/// ```
/// # use magpie_core::*;
/// # let mut policy = Policy::new();
/// # let ann = policy.next_ids().user;
/// # let tds = policy.next_ids().resource;
/// # policy.apply(&Change::CreateUser(User::new(ann, "ann", "ann@example.org")))?;
/// # policy.apply(&Change::create_service(tds, "tds", Service::new("thredds", "http://backend")))?;
/// let grant = Grant::new(Holder::User(ann), tds, "read-deny".parse()?);
/// policy.apply(&Change::Grant(grant))?;
///
/// let decision = policy.principal(ann).ok_or("no such user")?.decide(Question::below(Permission::READ, tds));
/// assert_eq!((decision.access, decision.grant), (Access::Deny, Some(grant)));
/// assert_eq!(decision.reason.describe(&policy), "user:1:ann");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decision {
    /// Allow or deny.
    pub access: Access,
    /// Why.
    pub reason: Reason,
    /// The grant that decided, or one of them if several did.
    pub grant: Option<Grant>,
}

impl Decision {
    pub(crate) const fn without_grant(access: Access, reason: Reason) -> Self {
        Self {
            access,
            reason,
            grant: None,
        }
    }

    /// Whether the access is allow.
    pub fn is_allowed(&self) -> bool {
        self.access == Access::Allow
    }
}

/// Why a [`Decision`] is what it is.
///
/// [`Decision`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// Administrators may do everything.
    Administrator,
    /// This holder's grant won.
    Holder(Holder),
    /// Several groups hold the winning grant.
    Multiple,
    /// No grant applies.
    NoPermission,
    /// The caller's token does not cover this service or permission.
    TokenLimit,
}

impl Reason {
    /// The text that the REST API shows, such as `group:7:staff`.
    pub fn describe(self, policy: &Policy) -> String {
        let name = |holder| policy.holder_name(holder).unwrap_or_default();
        match self {
            Self::Administrator => "administrator".to_owned(),
            Self::Holder(holder @ Holder::User(id)) => format!("user:{id}:{}", name(holder)),
            Self::Holder(holder @ Holder::Group(id)) => format!("group:{id}:{}", name(holder)),
            Self::Multiple => "multiple".to_owned(),
            Self::NoPermission => "no-permission".to_owned(),
            Self::TokenLimit => "token-limit".to_owned(),
        }
    }
}
