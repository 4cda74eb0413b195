//! The server's certificate, which is read again when its files change.

use std::path::Path;
use std::sync::{Arc, Weak};
use std::time::Duration;
use std::{fs, thread};

use parking_lot::RwLock;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::aws_lc_rs::default_provider;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::{ClientHello, ResolvesServerCert};
use tokio_rustls::rustls::sign::CertifiedKey;

use super::http2;
use crate::config::Tls;

/// How often the files are looked at. Reading them also notices a link that has been turned to new ones.
const CHECK_PAUSE: Duration = Duration::from_secs(2);

/// The certificate that new connections get.
#[derive(Debug)]
struct Current(RwLock<Arc<CertifiedKey>>);

impl ResolvesServerCert for Current {
    fn resolve(&self, _: ClientHello<'_>) -> Option<Arc<CertifiedKey>> {
        Some(Arc::clone(&self.0.read()))
    }
}

/// What the two files hold.
#[derive(PartialEq)]
struct Files {
    certificate: Vec<u8>,
    key: Vec<u8>,
}

/// Reads the certificate, and starts the thread that follows its renewals.
pub(super) fn acceptor(tls: &Tls) -> Result<TlsAcceptor, String> {
    let files = Files::read(tls)?;
    let current = Arc::new(Current(RwLock::new(files.parse(tls)?)));
    let watched = Arc::downgrade(&current);
    let tls = tls.clone();
    thread::Builder::new()
        .name("certificate".to_owned())
        .spawn(move || follow(&tls, files, &watched))
        .map_err(|error| format!("cannot watch the certificate: {error}"))?;

    let mut config = ServerConfig::builder_with_provider(Arc::new(default_provider()))
        .with_safe_default_protocol_versions()
        .map_err(|error| format!("cannot set up TLS: {error}"))?
        .with_no_client_auth()
        .with_cert_resolver(current);
    config.alpn_protocols = [http2::PROTOCOL, b"http/1.1", b"http/1.0"]
        .map(Vec::from)
        .into();
    Ok(TlsAcceptor::from(Arc::new(config)))
}

fn follow(tls: &Tls, first: Files, watched: &Weak<Current>) {
    let mut seen = Ok(first);
    loop {
        thread::sleep(CHECK_PAUSE);
        let Some(current) = watched.upgrade() else {
            return;
        };
        let files = Files::read(tls);
        if files == seen {
            continue;
        }
        match files
            .as_ref()
            .map_err(String::clone)
            .and_then(|files| files.parse(tls))
        {
            Ok(renewed) => {
                *current.0.write() = renewed;
                tracing::info!(
                    "the certificate in {} is now in use",
                    tls.certificate.display()
                );
            }
            Err(cause) => tracing::warn!("the earlier certificate stays in use: {cause}"),
        }
        seen = files;
    }
}

impl Files {
    fn read(tls: &Tls) -> Result<Self, String> {
        let read =
            |setting, path: &Path| fs::read(path).map_err(|error| fault(setting, path, error));
        Ok(Self {
            certificate: read(Tls::CERTIFICATE, &tls.certificate)?,
            key: read(Tls::KEY, &tls.key)?,
        })
    }

    /// The parser's own errors are not shown, since they can quote a line of the key.
    fn parse(&self, tls: &Tls) -> Result<Arc<CertifiedKey>, String> {
        let in_certificate = |cause: &str| fault(Tls::CERTIFICATE, &tls.certificate, cause);
        let in_key = |cause: &str| fault(Tls::KEY, &tls.key, cause);
        let chain: Result<Vec<_>, _> =
            CertificateDer::pem_slice_iter(without_mark(&self.certificate)).collect();
        let chain = chain
            .ok()
            .filter(|chain| !chain.is_empty())
            .ok_or_else(|| in_certificate("expected certificates in PEM form"))?;
        let key = PrivateKeyDer::from_pem_slice(without_mark(&self.key))
            .map_err(|_| in_key("expected a private key in PEM form, without a passphrase"))?;
        let key = default_provider()
            .key_provider
            .load_private_key(key)
            .map_err(|_| {
                in_key("expected an ECDSA or Ed25519 key, or an RSA key of at least 2048 bits")
            })?;
        let certified = CertifiedKey::new(chain, key);
        certified.keys_match().map_err(|error| {
            in_certificate(&format!(
                "its first certificate is not one for the key in {}: {error}",
                tls.key.display()
            ))
        })?;
        Ok(Arc::new(certified))
    }
}

/// Some editors start a file with a byte order mark.
fn without_mark(text: &[u8]) -> &[u8] {
    text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text)
}

fn fault(setting: &str, path: &Path, cause: impl std::fmt::Display) -> String {
    format!("{setting}: {}: {cause}", path.display())
}
