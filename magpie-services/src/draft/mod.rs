//! The rules for editing a site. Site files, the REST API, the pages and the command all come
//! through here.

mod account_rules;
mod built_ins;
pub mod calendar;
mod default_type;
mod discovered;
mod error;
mod grants;
mod groups;
pub mod levels;
pub mod network;
pub mod offices;
mod resources;
mod services;
mod users;

use magpie_core::{Change, Policy};

pub use account_rules::AccountRules;
pub use built_ins::BuiltIns;
pub use default_type::TypeGuess;
pub(crate) use error::one_of;
pub use error::{Kind, RuleError};
pub use grants::holder_type;
pub(crate) use resources::PathPlan;
pub use resources::{NewPath, check_tree};
pub use services::without_credentials;
pub use users::default_email;

use crate::Site;

/// A [`Site`] that is being edited. Each edit is checked, takes effect in the draft at once, and is
/// noted as [`Change`]s. After an error, drop the draft: an edit of several steps may have taken
/// some of them.
///
/// ```
/// use magpie_core::{Grant, Holder, ResourceType, Service};
/// use magpie_services::{Draft, Site};
///
/// let mut draft = Draft::new(Site::default());
/// let api = draft.create_service(&"stac".parse()?, Service::new("api", "http://localhost:8000"))?;
/// let items = draft.create_resource(api, &"items".parse()?, ResourceType::Route, None)?;
/// let staff = Holder::Group(draft.create_group(&"staff".parse()?, |_| {})?);
///
/// let error = draft.grant(Grant::new(staff, items, "browse".parse()?)).unwrap_err();
/// assert_eq!(error.to_string(), r#"unknown permission "browse" for a route; expected read or write"#);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Draft {
    site: Site,
    changes: Vec<Change>,
    rules: AccountRules,
    /// The Unix time of the edit, if it is known.
    now: Option<u64>,
}

impl Draft {
    /// Starts from `site`, with the default [`AccountRules`].
    pub fn new(site: Site) -> Self {
        Self {
            site,
            changes: Vec::new(),
            rules: AccountRules::default(),
            now: None,
        }
    }

    /// Uses these rules for new user names and passwords.
    #[must_use]
    pub fn with_rules(self, rules: AccountRules) -> Self {
        Self { rules, ..self }
    }

    /// The site with every edit so far.
    pub fn site(&self) -> &Site {
        &self.site
    }

    /// The policy with every edit so far.
    pub fn policy(&self) -> &Policy {
        self.site.policy()
    }

    /// The edits so far.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// The edited site, and the changes that lead to it.
    pub fn finish(self) -> (Site, Vec<Change>) {
        (self.site, self.changes)
    }

    /// See [`Policy::reserve_ids`].
    #[doc(hidden)]
    pub fn reserve_ids(&mut self, ids: magpie_core::NextIds) {
        self.site.reserve_ids(ids);
    }

    /// Takes a change without the rules, for data that was valid where it came from. Prefer the
    /// other methods.
    #[doc(hidden)]
    pub fn record(&mut self, change: Change) -> Result<(), RuleError> {
        self.site.apply(&change)?;
        self.changes.push(change);
        Ok(())
    }
}

/// Free text may hold anything but NUL, which PostgreSQL cannot store.
fn check_text(kind: Kind, text: Option<&str>) -> Result<(), RuleError> {
    if text.is_some_and(|text| text.contains('\0')) {
        return Err(RuleError::Invalid(
            kind,
            "its text has a NUL character".to_owned(),
        ));
    }
    Ok(())
}
