//! The JWTs by which nodes vouch for their users.

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::jwk::{AlgorithmParameters, Jwk, ThumbprintHash};
use jsonwebtoken::{Algorithm, EncodingKey, Header, Validation};
use magpie_core::Policy;
use magpie_core::network::{Network, Node};
use magpie_services::program::network::check_remote_name;
use magpie_store::now;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::OwnNode;
use super::peers::PeerFault;

/// By how many seconds two nodes' clocks may differ.
const LEEWAY: u64 = 10;
const LONGEST_JWT: usize = 8192;

pub(super) struct OwnKey {
    private: EncodingKey,
    public: PublicKey,
}

/// A key as a JWK.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct PublicKey {
    pub(super) kty: String,
    /// Its thumbprint (RFC 7638).
    pub(super) kid: String,
    pub(super) n: String,
    pub(super) e: String,
}

impl OwnKey {
    /// `der` is in PKCS#1.
    pub(super) fn new(der: &[u8]) -> Result<Self, String> {
        let private = EncodingKey::from_rsa_der(der);
        let jwk = Jwk::from_encoding_key(&private, Algorithm::RS256)
            .map_err(|error| error.to_string())?;
        let kid = jwk
            .thumbprint(ThumbprintHash::SHA256)
            .map_err(|error| error.to_string())?;
        let AlgorithmParameters::RSA(numbers) = jwk.algorithm else {
            return Err("it is not an RSA key".to_owned());
        };
        let public = PublicKey {
            kty: "RSA".to_owned(),
            kid,
            n: numbers.n,
            e: numbers.e,
        };
        Ok(Self { private, public })
    }
}

/// What another node has signed for us.
pub(crate) struct Claims {
    pub(crate) node: Node,
    pub(crate) all: Map<String, Value>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum JwtFault {
    #[error("the JWT is refused: {0}")]
    Invalid(&'static str),
    #[error("the JWT is of a node that is not registered here")]
    UnknownIssuer,
    #[error(transparent)]
    Peer(#[from] PeerFault),
}

impl Claims {
    /// The user for whom the node vouches.
    pub(crate) fn user_name(&self) -> Result<&str, JwtFault> {
        self.name("user_name").ok_or(JwtFault::Invalid(
            "its user_name is not 1 to 128 printable characters",
        ))
    }

    /// Our user who asked for a link, if this is the consent to one.
    pub(crate) fn requesting_user_name(&self) -> Result<&str, JwtFault> {
        self.name("requesting_user_name")
            .ok_or(JwtFault::Invalid("it has no requesting_user_name"))
    }

    /// As [`Claims::user_name`]. A consent has travelled in a URL, and so must be good for nothing else.
    pub(crate) fn user_name_unless_consent(&self) -> Result<&str, JwtFault> {
        if self.all.contains_key("requesting_user_name") {
            return Err(JwtFault::Invalid("it is the consent to a link"));
        }
        self.user_name()
    }

    fn name(&self, claim: &str) -> Option<&str> {
        self.all
            .get(claim)?
            .as_str()
            .filter(|name| check_remote_name(name).is_ok())
    }
}

impl OwnNode {
    pub(crate) fn public_keys(&self) -> Vec<PublicKey> {
        self.keys.iter().map(|key| key.public.clone()).collect()
    }

    /// Vouches for our user to a node. It has no `iat` or `nbf`, on which Python allows no skew.
    pub(crate) fn sign(
        &self,
        to: &Node,
        user_name: &str,
        requesting_user_name: Option<&str>,
    ) -> Option<String> {
        let key = self.keys.first()?;
        let mut claims = json!({"iss": self.name, "aud": to.name, "exp": now() + self.jwt_lifetime, "user_name": user_name});
        if let Some(name) = requesting_user_name {
            claims
                .as_object_mut()?
                .insert("requesting_user_name".to_owned(), name.into());
        }
        let mut header = Header::new(Algorithm::RS256);
        header.kid = Some(key.public.kid.clone());
        jsonwebtoken::encode(&header, &claims, &key.private).ok()
    }

    /// Checks a JWT. It may wait for its issuer's keys.
    pub(crate) fn verify(&self, policy: &Policy, jwt: &str) -> Result<Claims, JwtFault> {
        let malformed = || JwtFault::Invalid("it is malformed");
        if jwt.len() > LONGEST_JWT {
            return Err(JwtFault::Invalid(
                "it is longer than the limit of 8192 bytes",
            ));
        }
        let header = jsonwebtoken::decode_header(jwt).map_err(|_| malformed())?;
        let unchecked: Map<String, Value> =
            jsonwebtoken::dangerous::insecure_decode_claims(jwt).map_err(|_| malformed())?;
        let issuer = unchecked
            .get("iss")
            .and_then(Value::as_str)
            .ok_or(JwtFault::Invalid("it has no iss"))?;
        let node = Network::of(policy)
            .node_named(issuer)
            .ok_or(JwtFault::UnknownIssuer)?;
        if header.alg != Algorithm::RS256 {
            return Err(JwtFault::Invalid("its algorithm is not RS256"));
        }
        let kid = header.kid.ok_or(JwtFault::Invalid("it names no key"))?;
        let key = self
            .peers
            .key(node, &kid)?
            .ok_or(JwtFault::Invalid("its node does not publish its key"))?;

        let mut validation = Validation::new(Algorithm::RS256);
        validation.leeway = LEEWAY;
        validation.set_audience(&[&self.name]);
        validation.set_required_spec_claims(&["exp", "aud"]);
        let checked = jsonwebtoken::decode(jwt, &key, &validation).map_err(|error| {
            JwtFault::Invalid(match error.kind() {
                ErrorKind::ExpiredSignature => "it has expired; check both nodes' clocks",
                ErrorKind::InvalidAudience => "it is for another node; its sender must register us under our MAGPIE_NETWORK_INSTANCE_NAME",
                ErrorKind::MissingRequiredClaim(_) => "it has no exp or no aud",
                _ => "its signature or its form is wrong",
            })
        })?;
        Ok(Claims {
            node: node.clone(),
            all: checked.claims,
        })
    }
}
