//! The address of a server, as the operator gives it.

use std::fmt;

use http::Uri;

use crate::report::Outcome;

/// An HTTP URL with no credentials, query or final slash, to which a path can be added.
pub(super) struct Address(String);

impl Address {
    /// The errors name the option and not its value, which may hold a password.
    pub(super) fn parse(option: &str, text: &str) -> Outcome<Self> {
        let malformed = || format!("{option}: expected http[s]://HOST[:PORT][/PATH]");
        let uri: Uri = text.parse().map_err(|_| malformed())?;
        if !matches!(uri.scheme_str(), Some("http" | "https")) || text.contains(['?', '#']) {
            return Err(malformed().into());
        }
        if uri.authority().is_some_and(|it| it.as_str().contains('@')) {
            let cause = "a URL takes no credentials; use --admin and --password-file";
            return Err(format!("{option}: {cause}").into());
        }
        Ok(Self(text.trim_end_matches('/').to_owned()))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
