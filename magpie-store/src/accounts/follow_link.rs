//! What following a one-time link does.

use magpie_core::UserStatus;
use magpie_services::{Kind, RuleError};

use super::{PasswordHash, Purpose, RegistrationSteps};
use crate::{StoreError, Transaction};

#[doc(hidden)]
impl Transaction<'_> {
    /// Uses a link up, and does what it is for. Whether it has expired, and who may follow it, is
    /// for the caller to check. `password` is needed by a link that resets one.
    pub fn follow_link(
        &mut self,
        token: &str,
        steps: RegistrationSteps,
        password: Option<&PasswordHash>,
    ) -> Result<(), StoreError> {
        let missing = || RuleError::Missing(Kind::Token, "link".to_owned());
        match self.take_link(token)?.ok_or_else(missing)? {
            Purpose::WebhookCallback(user) => Ok(self.set_status(user, UserStatus::WebhookError)?),
            Purpose::Confirm(name) => self.confirm_registration(&name, steps),
            Purpose::Approve(name) => self.approve_registration(&name, steps),
            Purpose::Decline(name) => self.decline_registration(&name),
            Purpose::AcceptTerms(user, group) => self.accept_terms(user, group),
            Purpose::ChangeEmail(user, email) => self.set_email(user, &email.parse()?),
            Purpose::ResetPassword(user, email) => {
                // The link proves that its holder reads mail at the address that it was sent to,
                // and no other.
                let is_current = self
                    .real_user(user)
                    .is_ok_and(|user| user.email == email && !user.disabled);
                match password {
                    Some(password) if is_current => self.change_password(user, password),
                    _ => Err(missing().into()),
                }
            }
        }
    }
}
