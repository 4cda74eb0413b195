//! Reading the `Cookie` headers of a request, without allocating.

use actix_http::header::{COOKIE, HeaderMap};

/// Every cookie of a request, as name and value. One that is not UTF-8 hides no other.
pub(crate) fn cookies(headers: &HeaderMap) -> impl Iterator<Item = (&str, &str)> {
    let pairs = headers
        .get_all(COOKIE)
        .flat_map(|line| cookie_pairs(line.as_bytes()));
    pairs.filter_map(|pair| std::str::from_utf8(pair).ok()?.split_once('='))
}

/// The `name=value` parts of one `Cookie` header.
pub(crate) fn cookie_pairs(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b';', line).chain([line.len()]);
    ends.filter_map(move |end| {
        let pair = line.get(start..end)?;
        start = end + 1;
        Some(pair.trim_ascii())
    })
}
