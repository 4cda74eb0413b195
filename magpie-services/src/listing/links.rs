//! From the backend's addresses to the gateway's.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::address::{Address, under};
use super::context::ListingContext;

/// How a backend lays out its OGC endpoints, seen from the one that a request was sent to.
pub(crate) trait EndpointPaths {
    /// What an address that the backend gives as its own endpoint says of the backend's root.
    fn root_of(&self, endpoint: Address) -> BackendRoot;

    /// The path under the service that a link should have, given the one that it maps to.
    fn link_path(&self, path: String) -> String {
        path
    }

    /// Whether a layer is one that the endpoint should list.
    fn serves(&self, _layer: &str) -> bool {
        true
    }
}

/// An address of the backend, and the path under the service's public URL that reaches it.
pub(crate) struct BackendRoot {
    pub(crate) address: Address,
    pub(crate) public_path: String,
}

/// A backend of which all that is known is that it answers at the request's path.
pub(crate) struct OneEndpoint<'a>(pub(crate) &'a str);

impl EndpointPaths for OneEndpoint<'_> {
    fn root_of(&self, endpoint: Address) -> BackendRoot {
        BackendRoot {
            address: endpoint,
            public_path: self.0.trim_end_matches('/').to_owned(),
        }
    }
}

/// The mapping of links for one reply.
pub(crate) struct Links<'a> {
    context: ListingContext<'a>,
    service: Address,
    public: Address,
    /// Without a final slash.
    public_url: &'a str,
    /// The longest comes first.
    roots: Vec<BackendRoot>,
    paths: &'a dyn EndpointPaths,
}

impl<'a> Links<'a> {
    /// `endpoints` are what the backend calls itself, which may be nothing like the service's URL.
    pub(crate) fn new(
        context: &ListingContext<'a>,
        paths: &'a dyn EndpointPaths,
        endpoints: &[String],
    ) -> Self {
        let service = Address::parse(&context.destination.service().url).unwrap_or_default();
        let public = Address::parse(context.public_url).unwrap_or_default();
        let mut roots = vec![BackendRoot {
            address: service.clone(),
            public_path: String::new(),
        }];
        for endpoint in endpoints.iter().filter_map(|url| Address::parse(url)) {
            let is_public = public.rest_of(&endpoint).is_some();
            // A service's URL without a path covers the whole host, and so says nothing of the root.
            let is_under_service = service.path.len() > 1 && service.rest_of(&endpoint).is_some();
            if !is_public && !is_under_service {
                roots.push(paths.root_of(endpoint));
            }
        }
        roots.extend(on_forwarded_host(&service, &public));
        roots.sort_by_key(|root| Reverse(root.address.path.trim_end_matches('/').len()));
        Self {
            context: *context,
            service,
            public,
            public_url: context.public_url.trim_end_matches('/'),
            roots,
            paths,
        }
    }

    /// A `Location` header as the caller should get it, if it leads to the backend.
    pub(crate) fn location(&self, location: &str) -> Option<String> {
        let (url, query) = location.split_at(location.find(['?', '#']).unwrap_or(location.len()));
        let mapped = if url.starts_with('/') {
            self.map_path(url)?
        } else {
            self.map_url(url).or_else(|| self.map_alias(url))?
        };
        match self.context.link_query {
            Some(own) if leads_to_service(&self.context, &mapped) => {
                let rest = query.strip_prefix('?').map(|rest| format!("&{rest}"));
                Some(format!(
                    "{mapped}?{own}{}",
                    rest.as_deref().unwrap_or(query)
                ))
            }
            _ => Some(mapped + query),
        }
    }

    /// Appends XML text with its links replaced. A catalog also links by absolute paths.
    pub(super) fn replace_into(&self, written: &mut String, text: &str, links_by_path: bool) {
        let mut done = 0;
        for slash in memchr::memchr_iter(b'/', text.as_bytes()) {
            // A slash inside the link that was just written has no text before it.
            let Some(before_slash) = text.get(done..slash) else {
                continue;
            };
            let start = match scheme_before(before_slash, text.get(slash..).unwrap_or_default()) {
                Some(scheme) => slash - scheme.len(),
                None if links_by_path && starts_a_reference(before_slash) => slash,
                None => continue,
            };
            let before = text.get(done..start).unwrap_or_default();
            let link = link_at(text.get(start..).unwrap_or_default());
            written.push_str(before);
            done = start + link.len();
            match self.map_link(before, link) {
                Some(mapped) => {
                    // Clients add to the base of a service, so no query can follow it.
                    let is_base = attribute_before(before) == Some("base");
                    let next = text.as_bytes().get(done).copied().filter(|_| !is_base);
                    done += push_link(written, &self.context, &mapped, next, "&amp;");
                }
                None => written.push_str(link),
            }
        }
        written.push_str(text.get(done..).unwrap_or_default());
    }

