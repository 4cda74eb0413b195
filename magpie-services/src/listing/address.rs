//! Just enough of a URL to compare it with another, without changing how it is written.

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Address {
    pub(super) host: String,
    pub(super) port: u16,
    /// As it is written, without the query.
    pub(super) path: String,
}

impl Address {
    pub(super) fn parse(url: &str) -> Option<Self> {
        let (scheme, rest) = url.split(['?', '#']).next()?.split_once("://")?;
        let default = [("http", 80), ("https", 443)]
            .into_iter()
            .find(|(name, _)| scheme.eq_ignore_ascii_case(name))?
            .1;
        let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let authority = authority.rsplit('@').next()?;
        let with_port = authority
            .rsplit_once(':')
            .and_then(|(host, port)| Some((host, port.parse().ok()?)));
        let (host, port) = with_port.unwrap_or((authority, default));
        Some(Self {
            host: host.to_ascii_lowercase(),
            port,
            path: path.to_owned(),
        })
    }

    pub(super) fn shares_origin(&self, other: &Self) -> bool {
        (&self.host, self.port) == (&other.host, other.port)
    }

    /// What follows this address in `other`, if that is the same or under it.
    pub(super) fn rest_of<'a>(&self, other: &'a Self) -> Option<&'a str> {
        under(&self.path, &other.path).filter(|_| self.shares_origin(other))
    }

    /// Whether the host is this machine, or a bare number.
    pub(super) fn is_numeric_or_local(&self) -> bool {
        self.host == "localhost"
            || self
                .host
                .trim_matches(['[', ']'])
                .parse::<std::net::IpAddr>()
                .is_ok()
    }

    /// Whether it looks like a name that only the site's own network knows.
    pub(super) fn is_internal(&self) -> bool {
        self.is_numeric_or_local()
            || !self.host.contains('.')
            || [".internal", ".local", ".lan", ".localdomain", ".svc"]
                .iter()
                .any(|end| self.host.ends_with(end))
    }
}

/// What follows `base` in `path`, if `base` ends where a segment does.
pub(super) fn under<'a>(base: &str, path: &'a str) -> Option<&'a str> {
    path.strip_prefix(base.trim_end_matches('/'))
        .filter(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// A relative reference, resolved against the path of the document that holds it.
pub(super) fn resolve(document: &str, reference: &str) -> String {
    let mut segments: Vec<_> = document.split('/').collect();
    segments.pop();
    for segment in reference.split('/') {
        match segment {
            "." => {}
            ".." => _ = segments.pop_if(|last| !last.is_empty()),
            _ => segments.push(segment),
        }
    }
    format!("/{}", segments.join("/").trim_start_matches('/'))
}
