//! The server's settings, checked once at start-up.

mod gateway_route;
mod pasted;
mod tls;
mod urls;

use std::net::{IpAddr, SocketAddr};
use std::num::{NonZeroU64, NonZeroUsize};
use std::time::Duration;

use ipnet::IpNet;
use magpie_runtime::Settings;
use magpie_store::SettingError;
use magpie_store::program::RegistrationSteps;

pub(crate) use self::gateway_route::GatewayRoute;
pub use self::pasted::pasted_target;
pub(crate) use self::tls::Tls;
pub(crate) use self::urls::Urls;
use crate::ui::text::Catalogues;

pub(crate) struct Config {
    pub(crate) listen: SocketAddr,
    pub(crate) gateway_listen: Option<SocketAddr>,
    pub(crate) metrics_listen: Option<SocketAddr>,
    pub(crate) tls: Option<Tls>,
    pub(crate) workers: usize,
    /// The seconds for which requests in flight may go on after a signal.
    pub(crate) shutdown_timeout: u64,
    pub(crate) urls: Urls,
    pub(crate) trusted_origins: Vec<String>,
    pub(crate) trusted_proxies: Vec<IpNet>,
    pub(crate) max_staleness: Duration,
    /// The largest body that the gateway reads in order to decide.
    pub(crate) max_read_body: usize,
    pub(crate) logs_requests: bool,
    pub(crate) has_registration: bool,
    pub(crate) has_mail: bool,
    pub(crate) has_pages: bool,
    pub(crate) catalogues: Catalogues,
    pub(crate) registration_steps: RegistrationSteps,
}

impl Config {
    pub(crate) fn read(settings: &Settings) -> Result<Self, SettingError> {
        let listen = settings
            .parse("MAGPIE_LISTEN")?
            .unwrap_or(SocketAddr::from(([127, 0, 0, 1], 2001)));
        let gateway_listen = settings.parse("MAGPIE_GATEWAY_LISTEN")?;
        let tls = Tls::read(settings)?;
        let workers = settings
            .parse::<NonZeroUsize>("MAGPIE_WORKERS")?
            .or(std::thread::available_parallelism().ok());
        let mut registration_steps = RegistrationSteps::default();
        registration_steps.approval =
            settings.flag("MAGPIE_USER_REGISTRATION_APPROVAL_ENABLED", false)?;
        registration_steps.notice =
            settings.flag("MAGPIE_USER_REGISTRATION_NOTIFY_ENABLED", false)?;
        Ok(Self {
            registration_steps,
            has_pages: settings.flag("MAGPIE_UI_ENABLED", true)?,
            catalogues: Catalogues::read(settings)?,
            has_mail: settings.get("MAGPIE_SMTP_HOST").is_some(),
            listen,
            gateway_listen,
            metrics_listen: settings.parse("MAGPIE_METRICS_LISTEN")?,
            workers: workers.map_or(1, usize::from).min(512),
            shutdown_timeout: settings.parse("MAGPIE_SHUTDOWN_TIMEOUT")?.unwrap_or(60),
            urls: Urls::read(settings, listen, tls.as_ref(), gateway_listen)?,
            tls,
            trusted_origins: list(
                settings,
                "MAGPIE_TRUSTED_ORIGINS",
                "an origin like https://host",
                origin,
            )?,
            trusted_proxies: list(
                settings,
                "MAGPIE_TRUSTED_PROXIES",
                "an address or a network like 10.0.0.0/8",
                network,
            )?,
            max_staleness: Duration::from_secs(
                settings
                    .parse::<NonZeroU64>("MAGPIE_MAX_STALENESS")?
                    .map_or(30, u64::from),
            ),
            max_read_body: settings.parse("MAGPIE_MAX_OWS_BODY")?.unwrap_or(100 << 20),
            logs_requests: settings.flag("MAGPIE_LOG_REQUEST", true)?,
            has_registration: settings.flag("MAGPIE_USER_REGISTRATION_ENABLED", false)?,
        })
    }
}

/// Reads a setting whose items are separated by commas, blanks or line ends.
fn list<T>(
    settings: &Settings,
    name: &str,
    expected: &str,
    read: fn(&str) -> Option<T>,
) -> Result<Vec<T>, SettingError> {
    let items = settings
        .get(name)
        .unwrap_or_default()
        .split([',', ' ', '\n'])
        .filter(|item| !item.is_empty());
    let malformed = |item| SettingError::new(name, format!("expected {expected}, not {item:?}"));
    items
        .map(|item| read(item).ok_or_else(|| malformed(item)))
        .collect()
}

fn origin(text: &str) -> Option<String> {
    let url = url::Url::parse(text)
        .ok()
        .filter(|url| url.path() == "/" && url.origin().is_tuple())?;
    Some(url.origin().ascii_serialization())
}

fn network(text: &str) -> Option<IpNet> {
    text.parse()
        .ok()
        .or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from))
}
