//! Who is calling, and what an operation can reach on their behalf.

use magpie_core::stewardship::Authority;
use magpie_core::{Policy, Principal, User, UserId};
use magpie_services::{Draft, RuleError, Site};
use magpie_store::{Actor, Store, StoreError, Transaction};

use super::error::{OperationError, OperationResult};
use crate::auth::{Authenticator, Caller};
use crate::config::Config;
use crate::http::Network;
use crate::live_policy::LivePolicy;
use crate::mail::MailLimits;
use crate::routing::Call;

/// All that an operation knows besides its input.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(super) live_policy: &'a LivePolicy,
    /// The site as it was when the call began.
    pub(super) site: &'a Site,
    pub(super) config: &'a Config,
    pub(super) auth: &'a Authenticator,
    pub(super) caller: Caller,
    pub(super) network: Network,
    /// Whether a browser sent the call for a page of another origin.
    pub(super) is_cross_site: bool,
    mail_limits: &'a MailLimits,
}

impl Call {
    /// The part of this call that operations may see.
    pub(crate) fn context(&self) -> Context<'_> {
        Context {
            live_policy: &self.facilities.policy,
            site: self.site(),
            config: self.config(),
            auth: self.auth(),
            caller: self.caller,
            network: self.network,
            is_cross_site: self.is_cross_site(),
            mail_limits: &self.facilities.mail_limits,
        }
    }
}

impl<'a> Context<'a> {
    pub(crate) fn store(self) -> &'a Store {
        &self.live_policy.store
    }

    pub(crate) fn policy(self) -> &'a Policy {
        self.site.policy()
    }

    fn principal(self) -> Principal<'a> {
        self.caller.principal(self.policy())
    }

    /// The caller's account, if they are signed in.
    fn account(self) -> Option<&'a User> {
        let principal = self.principal();
        principal.user().filter(|_| !principal.is_anonymous())
    }

    pub(crate) fn is_caller(self, user: UserId) -> bool {
        self.account().is_some_and(|account| account.id == user)
    }

    pub(super) fn is_administrator(self) -> bool {
        self.principal().is_administrator()
    }

    pub(super) fn require_administrator(self) -> OperationResult<()> {
        match self.account() {
            None => Err(OperationError::NotSignedIn),
            Some(_) if self.is_administrator() => Ok(()),
            Some(_) => Err(OperationError::NotAllowed),
        }
    }

    /// A leaked token must not be able to make itself permanent.
    pub(crate) fn refuse_tokens(self) -> OperationResult<()> {
        if self.caller.is_token() {
            return Err(OperationError::TokenRefused);
        }
        Ok(())
    }

    /// A user of another node must not be able to outlast their link by making another.
    pub(super) fn refuse_remote_users(self) -> OperationResult<()> {
        if matches!(self.caller, Caller::Remote { .. }) {
            return Err(OperationError::TokenRefused);
        }
        Ok(())
    }

    /// Counts a mail to an address that the caller chose.
    pub(super) fn limit_mail(self, recipient: &str) -> OperationResult<()> {
        Ok(self.mail_limits.count(self.network, recipient)?)
    }

    /// Counts a request whose answer tells whether an address has an account. It must come before
    /// the look, since a refusal tells as much as a success.
    pub(super) fn limit_claims(self) -> OperationResult<()> {
        Ok(self.mail_limits.count_claim(self.network)?)
    }

    /// The caller as the audit trail names them.
    pub(super) fn actor(self) -> Actor {
        Actor::new(self.caller.audit_name(self.policy()))
    }

    /// Writes as the caller, all or nothing.
    pub(super) fn write<T, E>(
        self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, E>,
    ) -> OperationResult<T>
    where
        E: From<StoreError> + Into<OperationError>,
    {
        self.write_guarded(|transaction| work(transaction).map_err(Into::into))
    }

    /// The same with the work's own type of error. No write may leave the site without an administrator.
    pub(super) fn write_guarded<T, E>(
        self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<T, E>,
    ) -> Result<T, E>
    where
        E: From<StoreError> + From<OperationError>,
    {
        self.store().write(&self.actor(), |transaction| {
            let had_administrator = has_lasting_administrator(transaction.policy());
            let value = work(transaction)?;
            if had_administrator && !has_lasting_administrator(transaction.policy()) {
                return Err(OperationError::LastAdministrator.into());
            }
            Ok(value)
        })
    }

    /// Edits the policy as the caller, all or nothing.
    pub(super) fn edit<T>(
        self,
        edit: impl FnOnce(&mut Draft) -> Result<T, RuleError>,
    ) -> OperationResult<T> {
        self.write(|transaction| edit(transaction).map_err(OperationError::from))
    }

    /// What the caller is in charge of, in a policy that may be newer than the call.
    pub(super) fn authority_in(self, policy: &Policy) -> Authority {
        Authority::of(self.caller.principal(policy))
    }

    /// A draft that is never stored, on which to try a rule early. The contract wants some
    /// refusals before that of a later field.
    pub(crate) fn scratch_draft(self) -> Draft {
        Draft::new(self.site.clone()).with_rules(self.store().rules().clone())
    }
}

/// Whether someone who can sign in is an administrator, with no end to that.
fn has_lasting_administrator(policy: &Policy) -> bool {
    policy.roles().administrators.is_some_and(|group| {
        let is_lasting = |user: &User| {
            policy
                .membership(user.id, group)
                .is_some_and(|it| it.is_always())
        };
        policy
            .members(group)
            .any(|user| !user.disabled && is_lasting(user))
    })
}
