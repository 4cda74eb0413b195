//! Network Mode: this node's keys, what it signs and accepts, and its calls to other nodes.

mod jwt;
mod key_file;
mod peers;
mod settings;

use magpie_core::Policy;
use magpie_core::network::{Network, TokenHash};
use magpie_runtime::Settings;
use magpie_store::SettingError;
use uuid::Uuid;

use self::jwt::OwnKey;
pub(crate) use self::jwt::{JwtFault, PublicKey};
pub(crate) use self::peers::PeerFault;
use self::peers::Peers;
pub use self::peers::check_node_keys;
pub use self::settings::{create_private_key, token_lifetime};
use super::Caller;

/// The name under which a network token can be given as a provider's.
pub(crate) const PROVIDER: &str = "magpie_network";

/// This site as a node. It exists only while the mode is on.
pub(crate) struct OwnNode {
    pub(crate) name: String,
    /// The first one signs.
    keys: Vec<OwnKey>,
    /// The seconds for which an access token works.
    pub(crate) token_lifetime: u64,
    /// The same for a JWT.
    jwt_lifetime: u64,
    pub(crate) peers: Peers,
}

impl OwnNode {
    pub(super) fn new(settings: &Settings) -> Result<Option<Self>, SettingError> {
        if !settings.flag("MAGPIE_NETWORK_ENABLED", false)? {
            return Ok(None);
        }
        let name = settings
            .get("MAGPIE_NETWORK_INSTANCE_NAME")
            .ok_or_else(|| {
                SettingError::new(
                    "MAGPIE_NETWORK_INSTANCE_NAME",
                    "it is needed with MAGPIE_NETWORK_ENABLED",
                )
            })?;
        Ok(Some(Self {
            name: name.to_owned(),
            keys: settings::read_keys(settings)?,
            token_lifetime: token_lifetime(settings)?,
            jwt_lifetime: settings::jwt_lifetime(settings)?,
            peers: Peers::new(settings)?,
        }))
    }

    /// Who holds this token, even if it has expired.
    pub(crate) fn caller(
        &self,
        policy: &Policy,
        hash: TokenHash,
        session_since: Option<u32>,
    ) -> Option<Caller> {
        let token = Network::of(policy).token_holder(&hash)?.token?;
        Some(Caller::Remote {
            token: hash,
            last_second: token.last_second(self.token_lifetime),
            session_since,
        })
    }
}

/// The hash of a text that has the form of an access token.
pub(crate) fn hash_of(token: &[u8]) -> Option<TokenHash> {
    let uuid = Uuid::try_parse_ascii(token.trim_ascii()).ok()?;
    Some(TokenHash::of(uuid.as_bytes()))
}
