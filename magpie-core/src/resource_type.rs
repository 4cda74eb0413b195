//! The kinds of node in a resource tree.

use std::fmt;
use std::str::FromStr;

use crate::permission::serde_as_text;

/// What a resource stands for.
///
/// ```
/// # use magpie_core::*;
/// assert_eq!("layer".parse(), Ok(ResourceType::Layer));
/// assert!("folder".parse::<ResourceType>().is_err());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ResourceType {
    /// A folder of data.
    Directory,
    /// A data file. A request for anything under it is a request for it.
    File,
    /// A map layer or feature type.
    Layer,
    /// A WPS process.
    Process,
    /// A segment of an API's path.
    Route,
    /// The root of a tree.
    Service,
    /// A GeoServer workspace.
    Workspace,
}

/// A word that is not a [`ResourceType`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "unknown resource type {0:?}; \
     expected directory, file, layer, process, route, service or workspace"
)]
pub struct UnknownResourceType(String);

impl ResourceType {
    const ALL: [Self; 7] = [
        Self::Directory,
        Self::File,
        Self::Layer,
        Self::Process,
        Self::Route,
        Self::Service,
        Self::Workspace,
    ];

    /// The word, in lower case.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Directory => "directory",
            Self::File => "file",
            Self::Layer => "layer",
            Self::Process => "process",
            Self::Route => "route",
            Self::Service => "service",
            Self::Workspace => "workspace",
        }
    }

    /// Whether it is a thing in itself, rather than a container of others.
    pub const fn is_leaf(self) -> bool {
        matches!(self, Self::File | Self::Layer | Self::Process)
    }
}

/// Reads the word in any letter case.
impl FromStr for ResourceType {
    type Err = UnknownResourceType;

    fn from_str(word: &str) -> Result<Self, UnknownResourceType> {
        let found = Self::ALL
            .into_iter()
            .find(|known| word.eq_ignore_ascii_case(known.as_str()));
        found.ok_or_else(|| UnknownResourceType(word.to_owned()))
    }
}

impl fmt::Display for ResourceType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

serde_as_text!(ResourceType);
