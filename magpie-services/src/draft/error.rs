//! Why an edit is refused.

use std::fmt;

use magpie_core::{ChangeError, NameError, Permission, ResourceId, ResourceType};

use crate::ConfigurationError;

/// An edit that the rules of a site do not allow.
///
/// ```
/// # use magpie_services::*;
/// let mut draft = Draft::new(Site::default());
/// let name = "staff".parse()?;
/// draft.create_group(&name, |_| {})?;
/// assert!(matches!(draft.create_group(&name, |_| {}), Err(RuleError::Taken(Kind::Group, _))));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RuleError {
    /// The thing of that name or id does not exist.
    #[error("there is no {0} {1:?}")]
    Missing(Kind, String),
    /// The thing of that name exists already.
    #[error("the {0} {1:?} exists already")]
    Taken(Kind, String),
    /// The name or address has a built-in meaning.
    #[error("the {0} '{1}' is a reserved keyword")]
    Reserved(Kind, String),
    /// The thing is built in, and the text says what cannot be done to it.
    #[error("{1}")]
    Protected(Kind, &'static str),
    /// The value breaks the rule that the text gives.
    #[error("invalid {0}: {1}")]
    Invalid(Kind, String),
    /// The name is malformed.
    #[error(transparent)]
    Name(#[from] NameError),
    /// No service type has that name.
    #[error("unknown service type {name:?}; expected {}", one_of(known))]
    #[non_exhaustive]
    UnknownServiceType {
        /// The name that was given.
        name: String,
        /// The names that exist.
        known: Vec<String>,
    },
    /// The service's type cannot use the configuration.
    #[error(transparent)]
    Configuration(#[from] ConfigurationError),
    /// The parent takes no children, or the service has no resources of that type.
    #[error("a {child} cannot be created under {parent:?}")]
    #[non_exhaustive]
    ForeignType {
        /// The parent's path.
        parent: String,
        /// The type that was asked for.
        child: ResourceType,
    },
    /// No type was asked for, and the parent takes no children of any.
    #[error("the {parent_type} {parent} can hold no resources")]
    #[non_exhaustive]
    Childless {
        /// The parent's path.
        parent: String,
        /// The parent's type.
        parent_type: ResourceType,
    },
    /// The service has that type of resource, but not at that place.
    #[error(
        "a {child} cannot be directly under {parent:?}; expected {}",
        one_of(allowed)
    )]
    #[non_exhaustive]
    Nesting {
        /// The parent's path.
        parent: String,
        /// The type that was asked for.
        child: ResourceType,
        /// The types that may be there.
        allowed: Vec<ResourceType>,
    },
    /// The resource cannot carry that permission.
    #[error(
        "unknown permission \"{name}\" for a {place}; expected {}",
        one_of(allowed)
    )]
    #[non_exhaustive]
    Permission {
        /// The permission that was asked for.
        name: Permission,
        /// The kind of place, such as `thredds service`.
        place: String,
        /// The permissions that it can carry.
        allowed: Vec<Permission>,
    },
    /// The policy cannot hold the result.
    #[error(transparent)]
    Change(#[from] ChangeError),
}

impl RuleError {
    pub(crate) fn missing_resource(id: ResourceId) -> Self {
        Self::Missing(Kind::Resource, id.to_string())
    }
}

/// What a [`RuleError`] is about.
///
/// [`RuleError`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A user, or a user's name.
    User,
    /// A user's e-mail address.
    Email,
    /// A user's password.
    Password,
    /// A group, or a group's name.
    Group,
    /// A user's membership of a group.
    Membership,
    /// A service, or a service's name.
    Service,
    /// A service's URL.
    Url,
    /// A service's `sync_type`.
    SyncType,
    /// A service's gateway options.
    Gateway,
    /// A resource, or a resource's name.
    Resource,
    /// A grant.
    Grant,
    /// A personal token.
    Token,
    /// Another node of the network.
    Node,
    /// A user of another node.
    RemoteUser,
    /// The start and the end of a grant or a membership.
    Dates,
    /// A steward of a resource.
    Steward,
    /// A manager of a group.
    Manager,
    /// A named step of access.
    Level,
    /// A request for access.
    Request,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::User => "user",
            Self::Email => "e-mail address",
            Self::Password => "password",
            Self::Group => "group",
            Self::Membership => "membership",
            Self::Service => "service",
            Self::Url => "URL",
            Self::SyncType => "sync type",
            Self::Gateway => "gateway option",
            Self::Resource => "resource",
            Self::Grant => "grant",
            Self::Token => "token",
            Self::Node => "node",
            Self::RemoteUser => "remote user",
            Self::Dates => "dates",
            Self::Steward => "steward",
            Self::Manager => "manager",
            Self::Level => "level",
            Self::Request => "request",
        })
    }
}

/// The words in alphabetical order, as in `browse, read or write`.
pub(crate) fn one_of(words: &[impl ToString]) -> String {
    let mut words: Vec<_> = words.iter().map(ToString::to_string).collect();
    words.sort();
    match words.split_last() {
        None => "none".to_owned(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}
