//! Where the world sees us, and the paths under which requests arrive.

use std::net::SocketAddr;

use magpie_runtime::Settings;
use magpie_services::program::percent_encode;
use magpie_store::SettingError;
use url::Url;

use super::gateway_route::GatewayRoute;
use super::tls::Tls;

pub(crate) struct Urls {
    /// `MAGPIE_URL`, without a final slash.
    pub(crate) base: String,
    pub(crate) origin: String,
    pub(crate) host: String,
    /// The path of `base`: empty, or like `/magpie`.
    pub(crate) prefix: String,
    /// `TWITCHER_PROTECTED_URL`, without a final slash.
    pub(crate) protected: String,
    pub(crate) protected_url: Url,
    /// Each path under which the gateway is reached, and the route that it leads to.
    gateway_roots: Vec<(String, GatewayRoute)>,
}

impl Urls {
    pub(super) fn read(
        settings: &Settings,
        listen: SocketAddr,
        tls: Option<&Tls>,
        gateway_listen: Option<SocketAddr>,
    ) -> Result<Self, SettingError> {
        let base = base_url(settings, listen, tls)?;
        let ows = ows_path(settings);
        let gateway_base = match gateway_listen {
            Some(address) => local_url(settings, "http", address),
            None => trimmed(&base),
        };
        let protected_url = protected_url(settings, &gateway_base, &ows)?;
        let prefix = base.path().trim_end_matches('/');
        Ok(Self {
            origin: base.origin().ascii_serialization(),
            host: base.host_str().unwrap_or_default().to_owned(),
            prefix: prefix.to_owned(),
            base: trimmed(&base),
            protected: trimmed(&protected_url),
            gateway_roots: gateway_roots(prefix, &protected_url, &ows),
            protected_url,
        })
    }

    /// The gateway's route that a path is under, and how many bytes of the path name it.
    pub(crate) fn gateway_route(&self, path: &str) -> Option<(GatewayRoute, usize)> {
        let is_under = |root: &str| {
            path.strip_prefix(root)
                .is_some_and(|rest| rest.starts_with('/'))
        };
        self.gateway_roots
            .iter()
            .find(|(root, _)| is_under(root))
            .map(|(root, route)| (*route, root.len()))
    }

    /// A path without our prefix, which a front proxy may or may not have removed.
    pub(crate) fn unprefixed<'a>(&self, path: &'a str) -> &'a str {
        match path.strip_prefix(&self.prefix) {
            Some("") => "/",
            Some(rest) if rest.starts_with('/') => rest,
            _ => path,
        }
    }

    /// A service's address as the REST API shows it, with its name unescaped.
    pub(crate) fn public_url(&self, service: &str) -> String {
        format!("{}/{service}", self.protected)
    }

    /// The URL of a path under `base`, or a URL on our own or the gateway's origin. `None` for
    /// anything else.
    pub(crate) fn within_site(&self, place: &str) -> Option<String> {
        let url = match Url::parse(place) {
            Ok(url) => url,
            Err(_) if place.starts_with("//") => return None,
            Err(_) => {
                let path = self.unprefixed(place).trim_start_matches('/');
                Url::parse(&format!("{}/{path}", self.base)).ok()?
            }
        };
        let is_ours = url.origin().ascii_serialization() == self.origin
            || url.origin() == self.protected_url.origin();
        // A browser reads a backslash as a slash, which could turn a path into another host.
        (is_ours && url.scheme().starts_with("http") && !place.contains('\\')).then(|| url.into())
    }

    /// The one-time link with that token.
    pub(crate) fn link(&self, token: &str) -> String {
        format!("{}/tmp/{token}", self.base)
    }

    /// The sign-in page, which then returns to `next`.
    pub(crate) fn sign_in(&self, next: &str) -> String {
        format!("{}/ui/login?next={}", self.base, percent_encode(next))
    }
}

/// `MAGPIE_URL`, or else the URL that its parts or the listening address give.
fn base_url(
    settings: &Settings,
    listen: SocketAddr,
    tls: Option<&Tls>,
) -> Result<Url, SettingError> {
    let scheme = settings.get("MAGPIE_SCHEME");
    let host = settings.get("MAGPIE_HOST");
    let port = settings.get("MAGPIE_PORT");
    let url = match settings.get("MAGPIE_URL") {
        Some(url) => url.to_owned(),
        None if scheme.or(host).or(port).is_none() => match tls {
            Some(tls) => local_url(settings, "https", tls.listen),
            None => local_url(settings, "http", listen),
        },
        None => format!(
            "{}://{}:{}",
            scheme.unwrap_or("http"),
            host.unwrap_or(machine(settings)),
            port.unwrap_or("2001")
        ),
    };
    parse("MAGPIE_URL", &url)
}

/// The path above the gateway's routes: empty, or like `/ows`.
fn ows_path(settings: &Settings) -> String {
    let path = settings.get("TWITCHER_OWS_PROXY_PROTECTED_PATH");
    match path.unwrap_or("ows").trim_matches('/') {
        "" => String::new(),
        path => format!("/{path}"),
    }
}

/// The public URL of the proxy, from the most specific of Twitcher's settings that is given.
fn protected_url(settings: &Settings, gateway_base: &str, ows: &str) -> Result<Url, SettingError> {
    let whole = settings.get("TWITCHER_PROTECTED_URL");
    let base = settings.get("TWITCHER_URL");
    let host = settings.get("TWITCHER_HOST");
    let path = settings.get("TWITCHER_PROTECTED_PATH");
    let url = if let Some(url) = whole {
        url.to_owned()
    } else if let Some(base) = base {
        format!("{}{ows}/proxy", base.trim_end_matches('/'))
    } else if host.or(path).is_some() {
        let host = host.unwrap_or(machine(settings));
        let path = path.unwrap_or("ows/proxy").trim_matches('/');
        if path.starts_with("twitcher") {
            format!("https://{host}/{path}")
        } else {
            format!("https://{host}/twitcher/{path}")
        }
    } else {
        format!("{gateway_base}{ows}/proxy")
    };
    parse("TWITCHER_PROTECTED_URL", &url)
}

/// A front proxy may remove a prefix or leave it, so each route is served under every prefix that
/// it could arrive with.
fn gateway_roots(prefix: &str, protected_url: &Url, ows: &str) -> Vec<(String, GatewayRoute)> {
    let protected_path = protected_url.path().trim_end_matches('/');
    let gateway_prefix = protected_path.strip_suffix(&format!("{ows}/proxy"));
    let mut roots = Vec::new();
    for above in ["", prefix, gateway_prefix.unwrap_or_default()] {
        for route in GatewayRoute::ALL {
            roots.push((format!("{above}{ows}/{}", route.word()), route));
        }
    }
    // The proxy is served at its public path too, unless that would hide the REST API.
    if !prefix.starts_with(protected_path) {
        roots.push((protected_path.to_owned(), GatewayRoute::Proxy));
    }
    roots
}

fn local_url(settings: &Settings, scheme: &str, address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        format!("{scheme}://{}:{}", machine(settings), address.port())
    } else {
        format!("{scheme}://{address}")
    }
}

fn machine(settings: &Settings) -> &str {
    settings.get("HOSTNAME").unwrap_or("localhost")
}

fn parse(name: &str, text: &str) -> Result<Url, SettingError> {
    let is_plain = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.query().or(url.fragment()).is_none()
    };
    Url::parse(text.trim())
        .ok()
        .filter(is_plain)
        .ok_or_else(|| SettingError::new(name, "expected a URL like https://host/path"))
}

fn trimmed(url: &Url) -> String {
    url.as_str().trim_end_matches('/').to_owned()
}
