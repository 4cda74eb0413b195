//! What a site demands of new user names and passwords.

use magpie_core::{Secret, UserName};
use regex::Regex;

use super::{Kind, RuleError};

/// A site's own demands on new user names and passwords.
///
/// ```
/// use magpie_services::{AccountRules, Draft, Site};
///
/// let mut draft = Draft::new(Site::default()).with_rules(AccountRules::default().with_user_name_pattern("lab-")?);
/// assert!(draft.create_user(&"ann".parse()?, &"ann@example.org".parse()?).is_err());
/// assert!(draft.create_user(&"lab-ann".parse()?, &"ann@example.org".parse()?).is_ok());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct AccountRules {
    password_min_length: usize,
    user_name_pattern: Option<Regex>,
    /// How the names of the users and groups of other nodes start.
    pub(super) network_prefix: String,
    /// Whether that is kept for them.
    pub(super) reserves_network_prefix: bool,
}

impl Default for AccountRules {
    fn default() -> Self {
        Self {
            password_min_length: 12,
            user_name_pattern: None,
            network_prefix: "magpie_network_".to_owned(),
            reserves_network_prefix: false,
        }
    }
}

impl AccountRules {
    /// Demands passwords of at least that many characters. The default is 12.
    #[must_use]
    pub fn with_password_min_length(self, password_min_length: usize) -> Self {
        Self {
            password_min_length,
            ..self
        }
    }

    /// Demands that user names also match a regular expression, from their start.
    pub fn with_user_name_pattern(self, pattern: &str) -> Result<Self, RuleError> {
        let regex = Regex::new(pattern)
            .map_err(|error| RuleError::Invalid(Kind::User, error.to_string()))?;
        Ok(Self {
            user_name_pattern: Some(regex),
            ..self
        })
    }

    /// The fewest characters that a new password may have.
    pub fn password_min_length(&self) -> usize {
        self.password_min_length
    }

    /// Checks a new password.
    pub fn check_password(&self, password: &Secret) -> Result<(), RuleError> {
        let least = self.password_min_length.max(1);
        if password.expose().chars().count() < least {
            return Err(RuleError::Invalid(
                Kind::Password,
                format!("it must have at least {least} characters"),
            ));
        }
        Ok(())
    }

    /// Checks a new user name.
    pub fn check_user_name(&self, name: &UserName) -> Result<(), RuleError> {
        let Some(pattern) = &self.user_name_pattern else {
            return Ok(());
        };
        let name = name.as_str();
        if pattern.find(name).is_some_and(|found| found.start() == 0) {
            return Ok(());
        }
        Err(RuleError::Invalid(
            Kind::User,
            format!("the name {name:?} does not match {pattern}"),
        ))
    }
}
