//! One provider's side of the authorization code flow.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use magpie_core::Secret;
use magpie_runtime::{Client, Unanswered, basic};
use magpie_services::program::percent_encode;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::claims::{add_missing, text};
use super::description::Expected;
use super::endpoints::Endpoints;
use super::github;
use super::groups::Mapping;
use super::openid::OpenId;
use super::recency::Recency;
use super::statement::{Occasion, Statement};
use super::turns::Turns;

/// An outside provider, and our registration with it.
pub(crate) struct Provider {
    /// Its name in URLs, and in the names of its users.
    pub(crate) name: String,
    pub(crate) display_name: String,
    pub(super) client_id: String,
    pub(super) client_secret: Option<Secret>,
    pub(super) scope: String,
    pub(super) client: Client,
    pub(super) protocol: Protocol,
    pub(super) recency: Arc<Recency>,
    pub(crate) sign_in_turns: Turns,
    /// Apart from those of sign-ins, so that a flood of bad tokens keeps nobody from signing in.
    pub(super) token_turns: Turns,
}

pub(super) enum Protocol {
    OpenId(Box<OpenId>),
    GitHub(Endpoints),
    Wso2(Endpoints),
}

/// What ties the two halves of one flow together.
pub(crate) struct Secrets {
    pub(crate) redirect_uri: String,
    pub(crate) state: String,
    pub(crate) nonce: String,
    pub(crate) verifier: String,
}

impl Provider {
    pub(super) fn openid(&self) -> Option<&OpenId> {
        match &self.protocol {
            Protocol::OpenId(openid) => Some(openid),
            Protocol::GitHub(_) | Protocol::Wso2(_) => None,
        }
    }

    /// The group mapping for a statement, if the provider has one.
    pub(super) fn mapping<'a>(&'a self, statement: &'a Statement) -> Option<Mapping<'a>> {
        let entry = &self.openid()?.entry;
        (!entry.groups.is_empty()).then(|| Mapping::new(&self.name, entry, statement))
    }

