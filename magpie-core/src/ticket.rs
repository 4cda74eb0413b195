//! The session ticket, in the `auth_tkt` format that Python Magpie and other holders of the secret
//! read.

use sha2::{Digest, Sha512};
use subtle::ConstantTimeEq;

use crate::network::{Network, TokenHash};
use crate::{Policy, Principal, Secret, UserId};

/// The user data of every ticket, which tells Python that the id is a number.
const DATA: &str = "userid_type:int";
/// What stands before the hash of a network token, among the tokens of a ticket.
const OF_NETWORK: &str = "magpie_network_";
/// The length of a SHA-512 hash in hexadecimal digits.
const DIGEST_LENGTH: usize = 128;

/// What a session cookie says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ticket {
    /// Who signed in.
    pub user: UserId,
    /// When, in Unix time.
    pub issued: u32,
    /// The network token that it was traded for, and with which it ends.
    #[doc(hidden)]
    pub network_token: Option<TokenHash>,
}

impl Ticket {
    /// The ticket of a user who signed in at that Unix time.
    pub const fn new(user: UserId, issued: u32) -> Self {
        Self {
            user,
            issued,
            network_token: None,
        }
    }

    /// Seconds since it was issued, at the Unix time `now`.
    pub fn age(self, now: u64) -> u64 {
        now.saturating_sub(self.issued.into())
    }

    /// Whom it stands for, unless that user is gone, disabled or anonymous, or has ended their
    /// sessions since, or the network token that it was traded for is gone.
    ///
    /// ```
    /// # use magpie_core::*;
    /// # let mut policy = Policy::new();
    /// # let ann = UserId::new(1);
    /// # let staff = GroupId::new(1);
    /// # let [tds, climate, secret] = [1, 2, 3].map(ResourceId::new);
    /// # for change in [
    /// #     Change::CreateUser(User::new(ann, "ann", "ann@example.org")),
    /// #     Change::CreateGroup(Group::new(staff, "staff")),
    /// #     Change::AddMember(ann, staff),
    /// #     Change::create_service(tds, "tds", Service::new("thredds", "http://localhost:8080")),
    /// #     Change::create_resource(climate, tds, "climate", ResourceType::Directory),
    /// #     Change::create_resource(secret, climate, "secret.nc", ResourceType::File),
    /// # ] { policy.apply(&change)?; }
    /// let ticket = Ticket::new(ann, 1_700_000_000);
    /// assert!(ticket.principal(&policy).is_some());
    /// policy.apply(&Change::DeleteUser(ann))?;
    /// assert!(ticket.principal(&policy).is_none());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn principal(self, policy: &Policy) -> Option<Principal<'_>> {
        let principal = policy.principal(self.user)?;
        let user = principal.user()?;
        let counts =
            !principal.is_anonymous() && !user.disabled && self.issued >= user.sessions_from;
        let has_its_token = self.network_token.is_none_or(|hash| {
            let holder = Network::of(policy).token_holder(&hash);
            holder.is_some_and(|remote| remote.acts_as() == self.user)
        });
        (counts && has_its_token).then_some(principal)
    }
}

/// Signs and checks tickets with the site's secret.
///
/// ```
/// use magpie_core::{Secret, Ticket, TicketKey, UserId};
///
/// let key = TicketKey::new(Secret::new("a long random secret"));
/// let ticket = Ticket::new(UserId::new(42), 1_700_000_000);
/// assert_eq!(key.verify(&key.sign(ticket)), Some(ticket));
/// ```
#[derive(Clone, Debug)]
pub struct TicketKey(Secret);

impl TicketKey {
    /// The key of a site whose `MAGPIE_SECRET` is `secret`.
    pub fn new(secret: Secret) -> Self {
        Self(secret)
    }

    /// The cookie value for a ticket.
    pub fn sign(&self, ticket: Ticket) -> String {
        let tokens = ticket
            .network_token
            .map(|hash| format!("{OF_NETWORK}{hash}"))
            .unwrap_or_default();
        let after_tokens = if tokens.is_empty() { "" } else { "!" };
        let digest = self.digest(ticket.issued, &ticket.user.to_string(), &tokens, DATA);
        format!(
            "{}{:08x}{}!{tokens}{after_tokens}{DATA}",
            String::from_utf8_lossy(&digest),
            ticket.issued,
            ticket.user
        )
    }

    /// The ticket in a cookie value, if it was signed with this key. Its age is for the caller to
    /// judge.
    pub fn verify(&self, value: &str) -> Option<Ticket> {
        let value = value
            .strip_prefix('"')
            .and_then(|value| value.strip_suffix('"'))
            .unwrap_or(value);
        // The form is DIGEST TIME ID ! [TOKENS !] DATA, without the blanks.
        let (digest, rest) = value.split_at_checked(DIGEST_LENGTH)?;
        let (time, rest) = rest.split_at_checked(8)?;
        let (id, rest) = rest.split_once('!')?;
        let (tokens, data) = rest.split_once('!').unwrap_or(("", rest));
        let mut issued = [0; 4];
        hex::decode_to_slice(time, &mut issued).ok()?;
        let mut ticket = Ticket::new(UserId::new(id.parse().ok()?), u32::from_be_bytes(issued));
        if let Some(hash) = tokens
            .split(',')
            .find_map(|token| token.strip_prefix(OF_NETWORK))
        {
            ticket.network_token = Some(hash.parse().ok()?);
        }
        let is_signed = bool::from(
            self.digest(ticket.issued, id, tokens, data)
                .ct_eq(digest.as_bytes()),
        );
        (is_signed && data.split('|').any(|item| item == DATA)).then_some(ticket)
    }

    fn digest(&self, issued: u32, id: &str, tokens: &str, data: &str) -> [u8; DIGEST_LENGTH] {
        let secret = self.0.expose().as_bytes();
        // The format signs the client's IPv4 address. Zeros leave the ticket good from anywhere.
        let any_address = [0; 4];
        let inner = hex_sha512(&[
            &any_address,
            &issued.to_be_bytes(),
            secret,
            id.as_bytes(),
            &[0],
            tokens.as_bytes(),
            &[0],
            data.as_bytes(),
        ]);
        hex_sha512(&[&inner, secret])
    }
}

fn hex_sha512(parts: &[&[u8]]) -> [u8; DIGEST_LENGTH] {
    let mut hasher = Sha512::new();
    for part in parts {
        hasher.update(part);
    }
    let mut text = [0; DIGEST_LENGTH];
    // The only failure is a wrong length, and 64 bytes are 128 digits.
    _ = hex::encode_to_slice(hasher.finalize(), &mut text);
    text
}
