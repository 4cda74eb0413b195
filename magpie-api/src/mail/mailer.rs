//! From a letter in the outbox to a message that the mail server has accepted.

use std::error::Error;

use lettre::message::{Mailbox, MultiPart};
use lettre::transport::smtp::{self, SmtpTransport};
use lettre::{Message, Transport};
use magpie_runtime::Settings;
use magpie_store::program::{Letter, LetterKind, Parcel, RequestNews};
use magpie_store::{SettingError, Store, StoreError, now};
use serde_json::{Value, json};
use uuid::Uuid;

use super::language::language_of;
use super::templates::{self, Templates};
use super::transport::{self, PATIENCE};
use crate::config::Config;
use crate::ui::text::{Language, speaking};

/// How often a server may refuse one message for good before it is given up. That takes two hours,
/// since a server that is wrongly set up refuses in the same words.
const MOST_REFUSALS: u32 = 8;

/// The connection to the site's mail server, and the wording of each mail.
pub struct Mailer {
    transport: SmtpTransport,
    sender: Mailbox,
    templates: Templates,
    /// Who is asked to approve a registration.
    approver: Option<String>,
    /// Who is told of a completed registration.
    notified: Option<String>,
    /// `MAGPIE_SMTP_USER`, which templates may quote.
    smtp_user: String,
    /// `MAGPIE_SMTP_FROM`, which templates may quote.
    smtp_from: Option<String>,
    config: Config,
}

impl Mailer {
    /// `None` if no mail server is set.
    pub fn new(settings: &Settings) -> Result<Option<Self>, SettingError> {
        let config = Config::read(settings)?;
        let templates = Templates::load(settings)?;
        let Some(host) = settings.get("MAGPIE_SMTP_HOST") else {
            if config.has_registration {
                tracing::warn!(
                    "registration is on, but its mail waits until MAGPIE_SMTP_HOST is set"
                );
            }
            return Ok(None);
        };
        let sender = transport::sender(settings, &config.urls.host)?;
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
        Ok(Some(Self {
            transport: transport::build(settings, host, &config.urls.host, &sender)?,
            approver: recipient("APPROVAL", config.registration_steps.approval)?,
            notified: recipient("NOTIFY", config.registration_steps.notice)?,
            smtp_user: transport::user(settings).to_owned(),
            smtp_from: settings.get("MAGPIE_SMTP_FROM").map(str::to_owned),
            sender,
            templates,
            config,
        }))
    }

    /// Sends a sample of one mail, chosen by a part of its setting's name, at once.
    pub fn send_sample(&self, template: &str, recipient: &str) -> Result<(), Box<dyn Error>> {
        let mut letter = Letter::new(templates::kind_named(template)?, "sample", recipient);
        letter.links = vec![Uuid::nil().to_string(); 2];
        letter.group = Some(("sample".to_owned(), "Sample terms.".to_owned()));
        letter.request = Some(RequestNews {
            requester: "sample".to_owned(),
            subject: "service/sample".to_owned(),
            text: "Sample text.".to_owned(),
            until: None,
        });
        let language = self.config.catalogues.default_language();
        let id = Uuid::new_v4().to_string();
        speaking(language, || self.send(&letter, recipient, &id))
    }

    /// Sends what is due, if no other node is doing so.
    pub(crate) fn send_due(&self, store: &Store, node: &str) -> Result<(), StoreError> {
        let next = || Ok::<_, StoreError>(store.waiting_parcels(Letter::QUEUE, now(), 1)?.pop());
        // Taking the lease is a write, so it is not tried while the outbox is empty.
        while next()?.is_some() && store.lease(Letter::QUEUE, node, 2 * PATIENCE.as_secs())? {
            // Another node may have sent that parcel before we got the lease.
            if let Some(parcel) = next()? {
                match self.deliver(store, &parcel) {
                    Ok(()) => store.parcel_arrived(&parcel)?,
                    Err(error) => self.note_failure(store, &parcel, &*error)?,
                }
            }
            store.release(Letter::QUEUE, node)?;
        }
        Ok(())
    }

