//! From the backend's addresses to the gateway's.

use super::address::{Address, resolve, under};
use crate::types::{VirtualService, is_geoserver, virtual_service};
use crate::{Request, Site};

const ENDPOINTS: [&str; 4] = ["ows", "wfs", "wms", "wps"];

pub(super) struct Links {
    service: Address,
    public: Address,
    /// Without a final slash.
    public_url: String,
    /// Addresses of the backend, each with the path under the public URL that reaches it. The longest comes first.
    roots: Vec<(Address, String)>,
    fixed: Option<VirtualService>,
}

impl Links {
    /// `endpoints` are what the backend calls itself, which may be nothing like the service's URL.
    pub(super) fn new(
        site: &Site,
        request: &Request<'_>,
        service_url: &str,
        public_url: &str,
        endpoints: &[String],
    ) -> Self {
        let [service, public] =
            [service_url, public_url].map(|url| Address::parse(url).unwrap_or_default());
        let fixed = virtual_service(site, request);
        let has_context = request
            .path()
            .trim_start_matches('/')
            .split(['/', ';'])
            .next()
            .is_some_and(|it| it.eq_ignore_ascii_case("geoserver"));
        let root_of = |mut endpoint: Address| {
            if !is_geoserver(site, request) {
                return (endpoint, request.path().trim_end_matches('/').to_owned());
            }
            let mut segments: Vec<_> = endpoint.path.trim_end_matches('/').split('/').collect();
            let scope = fixed
                .iter()
                .flat_map(|it| it.layer.iter().chain([&it.workspace]));
            if segments.pop_if(|last| ENDPOINTS.contains(last)).is_some() {
                scope.for_each(|name| _ = segments.pop_if(|last| last.eq_ignore_ascii_case(name)));
            }
            segments.truncate(
                segments
                    .iter()
                    .rposition(|it| *it == "geoserver")
                    .map_or(segments.len(), |at| at + 1),
            );
            endpoint.path = segments.join("/");
            (
                endpoint,
                if has_context { "/geoserver" } else { "" }.to_owned(),
            )
        };
        let advertised = endpoints
            .iter()
            .filter_map(|url| Address::parse(url))
            .filter(|it| public.rest_of(it).is_none());
        let mut roots: Vec<_> = advertised
            .filter(|it| service.path.len() <= 1 || service.rest_of(it).is_none())
            .map(root_of)
            .collect();
        roots.insert(0, (service.clone(), String::new()));
        roots.sort_by_key(|(root, _)| std::cmp::Reverse(root.path.trim_end_matches('/').len()));
        Self {
            service,
            public,
            public_url: public_url.trim_end_matches('/').to_owned(),
            roots,
            fixed,
        }
    }

    /// The gateway's URL for one of the backend's, which has no query. `None` for a URL that leads elsewhere.
    fn map(&self, url: &str) -> Option<String> {
        let address = Address::parse(url)?;
        let under_root = || {
            self.roots
                .iter()
                .find_map(|(root, path)| Some(format!("{path}{}", root.rest_of(&address)?)))
        };
        if let Some(path) = self
            .public
            .rest_of(&address)
            .map(str::to_owned)
            .or_else(under_root)
        {
            return Some(format!("{}{}", self.public_url, self.keep_workspace(path)));
        }
        // The gateway does not serve this. The same path on the public host is where a site's front proxy would.
        let is_hidden = |root: &Address| {
            root.shares_origin(&address)
                && (root.shares_origin(&self.service)
                    || root.is_internal()
                    || ![80, 443].contains(&root.port))
        };
        self.roots
            .iter()
            .any(|(root, _)| is_hidden(root))
            .then(|| format!("{}{}", self.public_origin(), address.path))
    }

    fn public_origin(&self) -> &str {
        self.public_url
            .strip_suffix(self.public.path.trim_end_matches('/'))
            .unwrap_or(&self.public_url)
    }

    fn keep_workspace(&self, path: String) -> String {
        let Some(fixed) = &self.fixed else {
            return path;
        };
        let rest = under("/geoserver", &path).unwrap_or(&path);
        match rest.trim_end_matches('/').rsplit_once('/') {
            Some((scope, endpoint)) if ENDPOINTS.contains(&endpoint) && !scope.contains("/gwc") => {
                format!(
                    "{}{}/{endpoint}",
                    path.strip_suffix(rest).unwrap_or_default(),
                    fixed.path()
                )
            }
            _ => path,
        }
    }

