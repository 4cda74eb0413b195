//! The headers of a reply that hold addresses.

use actix_http::header::{
    CONTENT_LOCATION, HeaderMap, HeaderName, HeaderValue, LINK, LOCATION, SET_COOKIE,
};
use magpie_services::listing::ListingContext;

use crate::gateway::passage::Passage;

/// Leads them through the gateway.
pub(super) fn rewrite(passage: &Passage<'_>, headers: &mut HeaderMap) {
    // Looking through the few names that a reply has is quicker than hashing these.
    if !headers
        .keys()
        .any(|name| matches!(*name, LOCATION | CONTENT_LOCATION | LINK | SET_COOKIE))
    {
        return;
    }
    let public_url = passage.public_url();
    let context = ListingContext::new(passage.destination, passage.incoming.request, &public_url);
    replace_each(headers, LOCATION, |it| context.rewrite_location(it));
    replace_each(headers, CONTENT_LOCATION, |it| context.rewrite_location(it));
    replace_each(headers, LINK, |it| Some(with_public_targets(&context, it)));
    let session = &passage.incoming.shared.auth.sessions.name;
    replace_each(headers, SET_COOKIE, |it| {
        with_public_path(&context, it, session)
    });
}

/// A value that is no text, or for which `replace` gives nothing, stays.
fn replace_each(
    headers: &mut HeaderMap,
    name: HeaderName,
    replace: impl Fn(&str) -> Option<String>,
) {
    for value in headers.remove(&name) {
        let replaced = value.to_str().ok().and_then(&replace);
        let replaced = replaced.and_then(|text| HeaderValue::try_from(text).ok());
        headers.append(name.clone(), replaced.unwrap_or(value));
    }
}

/// Each target of a `Link` header stands between `<` and `>` (RFC 8288).
fn with_public_targets(context: &ListingContext<'_>, header: &str) -> String {
    let mut written = String::new();
    let mut rest = header;
    while let Some((before, after)) = rest.split_once('<')
        && let Some((target, after)) = after.split_once('>')
    {
        let moved = context.rewrite_location(target);
        written.extend([before, "<", moved.as_deref().unwrap_or(target), ">"]);
        rest = after;
    }
    written + rest
}

/// A browser returns a cookie only under its `Path`, which the backend gives as its own.
fn with_public_path(context: &ListingContext<'_>, header: &str, session: &str) -> Option<String> {
    let (name, _) = header.split_once('=')?;
    // The session is for the whole site, and a browser takes a `__Host-` cookie only for `/`.
    if name.trim() == session || name.starts_with("__Host-") {
        return None;
    }
    let mut context = *context;
    context.link_query = None;
    let mut parts: Vec<String> = header.split(';').map(str::to_owned).collect();
    for attribute in parts.iter_mut().skip(1) {
        if let Some((key, path)) = attribute.split_once('=')
            && key.trim().eq_ignore_ascii_case("path")
            && let Some(public) = context.rewrite_location(path.trim())
        {
            // Without its last slash it also covers the service's own address.
            *attribute = format!("{key}={}", public.trim_end_matches('/'));
        }
    }
    Some(parts.join(";"))
}
