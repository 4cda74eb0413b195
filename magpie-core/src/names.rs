//! Names that are checked once, when they are made.
//!
//! These rules apply to new names. A [`Policy`](crate::Policy) stores plain text, because an
//! imported site may hold names from before a rule existed.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use unicode_normalization::UnicodeNormalization;

/// A name that breaks the rule of its kind.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("invalid {kind} {text:?}: expected {rule}")]
pub struct NameError {
    kind: &'static str,
    text: String,
    rule: &'static str,
}

/// Defines a checked name: what messages call it, its rule in words, a good and a bad example, and
/// the check.
macro_rules! name {
    ($name:ident, $kind:literal, $rule:literal, $good:literal, $bad:literal, $valid:expr) => {
        #[doc = concat!("A valid ", $kind, ": ", $rule, ".")]
        ///
        /// ```
        #[doc = concat!("let parse = str::parse::<magpie_core::", stringify!($name), ">;")]
        #[doc = concat!("assert!(parse(", stringify!($good), ").is_ok());")]
        #[doc = concat!("assert!(parse(", stringify!($bad), ").is_err());")]
        /// ```
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(String);

        impl $name {
            /// The text.
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl FromStr for $name {
            type Err = NameError;

            fn from_str(text: &str) -> Result<Self, NameError> {
                let valid: fn(&str) -> bool = $valid;
                if valid(text) {
                    return Ok(Self(text.to_owned()));
                }
                Err(NameError {
                    kind: $kind,
                    text: text.chars().take(300).collect(),
                    rule: $rule,
                })
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

name!(
    UserName,
    "user name",
    "at most 64 lower-case letters and digits, in words joined by one of _ - .",
    "ann.lee",
    "Ann",
    is_user_name
);
name!(
    GroupName,
    "group name",
    "at most 128 letters and digits, in words joined by a space or one of _ - .",
    "Ocean lab",
    "lab/2",
    |text| text.len() <= 128 && is_plain_name(text)
);
name!(
    ServiceName,
    "service name",
    "at most 100 letters and digits, in words joined by a space or one of _ - . :",
    "ncWMS2",
    "wms?",
    |text| text.len() <= 100 && is_words(text, &[' ', '_', '-', '.', ':'])
);
name!(
    ResourceName,
    "resource name",
    "1 to 255 bytes with no slash, backslash, control character or outer blank, \
     other than . and ..",
    "tas_day.nc",
    "..",
    is_resource_name
);
name!(
    Email,
    "e-mail address",
    "name@host, in at most 100 ASCII characters",
    "ann@example.org",
    "ann",
    is_email
);

/// Whether `text` is ASCII words joined by single spaces, `_`, `-` or `.`: the shape of most names
/// in the REST API.
#[doc(hidden)]
pub fn is_plain_name(text: &str) -> bool {
    is_words(text, &[' ', '_', '-', '.'])
}

fn is_words(text: &str, separators: &[char]) -> bool {
    text.split(separators)
        .all(|word| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_alphanumeric()))
}

fn is_user_name(text: &str) -> bool {
    text.len() <= 64
        && is_words(text, &['_', '-', '.'])
        && !text.bytes().any(|byte| byte.is_ascii_uppercase())
}

fn is_resource_name(text: &str) -> bool {
    let is_forbidden = |character: char| matches!(character, '/' | '\\') || character.is_control();
    (1..=255).contains(&text.len())
        && text.trim() == text
        && !matches!(text, "." | "..")
        && !text.contains(is_forbidden)
}

fn is_email(text: &str) -> bool {
    let Some((local, host)) = text.split_once('@') else {
        return false;
    };
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
            && label.trim_matches('-') == label
    };
    text.len() <= 100
        && !local.is_empty()
        && local
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b".!#$%&'*+/=?^_`{|}~-".contains(&byte))
        && host.split('.').all(is_label)
}

/// The form in which names are compared when case and Unicode normalisation are ignored.
///
/// ```
/// assert_eq!(magpie_core::fold_name("Caf\u{e9}"), magpie_core::fold_name("CAFE\u{301}"));
/// ```
pub fn fold_name(name: &str) -> Cow<'_, str> {
    if name
        .bytes()
        .all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase())
    {
        Cow::Borrowed(name)
    } else if name.is_ascii() {
        Cow::Owned(name.to_ascii_lowercase())
    } else {
        // Passing through upper case also joins the letters that Java's `equalsIgnoreCase` joins,
        // such as s and ſ.
        let lower = name.nfd().flat_map(char::to_lowercase);
        Cow::Owned(
            lower
                .flat_map(char::to_uppercase)
                .flat_map(char::to_lowercase)
                .nfc()
                .collect(),
        )
    }
}