    /// The gateway's path for an absolute path on the backend.
    fn map_path(&self, path: &str) -> Option<String> {
        let rest = under(&self.service.path, path)
            .filter(|_| !path.starts_with("//") && under(&self.public.path, path).is_none())?;
        Some(format!("{}{rest}", self.public.path.trim_end_matches('/')))
    }

    pub(super) fn location(&self, location: &str) -> Option<String> {
        let (url, query) = location.split_at(location.find(['?', '#']).unwrap_or(location.len()));
        let by_another_name = || {
            let address = Address::parse(url)
                .filter(|it| it.is_internal() && !it.shares_origin(&self.public))?;
            let rest = under(&self.service.path, &address.path);
            let is_same_server = address.port == self.service.port
                || !address.is_numeric_or_local()
                || (self.service.path.len() > 1 && rest.is_some());
            is_same_server.then(|| {
                rest.map_or_else(
                    || format!("{}{}", self.public_origin(), address.path),
                    |it| format!("{}{it}", self.public_url),
                )
            })
        };
        let mapped = if url.starts_with('/') {
            self.map_path(url)
        } else {
            self.map(url).or_else(by_another_name)
        };
        Some(mapped? + query)
    }

    /// The path under the service that a catalog's reference leads to, unless it leads elsewhere.
    pub(super) fn within_service(&self, document: &str, href: &str) -> Option<String> {
        let href = href.split(['?', '#']).next()?;
        // For filtering, an internal host may be the backend under another name. Discovery has no public URL, and is strict.
        let path = match Address::parse(href) {
            Some(address)
                if address.shares_origin(&self.service)
                    || address.shares_origin(&self.public)
                    || (address.is_internal() && self.public != self.service) =>
            {
                address.path
            }
            Some(_) => return None,
            None if href.starts_with('/') => href.to_owned(),
            None => return Some(resolve(document, href)),
        };
        let [longer, shorter] = if self.public.path.len() > self.service.path.len() {
            [&self.public, &self.service]
        } else {
            [&self.service, &self.public]
        };
        Some(resolve(
            "/",
            under(&longer.path, &path)
                .or(under(&shorter.path, &path))
                .unwrap_or(&path),
        ))
    }

    /// Appends XML text with its links replaced. A catalog also links by absolute paths.
    pub(super) fn replace_into(&self, out: &mut String, text: &str, with_paths: bool) {
        let mut done = 0;
        for slash in memchr::memchr_iter(b'/', text.as_bytes()) {
            let (Some(before), Some(after)) = (text.get(done..slash), text.get(slash..)) else {
                continue;
            };
            let start = match ["https:", "http:"]
                .iter()
                .find(|scheme| after.starts_with("//") && before.ends_with(**scheme))
            {
                Some(scheme) => slash - scheme.len(),
                None if with_paths
                    && attribute_before(before)
                        .is_some_and(|name| name == "base" || name.ends_with("href")) =>
                {
                    slash
                }
                None => continue,
            };
            let (kept, rest) = (
                text.get(done..start).unwrap_or_default(),
                text.get(start..).unwrap_or_default(),
            );
            let link = rest
                .split(|c: char| c.is_whitespace() || "\"'<>?#&]".contains(c))
                .next()
                .unwrap_or_default();
            // A namespace's name only looks like a link.
            let is_namespace = attribute_before(kept).is_some_and(|name| name.starts_with("xmlns"));
            let mapped = if start == slash {
                self.map_path(link)
            } else {
                self.map(link)
            }
            .filter(|_| !is_namespace);
            out.push_str(kept);
            match mapped {
                Some(mapped) => out.push_str(
                    &mapped
                        .replace('&', "%26")
                        .replace('\'', "%27")
                        .replace('"', "%22")
                        .replace('<', "%3C"),
                ),
                None => out.push_str(link),
            }
            done = start + link.len();
        }
        out.push_str(text.get(done..).unwrap_or_default());
    }
}

/// The name of the attribute whose value starts right after `text`.
fn attribute_before(text: &str) -> Option<&str> {
    let name = text
        .strip_suffix(['"', '\''])?
        .trim_end()
        .strip_suffix('=')?
        .trim_end();
    name.rsplit(|c: char| c.is_whitespace() || "\"'=/".contains(c))
        .next()
}
