//! The name of a permission.

use std::fmt;
use std::str::FromStr;

const MAX_LENGTH: usize = 24;

/// What a grant lets its holder do, such as `read` or `getmap`. Permissions sort by name.
///
/// A name is 1 to 24 lower-case ASCII letters, digits or `_`. The constants are those of the
/// built-in service types; a type of your own can add more with [`Permission::named`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Permission([u8; MAX_LENGTH]);

/// Text that is not a permission.
///
/// ```
/// # use magpie_core::*;
/// assert!(matches!("read-sometimes".parse::<PermissionSet>(), Err(PermissionError::Modifiers(_))));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PermissionError {
    /// The name is malformed.
    #[error("invalid permission name {0:?}")]
    Name(String),
    /// The access is neither word.
    #[error("unknown access {0:?}; expected allow or deny")]
    Access(String),
    /// The scope is neither word.
    #[error("unknown scope {0:?}; expected match or recursive")]
    Scope(String),
    /// What follows the name is not an access and a scope.
    #[error("invalid permission {0:?}; expected NAME[-allow|-deny][-match|-recursive]")]
    Modifiers(String),
}

macro_rules! built_in {
    ($($constant:ident = $name:literal,)*) => {
        $(
            #[doc = concat!("`", $name, "`")]
            pub const $constant: Self = Self::named($name);
        )*
    };
}

impl Permission {
    built_in! {
        ACCESS = "access",
        BROWSE = "browse",
        CREATE_STORED_QUERY = "createstoredquery",
        DESCRIBE_COVERAGE = "describecoverage",
        DESCRIBE_FEATURE_TYPE = "describefeaturetype",
        DESCRIBE_LAYER = "describelayer",
        DESCRIBE_PROCESS = "describeprocess",
        DESCRIBE_STORED_QUERIES = "describestoredqueries",
        DISMISS = "dismiss",
        DROP_STORED_QUERY = "dropstoredquery",
        EXECUTE = "execute",
        GET_CAPABILITIES = "getcapabilities",
        GET_COVERAGE = "getcoverage",
        GET_FEATURE = "getfeature",
        GET_FEATURE_INFO = "getfeatureinfo",
        GET_FEATURE_WITH_LOCK = "getfeaturewithlock",
        GET_GML_OBJECT = "getgmlobject",
        GET_LEGEND_GRAPHIC = "getlegendgraphic",
        GET_MAP = "getmap",
        GET_METADATA = "getmetadata",
        GET_PROPERTY_VALUE = "getpropertyvalue",
        LIST_STORED_QUERIES = "liststoredqueries",
        LOCK_FEATURE = "lockfeature",
        READ = "read",
        STATUS = "status",
        TRANSACTION = "transaction",
        WRITE = "write",
    }

    /// Sorts before every real permission.
    pub(crate) const LOWEST: Self = Self([0; MAX_LENGTH]);

    /// A permission for a constant. To read one at run time, use [`str::parse`].
    ///
    /// ```
    /// const PUBLISH: magpie_core::Permission = magpie_core::Permission::named("publish");
    /// assert_eq!(PUBLISH.as_str(), "publish");
    /// ```
    ///
    /// # Panics
    ///
    /// If the name is malformed. In a constant that is a compile error.
    #[expect(
        clippy::panic,
        reason = "meant for constants, where it stops the build"
    )]
    pub const fn named(name: &'static str) -> Self {
        match Self::from_bytes(name.as_bytes()) {
            Some(permission) => permission,
            None => panic!("a permission name is 1 to 24 ASCII letters, digits or underscores"),
        }
    }

    #[expect(
        clippy::indexing_slicing,
        reason = "the length is checked first, and `get` is not const"
    )]
    const fn from_bytes(name: &[u8]) -> Option<Self> {
        if name.is_empty() || name.len() > MAX_LENGTH {
            return None;
        }
        let mut bytes = [0; MAX_LENGTH];
        let mut at = 0;
        while at < name.len() {
            if !name[at].is_ascii_alphanumeric() && name[at] != b'_' {
                return None;
            }
            bytes[at] = name[at].to_ascii_lowercase();
            at += 1;
        }
        Some(Self(bytes))
    }

    /// The name, in lower case.
    pub fn as_str(&self) -> &str {
        let name = self.0.split(|&byte| byte == 0).next().unwrap_or_default();
        std::str::from_utf8(name).unwrap_or_default()
    }
}

/// Reads a name in any letter case.
impl FromStr for Permission {
    type Err = PermissionError;

    fn from_str(name: &str) -> Result<Self, PermissionError> {
        Self::from_bytes(name.as_bytes()).ok_or_else(|| PermissionError::Name(name.to_owned()))
    }
}

impl fmt::Display for Permission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Permission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// Gives a type the serde form of its `Display` and `FromStr`.
macro_rules! serde_as_text {
    ($name:ty) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?
                    .parse()
                    .map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use serde_as_text;

serde_as_text!(Permission);
