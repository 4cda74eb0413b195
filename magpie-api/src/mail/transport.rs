//! The connection to the mail server, as the `MAGPIE_SMTP_*` settings describe it.

use std::net::IpAddr;
use std::time::Duration;

use lettre::message::Mailbox;
use lettre::transport::smtp::SmtpTransport;
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::transport::smtp::extension::ClientId;
use magpie_runtime::{Settings, Trust};
use magpie_store::SettingError;

/// How long we wait for the server. It may filter a message before it answers, and giving up on it
/// then would send the mail twice.
pub(super) const PATIENCE: Duration = Duration::from_secs(120);

/// `MAGPIE_SMTP_USER`, which is either the sender's name or an address.
pub(super) fn user(settings: &Settings) -> &str {
    settings.get("MAGPIE_SMTP_USER").unwrap_or("Magpie")
}

/// Whom our mail is from: `MAGPIE_SMTP_FROM`, the user if that is an address, or `magpie@HOST`.
pub(super) fn sender(settings: &Settings, own_host: &str) -> Result<Mailbox, SettingError> {
    let user = user(settings);
    let given = settings.parse::<Mailbox>("MAGPIE_SMTP_FROM")?;
    let mut sender = match given.or(user.parse().ok()) {
        Some(sender) => sender,
        None => format!("magpie@{own_host}")
            .parse()
            .map_err(|error| SettingError::new("MAGPIE_SMTP_FROM", error))?,
    };
    if sender.name.is_none() && !user.contains('@') {
        sender.name = Some(user.to_owned());
    }
    Ok(sender)
}

/// Prepares the connection to the server at `host`. Nothing is contacted until a mail is sent.
pub(super) fn build(
    settings: &Settings,
    host: &str,
    own_host: &str,
    sender: &Mailbox,
) -> Result<SmtpTransport, SettingError> {
    // This builder is "dangerous" only in that it leaves the choice of TLS to us.
    let mut builder = SmtpTransport::builder_dangerous(host)
        .port(settings.parse("MAGPIE_SMTP_PORT")?.unwrap_or(465))
        .tls(tls(settings, host)?)
        .timeout(Some(PATIENCE))
        .hello_name(own_name(own_host));
    if let Some(password) = settings.get("MAGPIE_SMTP_PASSWORD") {
        let login = match settings.get("MAGPIE_SMTP_FROM") {
            Some(_) => sender.email.to_string(),
            None => user(settings).to_owned(),
        };
        builder = builder.credentials(Credentials::new(login, password.to_owned()));
    }
    Ok(builder.build())
}

/// How we greet the server (RFC 5321, section 4.1.4). Some refuse the library's default, which is
/// the loopback address.
fn own_name(host: &str) -> ClientId {
    match host.trim_matches(['[', ']']).parse() {
        Ok(IpAddr::V4(address)) => ClientId::Ipv4(address),
        Ok(IpAddr::V6(address)) => ClientId::Ipv6(address),
        Err(_) => ClientId::Domain(host.to_owned()),
    }
}

fn tls(settings: &Settings, host: &str) -> Result<Tls, SettingError> {
    let failed = |error| SettingError::new("MAGPIE_SMTP_HOST", error);
    let mut builder = TlsParameters::builder(host.to_owned());
    for authority in Trust::new(settings)?.extra() {
        builder = builder
            .add_root_certificate(Certificate::from_der(authority.to_vec()).map_err(failed)?);
    }
    let parameters = builder.build().map_err(failed)?;

    const STARTTLS: &str = "MAGPIE_SMTP_STARTTLS";
    let is_wrapped = settings.flag("MAGPIE_SMTP_SSL", true)?;
    let has_starttls = settings.flag(STARTTLS, true)?;
    // A password is never sent in the clear unless the site turns STARTTLS off.
    let is_required =
        settings.get(STARTTLS).is_some() || settings.get("MAGPIE_SMTP_PASSWORD").is_some();
    Ok(if is_wrapped {
        Tls::Wrapper(parameters)
    } else if !has_starttls {
        Tls::None
    } else if is_required {
        Tls::Required(parameters)
    } else {
        Tls::Opportunistic(parameters)
    })
}