    fn map_link(&self, before: &str, link: &str) -> Option<String> {
        // A namespace's name only looks like a link.
        if attribute_before(before).is_some_and(|name| name.starts_with("xmlns")) {
            None
        } else if link.starts_with('/') {
            self.map_path(link)
        } else {
            self.map_url(link)
        }
    }

    /// The gateway's URL for one of the backend's, which has no query. `None` if it leads elsewhere.
    fn map_url(&self, url: &str) -> Option<String> {
        let address = Address::parse(url)?;
        if let Some(path) = self.path_under_service(&address) {
            return Some(format!("{}{}", self.public_url, self.paths.link_path(path)));
        }
        // The gateway does not serve this. The same path on the public host is where a site's front
        // proxy would.
        let is_hidden = self.roots.iter().any(|root| {
            root.address.shares_origin(&address) && self.is_out_of_reach(&root.address)
        });
        (is_hidden && !address.shares_origin(&self.public)).then(|| self.on_public_host(&address))
    }

    fn path_under_service(&self, address: &Address) -> Option<String> {
        if let Some(rest) = self.public.rest_of(address) {
            return Some(rest.to_owned());
        }
        // Another service of the gateway's, whose address may well start as the backend's own does.
        let (gateway_path, _) = self
            .public
            .path
            .trim_end_matches('/')
            .rsplit_once('/')
            .unwrap_or_default();
        let is_of_gateway = gateway_path.len() > self.service.path.trim_end_matches('/').len()
            && address.shares_origin(&self.public)
            && under(gateway_path, &address.path).is_some();
        self.roots
            .iter()
            .filter(|_| !is_of_gateway)
            .find_map(|root| {
                let rest = root.address.rest_of(address)?;
                Some(format!("{}{rest}", root.public_path))
            })
    }

    /// Whether callers presumably cannot reach this address of the backend.
    fn is_out_of_reach(&self, address: &Address) -> bool {
        address.shares_origin(&self.service)
            || address.is_internal()
            || ![80, 443].contains(&address.port)
    }

    /// The gateway's URL for a redirect in which the backend calls itself by another internal name.
    fn map_alias(&self, url: &str) -> Option<String> {
        let address = Address::parse(url)?;
        if !address.is_internal() || address.shares_origin(&self.public) {
            return None;
        }
        let rest = under(&self.service.path, &address.path);
        // Another port of the caller's own machine is a place to return to, as in a sign-in.
        let is_same_server = address.port == self.service.port
            || !address.is_numeric_or_local()
            || (self.service.path.len() > 1 && rest.is_some());
        match rest {
            _ if !is_same_server => None,
            Some(rest) => Some(format!("{}{rest}", self.public_url)),
            None => Some(self.on_public_host(&address)),
        }
    }

    /// The gateway's path for an absolute path on the backend.
    fn map_path(&self, path: &str) -> Option<String> {
        let names_a_host = path.starts_with("//");
        let is_public_already = under(&self.public.path, path).is_some();
        if names_a_host || is_public_already {
            return None;
        }
        let rest = under(&self.service.path, path)?;
        Some(format!("{}{rest}", self.public.path.trim_end_matches('/')))
    }

    fn on_public_host(&self, address: &Address) -> String {
        let public_path = self.public.path.trim_end_matches('/');
        let origin = self
            .public_url
            .strip_suffix(public_path)
            .unwrap_or(self.public_url);
        format!("{origin}{}", address.path)
    }
}

/// A backend that is told the public host writes its own path on that.
fn on_forwarded_host(service: &Address, public: &Address) -> Option<BackendRoot> {
    let address = Address {
        path: service.path.clone(),
        ..public.clone()
    };
    (service.path.len() > 1).then_some(BackendRoot {
        address,
        public_path: String::new(),
    })
}

