//! The session cookie.

use std::collections::HashMap;
use std::num::NonZeroU64;

use actix_http::header::HeaderMap;
use hmac::{Hmac, KeyInit, Mac};
use magpie_core::{Policy, Ticket, TicketKey, User};
use magpie_runtime::Settings;
use magpie_store::{SettingError, now};
use sha2::Sha256;

use super::caller::Caller;
use super::cookies::cookies;
use super::site_secret;
use crate::sharded::Sharded;

/// How many verified cookies each worker remembers.
const MOST_REMEMBERED: usize = 2048;
/// The longest cookie that is remembered. A ticket can carry data of any length.
const LONGEST_REMEMBERED: usize = 256;
/// How many session cookies of one request are tried, since each can cost a signature check.
const MOST_TRIED: usize = 8;

/// `Secure` depends on the request, and is added to each cookie as it leaves.
const ATTRIBUTES: &str = "Path=/; HttpOnly; SameSite=Lax";

/// Issues and checks session cookies.
pub(crate) struct Sessions {
    /// The name of the cookie.
    pub(crate) name: String,
    key: TicketKey,
    /// Cookies whose signature is right. The map's hash is keyed, so the time of a lookup tells
    /// nothing of them.
    signed: Sharded<HashMap<Box<str>, Ticket>>,
    signer: Hmac<Sha256>,
    /// The seconds for which a ticket holds, if it expires at all.
    lifetime: Option<u64>,
}

impl Sessions {
    pub(crate) fn new(settings: &Settings) -> Result<Self, SettingError> {
        let name = settings.get("MAGPIE_COOKIE_NAME").unwrap_or("auth_tkt");
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte);
        if !name.bytes().all(is_allowed) {
            return Err(SettingError::new(
                "MAGPIE_COOKIE_NAME",
                "expected letters, digits and _ - .",
            ));
        }
        let secret = site_secret::read(settings)?;
        Ok(Self {
            name: name.to_owned(),
            signer: Hmac::new_from_slice(secret.expose().as_bytes())
                .map_err(|error| SettingError::new(site_secret::SETTING, error))?,
            key: TicketKey::new(secret),
            signed: Sharded::default(),
            lifetime: settings
                .parse::<NonZeroU64>("MAGPIE_COOKIE_EXPIRE")?
                .map(u64::from),
        })
    }

    /// The signed and unexpired tickets of a request. A browser may hold several, for different
    /// domains.
    pub(crate) fn tickets(
        &self,
        headers: &HeaderMap,
        now: fn() -> u64,
    ) -> impl Iterator<Item = Ticket> {
        let values = cookies(headers)
            .filter(|(name, _)| *name == self.name)
            .take(MOST_TRIED);
        let tickets = values.filter_map(|(_, value)| self.signed_ticket(value));
        tickets.filter(move |ticket| {
            self.lifetime
                .is_none_or(|lifetime| ticket.age(now()) <= lifetime)
        })
    }

    /// Only the signature is remembered. The ticket's age and its user are checked on every
    /// request.
    fn signed_ticket(&self, value: &str) -> Option<Ticket> {
        let mut signed = self.signed.own();
        if let Some(ticket) = signed.get(value) {
            return Some(*ticket);
        }
        let ticket = self.key.verify(value)?;
        if signed.len() >= MOST_REMEMBERED {
            signed.clear();
        }
        if value.len() <= LONGEST_REMEMBERED {
            signed.insert(value.into(), ticket);
        }
        Some(ticket)
    }

    /// The `Set-Cookie` value that carries a ticket.
    pub(crate) fn cookie(&self, ticket: Ticket) -> String {
        let lifetime = self
            .lifetime
            .map(|seconds| format!("; Max-Age={seconds}"))
            .unwrap_or_default();
        format!(
            "{}={}; {}{lifetime}",
            self.name,
            self.key.sign(ticket),
            ATTRIBUTES
        )
    }

    /// The `Set-Cookie` value that signs a user in as of now.
    pub(crate) fn cookie_for(&self, user: &User) -> String {
        self.cookie(fresh_ticket(user))
    }

    /// The same for a caller as they are now. That of a remote user ends with their token.
    pub(crate) fn cookie_of(&self, caller: Caller, policy: &Policy) -> Option<String> {
        let mut ticket = fresh_ticket(caller.standing(policy)?.user()?);
        if let Caller::Remote { token, .. } = caller {
            ticket.network_token = Some(token);
        }
        Some(self.cookie(ticket))
    }

    /// The `Set-Cookie` value of another cookie of ours, which lasts for so many seconds.
    pub(crate) fn passing_cookie(&self, name: &str, value: &str, seconds: u64) -> String {
        format!("{name}={value}; {}; Max-Age={seconds}", ATTRIBUTES)
    }

    /// What only a holder of the site's secret can derive from `text`. Each `purpose` gives
    /// another.
    pub(crate) fn signature(&self, purpose: &str, text: &str) -> String {
        let mut signer = self.signer.clone();
        signer.update(purpose.as_bytes());
        signer.update(&[0]);
        signer.update(text.as_bytes());
        hex::encode(signer.finalize().into_bytes())
    }

    /// Whether a tenth of the life of the caller's cookie has passed, so that it should be issued afresh.
    pub(crate) fn is_due(&self, caller: Caller) -> bool {
        let known = self.lifetime.zip(caller.session_since());
        known.is_some_and(|(lifetime, since)| now().saturating_sub(since.into()) > lifetime / 10)
    }

    /// The `Set-Cookie` values that sign out. Python Magpie and JupyterHub also set the cookie for
    /// the whole domain.
    pub(crate) fn clearing(&self, host: &str) -> [String; 2] {
        let cleared = format!(
            "{}=; {}; Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT",
            self.name, ATTRIBUTES
        );
        [cleared.clone(), format!("{cleared}; Domain={host}")]
    }
}

fn fresh_ticket(user: &User) -> Ticket {
    let now = u32::try_from(now()).unwrap_or(u32::MAX);
    // A ticket from before `sessions_from` is void, and that time may lie just ahead.
    Ticket::new(user.id, now.max(user.sessions_from))
}
