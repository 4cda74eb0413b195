//! One user of a list.

use magpie_core::Secret;
use magpie_services::program::UserEntry;

use crate::report::Outcome;

#[derive(Default)]
pub(crate) struct Row {
    /// Where the row stands in its file.
    pub(crate) place: String,
    pub(crate) name: String,
    pub(crate) email: Option<String>,
    pub(crate) password: Option<Secret>,
    pub(crate) groups: Vec<String>,
    pub(crate) disabled: bool,
    /// Why the row cannot be used.
    pub(crate) fault: Option<String>,
}

impl Row {
    /// Fails with the row's fault, if it has one.
    pub(crate) fn check(&self) -> Outcome<()> {
        match &self.fault {
            Some(fault) => Err(fault.as_str().into()),
            None => Ok(()),
        }
    }
}

impl From<&UserEntry> for Row {
    fn from(user: &UserEntry) -> Self {
        Self {
            place: user.place.to_string(),
            name: user.name.clone(),
            email: user.email.clone(),
            password: user.password.clone(),
            groups: user.group.iter().chain(&user.groups).cloned().collect(),
            disabled: user.disabled,
            fault: (!user.periods.is_empty())
                .then(|| "a membership with dates needs `magpie apply`".to_owned()),
        }
    }
}
