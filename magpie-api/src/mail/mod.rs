//! Sending the mail that waits in the outbox.

mod limits;
mod templates;

use std::error::Error;
use std::net::IpAddr;
use std::time::Duration;

use lettre::message::{Mailbox, MultiPart};
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::transport::smtp::extension::ClientId;
use lettre::transport::smtp::{self, SmtpTransport};
use lettre::{Message, Transport};
use magpie_runtime::{Settings, Trust};
use magpie_store::program::{Letter, LetterKind, Parcel};
use magpie_store::{SettingError, Store, StoreError, now};
use serde_json::json;

pub(crate) use self::limits::MailLimits;
use self::templates::{MAILS, Template};
use crate::config::Config;

/// How often a server may refuse one message for good before it is given up. That takes two hours, since a server that
/// is wrongly set up refuses in the same words.
const MOST_REFUSALS: u32 = 8;
/// A server may filter a message before it answers, and giving up on it then would send the mail twice.
const PATIENCE: Duration = Duration::from_secs(120);

/// The connection to the site's mail server, and the wording of each mail.
pub struct Mailer {
    transport: SmtpTransport,
    sender: Mailbox,
    templates: Vec<(LetterKind, Template)>,
    approver: Option<String>,
    notified: Option<String>,
    /// The variables that every mail gets.
    variables: serde_json::Value,
    base: String,
}

impl Mailer {
    /// `None` if no mail server is set.
    pub fn new(settings: &Settings) -> Result<Option<Self>, SettingError> {
        let (config, templates) = (Config::read(settings)?, templates::load(settings)?);
        let Some(host) = settings.get("MAGPIE_SMTP_HOST") else {
            if config.has_registration {
                tracing::warn!(
                    "registration is on, but its mail waits until MAGPIE_SMTP_HOST is set"
                );
            }
            return Ok(None);
        };
        let (from, user) = (
            settings.get("MAGPIE_SMTP_FROM"),
            settings.get("MAGPIE_SMTP_USER").unwrap_or("Magpie"),
        );
        let mut sender = match settings
            .parse::<Mailbox>("MAGPIE_SMTP_FROM")?
            .or(user.parse().ok())
        {
            Some(sender) => sender,
            None => format!("magpie@{}", config.urls.host)
                .parse()
                .map_err(|error| SettingError::new("MAGPIE_SMTP_FROM", error))?,
        };
        sender.name = sender
            .name
            .or((!user.contains('@')).then(|| user.to_owned()));
        let mut transport = SmtpTransport::builder_dangerous(host)
            .port(settings.parse("MAGPIE_SMTP_PORT")?.unwrap_or(465));
        transport = transport
            .tls(tls(settings, host)?)
            .timeout(Some(PATIENCE))
            .hello_name(own_name(&config.urls.host));
        if let Some(password) = settings.get("MAGPIE_SMTP_PASSWORD") {
            transport = transport.credentials(
                (
                    from.map_or(user.to_owned(), |_| sender.email.to_string()),
                    password,
                )
                    .into(),
            );
        }
        let recipient = |step: &str, is_needed: bool| {
            let name = format!("MAGPIE_USER_REGISTRATION_{step}_EMAIL_RECIPIENT");
            match settings.parse::<Mailbox>(&name)? {
                None if is_needed && config.has_registration => Err(SettingError::new(
                    name,
                    "it is needed, since that step is on",
                )),
                address => Ok(address.map(|address| address.to_string())),
            }
        };
        let (base, steps) = (config.urls.base.clone(), config.registration_steps);
        let variables = json!({
            "magpie_url": base, "login_url": format!("{base}/ui/login"), "approval_required": steps.approval,
            "pending_url": format!("{base}/ui/users"), "display_url": format!("{base}/ui/users"),
            "email_sender": sender.email.to_string(), "email_user": user, "email_from": from,
        });
        let (approver, notified) = (
            recipient("APPROVAL", steps.approval)?,
            recipient("NOTIFY", steps.notice)?,
        );
        Ok(Some(Self {
            transport: transport.build(),
            sender,
            templates,
            approver,
            notified,
            variables,
            base,
        }))
    }

    /// Sends a sample of one mail, chosen by a part of its setting's name, at once.
    pub fn send_sample(&self, template: &str, recipient: &str) -> Result<(), Box<dyn Error>> {
        let wanted = template.to_uppercase();
        let found = MAILS
            .iter()
            .find(|(_, name, _)| wanted.contains(name) || name.ends_with(&wanted));
        let kind = found
            .ok_or_else(|| {
                format!(
                    "unknown template; expected one of {}",
                    MAILS.map(|it| it.1).join(", ")
                )
            })?
            .0;
        let mut letter = Letter::new(kind, "sample", recipient);
        (letter.links, letter.group) = (
            vec![uuid::Uuid::nil().to_string(); 2],
            Some(("sample".to_owned(), "Sample terms.".to_owned())),
        );
        self.send(&letter, recipient, &uuid::Uuid::new_v4().to_string())
    }

