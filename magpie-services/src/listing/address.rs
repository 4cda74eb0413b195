//! Just enough of a URL to compare it with another, without changing how it is written.

/// The host, port and path of an HTTP URL.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Address {
    pub(crate) host: String,
    pub(crate) port: u16,
    /// As it is written, without the query.
    pub(crate) path: String,
}

impl Address {
    pub(crate) fn parse(url: &str) -> Option<Self> {
        let (scheme, rest) = url.split(['?', '#']).next()?.split_once("://")?;
        let default_port = match scheme.to_ascii_lowercase().as_str() {
            "http" => 80,
            "https" => 443,
            _ => return None,
        };
        let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        let without_credentials = authority.rsplit('@').next()?;
        let (host, port) =
            split_port(without_credentials).unwrap_or((without_credentials, default_port));
        // MapServer adds the forwarded port to a forwarded host that has it already.
        let host = split_port(host).map_or(host, |(host, _)| host);
        Some(Self {
            host: host.to_ascii_lowercase(),
            port,
            path: path.to_owned(),
        })
    }

    pub(crate) fn shares_origin(&self, other: &Self) -> bool {
        self.host == other.host && self.port == other.port
    }

    /// What follows this address in `other`, if that is the same or under it.
    pub(crate) fn rest_of<'a>(&self, other: &'a Self) -> Option<&'a str> {
        under(&self.path, &other.path).filter(|_| self.shares_origin(other))
    }

    /// Whether the host is this machine, or a bare number.
    pub(crate) fn is_numeric_or_local(&self) -> bool {
        self.host == "localhost"
            || self
                .host
                .trim_matches(['[', ']'])
                .parse::<std::net::IpAddr>()
                .is_ok()
    }

    /// Whether it looks like a name that only the site's own network knows.
    pub(crate) fn is_internal(&self) -> bool {
        self.is_numeric_or_local()
            || !self.host.contains('.')
            || [".internal", ".local", ".lan", ".localdomain", ".svc"]
                .iter()
                .any(|end| self.host.ends_with(end))
    }
}

fn split_port(authority: &str) -> Option<(&str, u16)> {
    let (host, port) = authority.rsplit_once(':')?;
    Some((host, port.parse().ok()?))
}

/// What follows `base` in `path`, if `base` ends where a segment does.
pub(crate) fn under<'a>(base: &str, path: &'a str) -> Option<&'a str> {
    path.strip_prefix(base.trim_end_matches('/'))
        .filter(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// A relative reference, resolved against the path of the document that holds it.
pub(crate) fn resolve(document: &str, reference: &str) -> String {
    let mut segments: Vec<_> = document.split('/').collect();
    segments.pop();
    for segment in reference.split('/') {
        match segment {
            "." => {}
            ".." => {
                // The empty first segment is the root, above which there is nothing.
                segments.pop_if(|last| !last.is_empty());
            }
            _ => segments.push(segment),
        }
    }
    format!("/{}", segments.join("/").trim_start_matches('/'))
}
