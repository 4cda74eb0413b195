//! The session cookie.

use std::collections::HashMap;
use std::io::{self, Write};
use std::num::NonZeroU64;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use actix_http::header::{COOKIE, HeaderMap};
use hmac::{Hmac, KeyInit, Mac};
use magpie_core::{Secret, Ticket, TicketKey, User};
use magpie_runtime::Settings;
use magpie_store::program::random_secret;
use magpie_store::{SettingError, now};
use sha2::Sha256;

use crate::config::Config;
use crate::sharded::Sharded;

/// By each worker.
const MOST_REMEMBERED: usize = 2048;

pub(crate) struct Sessions {
    pub(crate) name: String,
    key: TicketKey,
    /// Cookies whose signature is right. The map's hash is keyed, so the time of a lookup tells nothing of them.
    signed: Sharded<HashMap<Box<str>, Ticket>>,
    signer: Hmac<Sha256>,
    lifetime: Option<u64>,
    attributes: &'static str,
}

/// Every cookie of a request, as name and value. One that is not UTF-8 hides no other.
pub(crate) fn cookies(headers: &HeaderMap) -> impl Iterator<Item = (&str, &str)> {
    let pairs = headers
        .get_all(COOKIE)
        .flat_map(|line| cookie_pairs(line.as_bytes()));
    pairs.filter_map(|pair| std::str::from_utf8(pair).ok()?.split_once('='))
}

/// The `name=value` parts of one `Cookie` header.
pub(crate) fn cookie_pairs(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b';', line).chain([line.len()]);
    ends.filter_map(move |end| line.get(std::mem::replace(&mut start, end + 1)..end))
        .map(<[u8]>::trim_ascii)
}

impl Sessions {
    pub(crate) fn new(settings: &Settings, config: &Config) -> Result<Self, SettingError> {
        let name = settings.get("MAGPIE_COOKIE_NAME").unwrap_or("auth_tkt");
        if !name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte))
        {
            return Err(SettingError::new(
                "MAGPIE_COOKIE_NAME",
                "expected letters, digits and _ - .",
            ));
        }
        let secret = settings
            .secret("MAGPIE_SECRET")
            .map_or_else(|| generated_secret(settings), Ok)?;
        if secret.expose().len() < 16 {
            tracing::warn!(
                "MAGPIE_SECRET is short enough to guess, and whoever does can sign in as anyone"
            );
        }
        let is_secure = config.urls.base.starts_with("https:");
        Ok(Self {
            name: name.to_owned(),
            signer: Hmac::new_from_slice(secret.expose().as_bytes())
                .map_err(|error| SettingError::new("MAGPIE_SECRET", error))?,
            key: TicketKey::new(secret),
            signed: Sharded::default(),
            lifetime: settings
                .parse::<NonZeroU64>("MAGPIE_COOKIE_EXPIRE")?
                .map(u64::from),
            attributes: if is_secure {
                "Path=/; HttpOnly; SameSite=Lax; Secure"
            } else {
                "Path=/; HttpOnly; SameSite=Lax"
            },
        })
    }

    /// The signed and unexpired tickets of a request. A browser may hold several, for different domains.
    pub(crate) fn tickets(
        &self,
        headers: &HeaderMap,
        now: fn() -> u64,
    ) -> impl Iterator<Item = Ticket> {
        let values = cookies(headers)
            .filter(|(name, _)| *name == self.name)
            .take(8);
        let tickets = values.filter_map(|(_, value)| self.signed_ticket(value));
        tickets.filter(move |ticket| {
            self.lifetime
                .is_none_or(|lifetime| ticket.age(now()) <= lifetime)
        })
    }

    /// Only the signature is remembered. The ticket's age and its user are checked on every request.
    fn signed_ticket(&self, value: &str) -> Option<Ticket> {
        let mut signed = self.signed.own();
        signed.get(value).copied().or_else(|| {
            let ticket = self.key.verify(value)?;
            if signed.len() >= MOST_REMEMBERED {
                signed.clear();
            }
            // A ticket can carry data of any length.
            if value.len() <= 256 {
                signed.insert(value.into(), ticket);
            }
            Some(ticket)
        })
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
            self.attributes
        )
    }

    /// The `Set-Cookie` value that signs a user in as of now.
    pub(crate) fn cookie_for(&self, user: &User) -> String {
        self.cookie(Ticket::new(
            user.id,
            u32::try_from(now())
                .unwrap_or(u32::MAX)
                .max(user.sessions_from),
        ))
    }

    /// The `Set-Cookie` value of another cookie of ours, which lasts for so many seconds.
    pub(crate) fn passing_cookie(&self, name: &str, value: &str, seconds: u64) -> String {
        format!("{name}={value}; {}; Max-Age={seconds}", self.attributes)
    }

    /// What only a holder of the site's secret can derive from `text`. Each `purpose` gives another.
    pub(crate) fn signature(&self, purpose: &str, text: &str) -> String {
        hex::encode(
            self.signer
                .clone()
                .chain_update(purpose)
                .chain_update([0])
                .chain_update(text)
                .finalize()
                .into_bytes(),
        )
    }

    /// Whether a tenth of the ticket's life has passed, so that it should be issued afresh.
    pub(crate) fn is_due(&self, ticket: Ticket) -> bool {
        self.lifetime
            .is_some_and(|lifetime| ticket.age(now()) > lifetime / 10)
    }

    /// The `Set-Cookie` values that sign out. Python Magpie and JupyterHub also set the cookie for the whole domain.
    pub(crate) fn clearing(&self, host: &str) -> [String; 2] {
        let cleared = format!(
            "{}=; {}; Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT",
            self.name, self.attributes
        );
        [cleared.clone(), format!("{cleared}; Domain={host}")]
    }
}

fn generated_secret(settings: &Settings) -> Result<Secret, SettingError> {
    let path = settings.data_folder()?.join("secret");
    if settings.database_url()?.is_postgres() {
        tracing::warn!(
            "MAGPIE_SECRET is not set, so the sessions of this node are not accepted by any other"
        );
    }
    read_or_create(&path).map_err(|error| {
        SettingError::new(
            "MAGPIE_SECRET",
            format!("it is not set, and {}: {error}", path.display()),
        )
    })
}

fn read_or_create(path: &Path) -> io::Result<Secret> {
    if !path.try_exists()? {
        // Written aside and then linked, so that the file is never seen half done and a racing process's one is kept.
        let draft = path.with_extension(std::process::id().to_string());
        let mut file = std::fs::File::options()
            .write(true)
            .create(true)
            .truncate(true)
            .mode(0o600)
            .open(&draft)?;
        let written = file
            .write_all(
                random_secret()
                    .map_err(io::Error::other)?
                    .expose()
                    .as_bytes(),
            )
            .and_then(|()| file.sync_all());
        let linked = written.and_then(|()| std::fs::hard_link(&draft, path));
        std::fs::remove_file(draft)?;
        linked.or_else(|error| {
            if error.kind() == io::ErrorKind::AlreadyExists {
                Ok(())
            } else {
                Err(error)
            }
        })?;
    }
    match std::fs::read_to_string(path)?.trim() {
        "" => Err(io::Error::other("the file is empty")),
        text => Ok(Secret::new(text)),
    }
}
