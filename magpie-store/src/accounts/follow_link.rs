//! What following a one-time link does.

use magpie_core::{UserId, UserStatus};
use magpie_services::{Kind, RuleError};

use super::addresses::has_made_up_address;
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
            Purpose::ResetPassword(user, email) => match password {
                Some(password) if self.may_reset(user, &email)? => {
                    self.change_password(user, password)
                }
                _ => Err(missing().into()),
            },
        }
    }
}

impl Transaction<'_> {
    /// A link proves that its holder reads mail at the address that it was sent to, and no other.
    /// That must still be the user's, and must not be one that was made up for them.
    fn may_reset(&mut self, user: UserId, email: &str) -> Result<bool, StoreError> {
        match self.real_user(user).cloned() {
            Ok(user) if user.email == email && !user.disabled => {
                Ok(!has_made_up_address(self.rows()?, &user)?)
            }
            _ => Ok(false),
        }
    }
}