/// Whether an address or an absolute path is under the service's public URL.
fn leads_to_service(context: &ListingContext<'_>, link: &str) -> bool {
    under(context.public_url, link).is_some()
        || Address::parse(context.public_url)
            .is_some_and(|public| under(&public.path, link).is_some())
}

/// Appends a link without its query, then the context's link query. `next` is the byte after the link in
/// the document, and `separator` is `&` as the document writes it. Returns how many bytes after the link
/// it has taken.
pub(super) fn push_link(
    written: &mut String,
    context: &ListingContext<'_>,
    link: &str,
    next: Option<u8>,
    separator: &str,
) -> usize {
    push_escaped(written, link);
    let Some(query) = context
        .link_query
        .filter(|_| leads_to_service(context, link))
    else {
        return 0;
    };
    match next {
        Some(b'?') => {
            written.extend(["?", query, separator]);
            return 1;
        }
        Some(b'"' | b'\'' | b'<' | b'#') => written.extend(["?", query]),
        // After a blank the path may go on.
        _ => {}
    }
    0
}

/// A catalog's text, with the context's link query in each relative link.
pub(crate) fn with_link_query<'t>(context: &ListingContext<'_>, text: &'t str) -> Cow<'t, str> {
    static RELATIVE: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new(r#"(href=["'](?:[\w%~-][^"'?#:<]*)?)(\?|["'])"#).ok());
    let (Some(query), Some(relative)) = (context.link_query, &*RELATIVE) else {
        return text.into();
    };
    relative.replace_all(text, |found: &Captures<'_>| {
        let (whole, [link, next]) = found.extract();
        match next {
            // Such a link may lead out of the service.
            _ if link.contains("..") => whole.to_owned(),
            "?" => format!("{link}?{query}&amp;"),
            quote => format!("{link}?{query}{quote}"),
        }
    })
}

/// A page of the backend's own, with its addresses led through the gateway. It may be in any encoding
/// that extends ASCII.
pub(crate) fn page_with_public_links(context: &ListingContext<'_>, page: &[u8]) -> Vec<u8> {
    let paths = OneEndpoint(context.request.path());
    let links = Links::new(context, &paths, &[]);
    let mut rewritten = Vec::with_capacity(page.len());
    for chunk in page.utf8_chunks() {
        let mut text = String::new();
        links.replace_into(&mut text, chunk.valid(), true);
        rewritten.extend_from_slice(text.as_bytes());
        rewritten.extend_from_slice(chunk.invalid());
    }
    rewritten
}

/// The scheme with its colon, if a URL's `//` is where `before` ends and `after` starts.
fn scheme_before(before: &str, after: &str) -> Option<&'static str> {
    if !after.starts_with("//") {
        return None;
    }
    ["https:", "http:"]
        .into_iter()
        .find(|scheme| before.ends_with(scheme))
}

/// Whether the value of an attribute that links starts right after `text`.
fn starts_a_reference(text: &str) -> bool {
    attribute_before(text)
        .is_some_and(|name| matches!(name, "base" | "src" | "action") || name.ends_with("href"))
}

/// The link that `text` starts with, up to its query.
fn link_at(text: &str) -> &str {
    let length = text.bytes().position(ends_link);
    text.get(..length.unwrap_or(text.len())).unwrap_or(text)
}

/// Whether a byte ends the part of a link that comes before its query.
pub(super) fn ends_link(byte: u8) -> bool {
    byte <= b' '
        || matches!(
            byte,
            b'"' | b'\'' | b'<' | b'>' | b'?' | b'#' | b'&' | b']' | b'\\'
        )
}

/// Appends a URL so that it cannot end the attribute or the element that holds it.
fn push_escaped(written: &mut String, url: &str) {
    for character in url.chars() {
        match character {
            '&' => written.push_str("%26"),
            '\'' => written.push_str("%27"),
            '"' => written.push_str("%22"),
            '<' => written.push_str("%3C"),
            other => written.push(other),
        }
    }
}

/// The name of the attribute whose value starts right after `text`.
fn attribute_before(text: &str) -> Option<&str> {
    let before_quote = text.strip_suffix(['"', '\''])?.trim_end();
    let up_to_name = before_quote.strip_suffix('=')?.trim_end();
    let precedes_name = |character: char| character.is_whitespace() || "\"'=/".contains(character);
    up_to_name.rsplit(precedes_name).next()
}
