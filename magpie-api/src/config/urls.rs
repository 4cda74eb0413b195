//! Where the world sees us, and the paths under which requests arrive.

use std::net::SocketAddr;

use magpie_runtime::Settings;
use magpie_services::program::percent_encode;
use magpie_store::SettingError;
use url::Url;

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
    gateway_roots: Vec<(String, GatewayRoute)>,
}

/// The ways into the gateway.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum GatewayRoute {
    /// Decides, and says so.
    Verify,
    /// Decides, and passes the request on.
    Proxy,
    /// Decides the request that a front proxy describes in headers.
    ForwardAuth,
}

impl Urls {
    pub(super) fn read(
        settings: &Settings,
        listen: SocketAddr,
        gateway_listen: Option<SocketAddr>,
    ) -> Result<Self, SettingError> {
        let machine = settings.get("HOSTNAME").unwrap_or("localhost");
        let local = |at: SocketAddr| {
            if at.ip().is_unspecified() {
                format!("http://{machine}:{}", at.port())
            } else {
                format!("http://{at}")
            }
        };
        let base = match (
            settings.get("MAGPIE_URL"),
            ["MAGPIE_SCHEME", "MAGPIE_HOST", "MAGPIE_PORT"].map(|name| settings.get(name)),
        ) {
            (Some(url), _) => url.to_owned(),
            (None, [None, None, None]) => local(listen),
            (None, [scheme, host, port]) => {
                format!(
                    "{}://{}:{}",
                    scheme.unwrap_or("http"),
                    host.unwrap_or(machine),
                    port.unwrap_or("2001")
                )
            }
        };
        let base = parse("MAGPIE_URL", &base)?;
        let ows = format!(
            "/{}",
            settings
                .get("TWITCHER_OWS_PROXY_PROTECTED_PATH")
                .unwrap_or("ows")
                .trim_matches('/')
        );
        let ows = ows.trim_end_matches('/');
        let protected = match [
            "TWITCHER_PROTECTED_URL",
            "TWITCHER_URL",
            "TWITCHER_HOST",
            "TWITCHER_PROTECTED_PATH",
        ]
        .map(|it| settings.get(it))
        {
            [Some(url), ..] => url.to_owned(),
            [None, Some(url), ..] => format!("{}{ows}/proxy", url.trim_end_matches('/')),
            [None, None, None, None] => format!(
                "{}{ows}/proxy",
                gateway_listen.map_or_else(|| trimmed(&base), local)
            ),
            [None, None, host, path] => {
                let path = path.unwrap_or("ows/proxy").trim_matches('/');
                let twitcher = if path.starts_with("twitcher") {
                    ""
                } else {
                    "twitcher/"
                };
                format!("https://{}/{twitcher}{path}", host.unwrap_or(machine))
            }
        };
        let protected_url = parse("TWITCHER_PROTECTED_URL", &protected)?;

        let (prefix, protected_path) = (
            base.path().trim_end_matches('/'),
            protected_url.path().trim_end_matches('/'),
        );
        let gateway_prefix = protected_path
            .strip_suffix(&format!("{ows}/proxy"))
            .unwrap_or_default();
        let routes = [
            ("verify", GatewayRoute::Verify),
            ("proxy", GatewayRoute::Proxy),
            ("forward-auth", GatewayRoute::ForwardAuth),
        ];
        let under =
            |prefix: &str| routes.map(|(word, route)| (format!("{prefix}{ows}/{word}"), route));
        let mut gateway_roots: Vec<_> = ["", prefix, gateway_prefix]
            .into_iter()
            .flat_map(under)
            .collect();
        if !prefix.starts_with(protected_path) {
            gateway_roots.push((protected_path.to_owned(), GatewayRoute::Proxy));
        }
        Ok(Self {
            origin: base.origin().ascii_serialization(),
            host: base.host_str().unwrap_or_default().to_owned(),
            prefix: prefix.to_owned(),
            base: trimmed(&base),
            protected: trimmed(&protected_url),
            protected_url,
            gateway_roots,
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

    /// `/SERVICE/PATH?QUERY` out of a gateway URL, or out of its path. Anything else is returned as it is.
    pub(crate) fn gateway_target<'a>(&self, url: &'a str) -> &'a str {
        let after_scheme = ["http://", "https://"]
            .iter()
            .find_map(|scheme| url.strip_prefix(scheme));
        let path = after_scheme.map_or(url, |rest| {
            rest.split_at(rest.find('/').unwrap_or(rest.len())).1
        });
        let path = path.split('#').next().unwrap_or(path);
        self.gateway_route(path)
            .map_or(path, |(_, root_length)| path.split_at(root_length).1)
    }

    /// The URL of a path under `base`, or a URL on our own or the gateway's origin. `None` for anything else.
    pub(crate) fn within_site(&self, place: &str) -> Option<String> {
        let url = match Url::parse(place) {
            Ok(url) => url,
            Err(_) if place.starts_with("//") => return None,
            Err(_) => Url::parse(&format!(
                "{}/{}",
                self.base,
                self.unprefixed(place).trim_start_matches('/')
            ))
            .ok()?,
        };
        let is_ours = url.origin().ascii_serialization() == self.origin
            || url.origin() == self.protected_url.origin();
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
