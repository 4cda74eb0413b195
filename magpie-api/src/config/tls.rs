//! Where to listen for TLS, and with which certificate.

use std::net::SocketAddr;
use std::path::PathBuf;

use magpie_runtime::Settings;
use magpie_store::SettingError;

#[derive(Clone)]
pub(crate) struct Tls {
    pub(crate) listen: SocketAddr,
    pub(crate) certificate: PathBuf,
    pub(crate) key: PathBuf,
}

impl Tls {
    pub(crate) const LISTEN: &str = "MAGPIE_TLS_LISTEN";
    pub(crate) const CERTIFICATE: &str = "MAGPIE_TLS_CERT";
    pub(crate) const KEY: &str = "MAGPIE_TLS_KEY";

    /// `None` if none of the three settings is given. One alone is an error, since the site would go without TLS.
    pub(super) fn read(settings: &Settings) -> Result<Option<Self>, SettingError> {
        let listen = settings.parse(Self::LISTEN)?;
        let certificate = settings.get(Self::CERTIFICATE);
        let key = settings.get(Self::KEY);
        if listen.is_none() && certificate.is_none() && key.is_none() {
            return Ok(None);
        }
        let missing = |name| {
            let cause = format!(
                "it is missing; TLS needs {}, {} and {}",
                Self::LISTEN,
                Self::CERTIFICATE,
                Self::KEY
            );
            SettingError::new(name, cause)
        };
        Ok(Some(Self {
            listen: listen.ok_or_else(|| missing(Self::LISTEN))?,
            certificate: certificate
                .ok_or_else(|| missing(Self::CERTIFICATE))?
                .into(),
            key: key.ok_or_else(|| missing(Self::KEY))?.into(),
        }))
    }
}
