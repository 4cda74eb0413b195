//! Cookies that a backend could read as parameters.
//!
//! MapServer decodes each cookie, and adds it to the parameters after those of the query.

use super::parameters::{decode_lossy, folded_key};
use super::tables::{KnownKey, Table};

/// Whether a cookie, given as `name=value`, could change what a WMS, WFS or WCS request touches.
///
/// ```
/// use magpie_services::ows::is_parameter_cookie;
///
/// assert!(is_parameter_cookie(b"LAYERS=secret") && is_parameter_cookie(b"%4cayers%3Dsecret"));
/// assert!(!is_parameter_cookie(b"theme=dark"));
/// ```
pub fn is_parameter_cookie(pair: &[u8]) -> bool {
    parameter_in(pair).is_some()
}

/// The name of the first such cookie in a `Cookie` header.
pub(crate) fn parameter_among(cookies: &[u8]) -> Option<String> {
    cookies.split(|byte| *byte == b';').find_map(parameter_in)
}

fn parameter_in(pair: &[u8]) -> Option<String> {
    // The value is often long, and an `=` that is not encoded ends the name at the latest.
    let before_value = pair.split(|byte| *byte == b'=').next()?;
    let decoded = decode_lossy(before_value);
    let name = folded_key(decoded.split(['=', '\0']).next()?);
    let matters = KnownKey::named(&name)?.matters_in(&[Table::Wms, Table::Wfs, Table::Wcs]);
    matters.then(|| name.into_owned())
}