    fn send(&self, letter: &Letter, recipient: &str, id: &str) -> Result<(), Box<dyn Error>> {
        let link = |at: usize| {
            letter
                .links
                .get(at)
                .map(|token| format!("{}/tmp/{token}", self.base))
        };
        let (group_name, group_terms) = letter.group.clone().unzip();
        let mut variables = json!({
            "user": {"user_name": letter.user_name, "email": letter.email},
            "confirm_url": link(0), "approve_url": link(0), "decline_url": link(1), "group_name": group_name, "group_terms": group_terms,
            "email_recipient": recipient, "email_datetime": crate::time::format(now()),
        });
        variables
            .as_object_mut()
            .into_iter()
            .for_each(|all| all.extend(self.variables.as_object().cloned().unwrap_or_default()));
        let template = self
            .templates
            .iter()
            .find(|(kind, _)| *kind == letter.kind)
            .ok_or("there is no template for it")?;
        let wording = template.1.render(&variables)?;
        let message = Message::builder()
            .from(self.sender.clone())
            .to(recipient.parse()?)
            .subject(wording.subject);
        let message = message.message_id(Some(format!("<{id}@{}>", self.sender.email.domain())));
        self.transport
            .send(&message.multipart(MultiPart::alternative_plain_html(
                wording.text,
                wording.html,
            ))?)?;
        Ok(())
    }

    fn deliver(&self, parcel: &Parcel) -> Result<(), Box<dyn Error>> {
        let letter: Letter = serde_json::from_str(&parcel.payload)?;
        let recipient = match letter.kind {
            LetterKind::Approval => self.approver.as_ref(),
            LetterKind::Notify => self.notified.as_ref(),
            _ => Some(&letter.email),
        };
        self.send(
            &letter,
            recipient.ok_or("no recipient is set for it")?,
            &parcel.id,
        )
    }

    /// Sends what is due, if no other node is doing so.
    pub(crate) fn send_due(&self, store: &Store, node: &str) -> Result<(), StoreError> {
        let next = || Ok::<_, StoreError>(store.waiting_parcels(Letter::QUEUE, now(), 1)?.pop());
        while next()?.is_some() && store.lease(Letter::QUEUE, node, 2 * PATIENCE.as_secs())? {
            if let Some(parcel) = next()? {
                match self.deliver(&parcel) {
                    Ok(()) => store.parcel_arrived(&parcel)?,
                    Err(error) => {
                        tracing::warn!(id = parcel.id, cause = ?error.to_string(), "a mail was not sent");
                        let is_refused = is_about_the_message(&*error)
                            && self.transport.test_connection().unwrap_or(false);
                        let pause = if is_refused { 60 } else { 1 } << parcel.attempts.min(6);
                        let gives_up = is_refused && parcel.attempts + 1 >= MOST_REFUSALS;
                        store.parcel_failed(
                            &parcel,
                            &error.to_string(),
                            (!gives_up).then_some(pause),
                        )?;
                    }
                }
            }
            store.release(Letter::QUEUE, node)?;
        }
        Ok(())
    }
}

/// A server that is down, or that refuses our password (53x), will be mended, and the mail must still be there then.
fn is_about_the_message(error: &(dyn Error + 'static)) -> bool {
    error.downcast_ref::<smtp::Error>().is_none_or(|error| {
        error.is_permanent() && error.status().is_none_or(|code| u16::from(code) / 10 != 53)
    })
}

/// How we greet the server (RFC 5321, section 4.1.4). Some refuse the library's default, which is the loopback address.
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
    let (parameters, starttls) = (builder.build().map_err(failed)?, "MAGPIE_SMTP_STARTTLS");
    Ok(
        match (
            settings.flag("MAGPIE_SMTP_SSL", true)?,
            settings
                .get(starttls)
                .map(|_| settings.flag(starttls, true))
                .transpose()?,
        ) {
            (true, _) => Tls::Wrapper(parameters),
            (false, None) if settings.get("MAGPIE_SMTP_PASSWORD").is_none() => {
                Tls::Opportunistic(parameters)
            }
            (false, None | Some(true)) => Tls::Required(parameters),
            (false, Some(false)) => Tls::None,
        },
    )
}