    /// Another subject under which the same person's link may still be stored.
    pub(super) fn former_subject<'a>(&self, claims: &'a Value) -> Option<&'a str> {
        match self.protocol {
            Protocol::GitHub(_) => github::login(claims),
            Protocol::OpenId(_) | Protocol::Wso2(_) => None,
        }
    }

    fn endpoints(&self) -> Result<Endpoints, Unanswered> {
        match &self.protocol {
            Protocol::OpenId(openid) => Ok(openid.description(&self.client)?.endpoints.clone()),
            Protocol::GitHub(endpoints) | Protocol::Wso2(endpoints) => Ok(endpoints.clone()),
        }
    }

    /// Where the browser is sent to sign in.
    pub(crate) fn authorization_url(&self, secrets: &Secrets) -> Result<String, String> {
        let challenge = URL_SAFE_NO_PAD.encode(Sha256::digest(&secrets.verifier));
        let parameters = [
            ("response_type", "code"),
            ("client_id", &self.client_id),
            ("redirect_uri", &secrets.redirect_uri),
            ("scope", &self.scope),
            ("state", &secrets.state),
            ("nonce", &secrets.nonce),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ];
        url::Url::parse_with_params(&self.endpoints()?.authorize, parameters)
            .map(String::from)
            .map_err(|error| error.to_string())
    }

    /// Trades the code for what the provider says of the user.
    pub(crate) fn redeem(&self, code: &str, secrets: &Secrets) -> Result<Statement, Unanswered> {
        let refused = |cause: &str| Unanswered::Refused(cause.to_owned());
        let tokens = self.request_tokens(code, secrets)?;
        let access_token =
            text(&tokens, "access_token").ok_or_else(|| refused("it gave no access token"))?;
        let Some(openid) = self.openid() else {
            let claims = self.user_info(access_token)?;
            return Ok(Statement::fresh(claims, Occasion::SignIn));
        };

        let id_token = text(&tokens, "id_token").ok_or_else(|| refused("it gave no ID token"))?;
        let claims = openid.verify(&self.client, id_token, Expected::token_for(&self.client_id))?;
        let is_for_another_client = text(&claims, "azp").is_some_and(|it| it != self.client_id);
        if text(&claims, "nonce") != Some(&secrets.nonce) || is_for_another_client {
            return Err(refused("the ID token was made for another sign-in"));
        }
        let mut statement = Statement::fresh(claims, Occasion::SignIn);
        if !self.endpoints()?.user_info.is_empty() {
            self.add_user_info(&mut statement, access_token)?;
        }
        Ok(statement)
    }

    /// Some providers keep the address and the groups out of the ID token, whose own claims win.
    /// Others, such as Entra ID, may refuse our access token at their user info.
    fn add_user_info(&self, statement: &mut Statement, token: &str) -> Result<(), Unanswered> {
        let claims = &mut statement.claims;
        let is_bare = text(claims, "preferred_username")
            .or(text(claims, "email"))
            .is_none();
        let cause = match self.user_info(token) {
            Ok(more) if more.get("sub") == claims.get("sub") => {
                add_missing(claims, more);
                return Ok(());
            }
            Ok(_) => "it is of another subject".to_owned(),
            // A passing fault must not leave a new user without their name and address for good.
            Err(fault @ Unanswered::Down(_)) if is_bare => return Err(fault),
            Err(fault) => fault.to_string(),
        };
        let provider = &self.name;
        tracing::warn!(provider, ?cause, "a sign-in does without the user info");
        statement.occasion = Occasion::SignInWithoutUserInfo;
        Ok(())
    }

    fn request_tokens(&self, code: &str, secrets: &Secrets) -> Result<Value, Unanswered> {
        let takes_basic = match &self.protocol {
            Protocol::OpenId(openid) => openid.description(&self.client)?.takes_basic,
            Protocol::GitHub(_) => false,
            Protocol::Wso2(_) => true,
        };
        let fields = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", &secrets.redirect_uri),
            ("code_verifier", &secrets.verifier),
        ];
        self.post(&self.endpoints()?.token, &fields, takes_basic)
    }

    /// Posts a form with our client's credentials.
    pub(super) fn post(
        &self,
        url: &str,
        fields: &[(&str, &str)],
        takes_basic: bool,
    ) -> Result<Value, Unanswered> {
        let mut form = url::form_urlencoded::Serializer::new(String::new());
        form.extend_pairs(fields);

        let authorization;
        let mut headers = vec![("content-type", "application/x-www-form-urlencoded")];
        match self.client_secret.as_ref().map(Secret::expose) {
            Some(secret) if takes_basic => {
                // Both parts are escaped first (RFC 6749, section 2.3.1).
                authorization = basic(&percent_encode(&self.client_id), &percent_encode(secret));
                headers.push(("authorization", &authorization));
            }
            Some(secret) => {
                form.append_pair("client_id", &self.client_id);
                form.append_pair("client_secret", secret);
            }
            None => {
                form.append_pair("client_id", &self.client_id);
            }
        }
        let body = form.finish();
        self.client
            .json("POST", url, &headers, Some(body.as_bytes()))
    }

    /// The user's claims, under the names that OpenID Connect gives them.
    pub(super) fn user_info(&self, access_token: &str) -> Result<Value, Unanswered> {
        let url = self.endpoints()?.user_info;
        let bearer = format!("Bearer {access_token}");
        let authorization = ("authorization", bearer.as_str());
        match &self.protocol {
            Protocol::GitHub(_) => github::claims(&self.client, &url, &bearer),
            Protocol::Wso2(_) => self.client.json("GET", &url, &[authorization], None),
            Protocol::OpenId(_) if url.is_empty() => {
                Err(Unanswered::Refused("it offers no user info".to_owned()))
            }
            Protocol::OpenId(openid) => {
                let accept = ("accept", "application/json, application/jwt");
                let headers = [authorization, accept];
                let body = self.client.success("GET", &url, &headers, None)?;
                self.read_user_info(openid, &body)
            }
        }
    }

    /// User info is JSON, or else a JWT that the provider has signed.
    fn read_user_info(&self, openid: &OpenId, body: &[u8]) -> Result<Value, Unanswered> {
        if let Ok(claims) = serde_json::from_slice(body) {
            return Ok(claims);
        }
        match str::from_utf8(body.trim_ascii()) {
            Ok(jwt) if jsonwebtoken::decode_header(jwt).is_ok() => {
                openid.verify(&self.client, jwt, Expected::user_info_for(&self.client_id))
            }
            _ => Err(Unanswered::Down(
                "the user info is neither JSON nor a signed JWT".to_owned(),
            )),
        }
    }
}
