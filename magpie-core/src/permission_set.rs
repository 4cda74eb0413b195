//! A permission with its access and scope.

use std::fmt;
use std::str::FromStr;

use crate::permission::serde_as_text;
use crate::{Permission, PermissionError};

/// A permission, whether it is allowed or denied, and how far that reaches.
///
/// Sets sort by name, then allow-match < allow-recursive < deny-match < deny-recursive. Among sets
/// of one name that is also their strength.
///
/// ```
/// use magpie_core::PermissionSet;
///
/// let set: PermissionSet = "read-match".parse()?;
/// assert_eq!(set.to_string(), "read-allow-match");
/// assert_eq!(set.short_form().as_deref(), Some("read-match"));
/// assert!(set < "read-deny".parse()?);
/// # Ok::<(), magpie_core::PermissionError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PermissionSet {
    /// The permission.
    pub name: Permission,
    /// Allow or deny.
    pub access: Access,
    /// This resource, or all below it too.
    pub scope: Scope,
}

/// Whether a grant opens or closes.
///
/// [`Grant`](crate::Grant) has an example.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Access {
    /// Opens.
    #[default]
    Allow,
    /// Closes.
    Deny,
}

/// How far a grant reaches.
///
/// [`Grant`](crate::Grant) has an example.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scope {
    /// This resource only.
    Match,
    /// This resource and everything under it, registered or not.
    #[default]
    Recursive,
}

impl PermissionSet {
    /// The set of these three parts.
    pub const fn new(name: Permission, access: Access, scope: Scope) -> Self {
        Self {
            name,
            access,
            scope,
        }
    }

    /// The four sets of one name, in order.
    pub const fn variants(name: Permission) -> [Self; 4] {
        [
            Self::new(name, Access::Allow, Scope::Match),
            Self::new(name, Access::Allow, Scope::Recursive),
            Self::new(name, Access::Deny, Scope::Match),
            Self::new(name, Access::Deny, Scope::Recursive),
        ]
    }

    /// `read` or `read-match`. A deny has no short form.
    pub fn short_form(&self) -> Option<String> {
        match (self.access, self.scope) {
            (Access::Allow, Scope::Recursive) => Some(self.name.to_string()),
            (Access::Allow, Scope::Match) => Some(format!("{}-match", self.name)),
            (Access::Deny, _) => None,
        }
    }
}

/// The recursive allow of that name.
impl From<Permission> for PermissionSet {
    fn from(name: Permission) -> Self {
        Self::new(name, Access::Allow, Scope::Recursive)
    }
}

/// Reads `name[-access][-scope]` in any letter case.
impl FromStr for PermissionSet {
    type Err = PermissionError;

    fn from_str(text: &str) -> Result<Self, PermissionError> {
        let mut words = text.split('-');
        let mut set = Self::from(words.next().unwrap_or_default().parse::<Permission>()?);
        let mut word = words.next();
        if let Some(Ok(access)) = word.map(str::parse) {
            set.access = access;
            word = words.next();
        }
        if let Some(Ok(scope)) = word.map(str::parse) {
            set.scope = scope;
            word = words.next();
        }
        if word.is_some() {
            Err(PermissionError::Modifiers(text.to_owned()))
        } else {
            Ok(set)
        }
    }
}

/// Writes the long form, `name-access-scope`.
impl fmt::Display for PermissionSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}-{}", self.name, self.access, self.scope)
    }
}

serde_as_text!(PermissionSet);

/// Gives an enum of two variants its words, to write and to read.
macro_rules! two_words {
    ($name:ident, $first:ident = $first_word:literal, $second:ident = $second_word:literal) => {
        impl $name {
            /// The word, in lower case.
            pub const fn as_str(self) -> &'static str {
                match self {
                    Self::$first => $first_word,
                    Self::$second => $second_word,
                }
            }
        }

        impl FromStr for $name {
            type Err = PermissionError;

            fn from_str(word: &str) -> Result<Self, PermissionError> {
                let found = [Self::$first, Self::$second]
                    .into_iter()
                    .find(|known| word.eq_ignore_ascii_case(known.as_str()));
                found.ok_or_else(|| PermissionError::$name(word.to_owned()))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }
    };
}

two_words!(Access, Allow = "allow", Deny = "deny");
two_words!(Scope, Match = "match", Recursive = "recursive");
