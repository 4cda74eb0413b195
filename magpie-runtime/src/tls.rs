//! Which servers to believe over TLS.

use std::sync::{Arc, OnceLock};

use magpie_store::SettingError;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{
    WebPkiSupportedAlgorithms, aws_lc_rs, verify_tls12_signature, verify_tls13_signature,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

use crate::Settings;

/// Whose certificates are believed when we call another server: the system's authorities, and any
/// extra ones.
#[derive(Clone, Debug)]
pub struct Trust {
    extra: Vec<CertificateDer<'static>>,
    verifies: bool,
    /// Built on first use, since reading the system's certificates is slow and many sites never
    /// need them.
    config: OnceLock<Result<Arc<ClientConfig>, Error>>,
}

impl Trust {
    /// The system's authorities, and those in the PEM file at `MAGPIE_CA_FILE`.
    pub fn new(settings: &Settings) -> Result<Self, SettingError> {
        Self {
            extra: Vec::new(),
            verifies: true,
            config: OnceLock::new(),
        }
        .with_file(settings, "MAGPIE_CA_FILE")
    }

    /// [`Trust::new`], for the backends of services. `twitcher.ows_proxy_ssl_verify` can switch the
    /// checks off.
    pub fn for_backends(settings: &Settings) -> Result<Self, SettingError> {
        Self::new(settings)?.with_switch(settings, "TWITCHER_OWS_PROXY_SSL_VERIFY")
    }

    /// Also believes the authorities in the PEM file that a setting names.
    pub fn with_file(mut self, settings: &Settings, name: &str) -> Result<Self, SettingError> {
        let Some(path) = settings.path(name) else {
            return Ok(self);
        };
        let failed = |cause: &dyn std::fmt::Display| {
            SettingError::new(name, format!("{}: {cause}", path.display()))
        };
        let found: Vec<_> = CertificateDer::pem_file_iter(&path)
            .and_then(Iterator::collect)
            .map_err(|error| failed(&error))?;
        let (usable, _unusable) = RootCertStore::empty().add_parsable_certificates(found.clone());
        if usable == 0 {
            return Err(failed(&"it holds no certificate"));
        }
        self.extra.extend(found);
        Ok(Self {
            config: OnceLock::new(),
            ..self
        })
    }

    /// Checks nothing if the setting of that name is false.
    pub fn with_switch(self, settings: &Settings, name: &str) -> Result<Self, SettingError> {
        Ok(Self {
            verifies: settings.flag(name, true)?,
            config: OnceLock::new(),
            ..self
        })
    }

    /// The extra authorities.
    pub fn extra(&self) -> &[CertificateDer<'static>] {
        &self.extra
    }

    /// The TLS settings of a client.
    pub fn client_config(&self) -> Result<Arc<ClientConfig>, Error> {
        self.config.get_or_init(|| self.build()).clone()
    }

    /// The same settings in the form that ureq takes.
    pub(super) fn for_ureq(&self) -> ureq::tls::TlsConfig {
        let roots: Vec<_> = self
            .authorities()
            .map(|authority| ureq::tls::Certificate::from_der(&authority).to_owned())
            .collect();
        let config = ureq::tls::TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(aws_lc_rs::default_provider()));
        config
            .root_certs(ureq::tls::RootCerts::new_with_certs(&roots))
            .disable_verification(!self.verifies)
            .build()
    }

    fn authorities(&self) -> impl Iterator<Item = CertificateDer<'static>> {
        rustls_native_certs::load_native_certs()
            .certs
            .into_iter()
            .chain(self.extra.iter().cloned())
    }

    fn build(&self) -> Result<Arc<ClientConfig>, Error> {
        let provider = aws_lc_rs::default_provider();
        let any_certificate = AcceptAnyCertificate(provider.signature_verification_algorithms);
        let builder = ClientConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions()?;
        let builder = if self.verifies {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(self.authorities());
            builder.with_root_certificates(roots)
        } else {
            builder
                .dangerous()
                .with_custom_certificate_verifier(Arc::new(any_certificate))
        };
        Ok(Arc::new(builder.with_no_client_auth()))
    }
}

/// The verifier for when checks are switched off. It accepts any certificate, whoever signed it and
/// whatever it names, and checks only that the server holds its key.
#[derive(Debug)]
struct AcceptAnyCertificate(WebPkiSupportedAlgorithms);

impl ServerCertVerifier for AcceptAnyCertificate {
    fn verify_server_cert(
        &self,
        _certificate: &CertificateDer,
        _intermediates: &[CertificateDer],
        _server_name: &ServerName,
        _ocsp_response: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signed, &self.0)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signed, &self.0)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
    }
}