    /// Puts a parcel off for longer after each attempt, or gives it up.
    fn note_failure(
        &self,
        store: &Store,
        parcel: &Parcel,
        error: &(dyn Error + 'static),
    ) -> Result<(), StoreError> {
        let cause = error.to_string();
        tracing::warn!(id = parcel.id, ?cause, "a mail was not sent");
        let is_refused =
            is_about_the_message(error) && self.transport.test_connection().unwrap_or(false);
        if !is_refused {
            return store.parcel_failed(parcel, &cause, Some(1 << parcel.attempts.min(6)));
        }
        let gives_up = parcel.refusals + 1 >= MOST_REFUSALS;
        let pause = 60 << parcel.refusals.min(6);
        store.parcel_refused(parcel, &cause, (!gives_up).then_some(pause))
    }

    fn deliver(&self, store: &Store, parcel: &Parcel) -> Result<(), Box<dyn Error>> {
        let letter: Letter = serde_json::from_str(&parcel.payload)?;
        if !letter.may_leave(store)? {
            return Ok(());
        }
        let recipient = match letter.kind {
            LetterKind::Approval => self.approver.as_ref(),
            LetterKind::Notify => self.notified.as_ref(),
            _ => Some(&letter.email),
        };
        let recipient = recipient.ok_or("no recipient is set for it")?;
        let language = self.language_for(store, &letter)?;
        speaking(language, || self.send(&letter, recipient, &parcel.id))
    }

    /// The staff read the site's language, whatever that of the user whom the letter is about.
    fn language_for(&self, store: &Store, letter: &Letter) -> Result<&Language, StoreError> {
        let catalogues = &self.config.catalogues;
        let tag = match letter.kind {
            LetterKind::Approval | LetterKind::Notify => None,
            _ => language_of(store, &letter.user_name)?,
        };
        let language = tag.and_then(|tag| catalogues.named(&tag));
        Ok(language.unwrap_or(catalogues.default_language()))
    }

    fn send(&self, letter: &Letter, recipient: &str, id: &str) -> Result<(), Box<dyn Error>> {
        let template = self
            .templates
            .of(letter.kind)
            .ok_or("there is no template for it")?;
        let wording = template.render(&self.variables(letter, recipient))?;
        let body = MultiPart::alternative_plain_html(wording.text, wording.html);
        let message = Message::builder()
            .from(self.sender.clone())
            .to(recipient.parse()?)
            .subject(wording.subject)
            .message_id(Some(format!("<{id}@{}>", self.sender.email.domain())))
            .multipart(body)?;
        self.transport.send(&message)?;
        Ok(())
    }

    /// Everything that a template may use.
    fn variables(&self, letter: &Letter, recipient: &str) -> Value {
        let urls = &self.config.urls;
        let link = |index: usize| letter.links.get(index).map(|token| urls.link(token));
        let (group_name, group_terms) = letter.group.clone().unzip();
        json!({
            "user": {"user_name": letter.user_name, "email": letter.email},
            "request": letter.request,
            "requests_url": format!("{}/ui/requests", urls.base),
            "group_name": group_name,
            "group_terms": group_terms,
            "approval_required": self.config.registration_steps.approval,
            "confirm_url": link(0),
            "approve_url": link(0),
            "decline_url": link(1),
            "magpie_url": urls.base,
            "login_url": format!("{}/ui/login", urls.base),
            "pending_url": format!("{}/ui/users", urls.base),
            "display_url": format!("{}/ui/users", urls.base),
            "email_recipient": recipient,
            "email_datetime": crate::time::format(now()),
            "email_sender": self.sender.email.to_string(),
            "email_user": self.smtp_user,
            "email_from": self.smtp_from,
        })
    }
}

/// Whether the message itself is at fault. A server that is down, or that refuses our password
/// (53x), will be mended, and the mail must still be there then.
fn is_about_the_message(error: &(dyn Error + 'static)) -> bool {
    let Some(error) = error.downcast_ref::<smtp::Error>() else {
        return true;
    };
    let is_about_password = error.status().is_some_and(|it| u16::from(it) / 10 == 53);
    error.is_permanent() && !is_about_password
}
