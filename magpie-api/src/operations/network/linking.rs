//! Linking an account here to one on another node, with the consent of both.
//!
//! The node that gives the account starts and finishes. The node whose user gains it asks for their consent.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use magpie_core::UserId;
use magpie_core::network::{Network, Node};
use magpie_services::program::network;
use magpie_store::now;
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;
use url::Url;

use crate::operations::error::OperationResult;
use crate::operations::{Context, OperationError};
use crate::routing::SignedIn;

/// How long each side waits for the user.
const SECONDS: u64 = 600;
/// The memos that say when each user last started a link to each node.
const STARTS: &str = "network links";

/// Returns where to send the user for their consent.
pub(crate) fn start(
    SignedIn(user): &SignedIn,
    context: Context<'_>,
    node: &Node,
) -> OperationResult<String> {
    context.refuse_tokens()?;
    let jwt = context
        .own_node()?
        .sign(node, &user.name, None)
        .ok_or(OperationError::Unsigned)?;
    let way_back = format!("{}/network/link", context.config.urls.base);
    let parameters = [
        ("token", jwt.as_str()),
        ("response_type", "id_token"),
        ("redirect_uri", &way_back),
    ];
    let onward = with_parameters(&node.urls.authorization_url, &parameters)?;
    context
        .store()
        .set_memo(STARTS, &start_of(user.id, node), Some(&now()))?;
    Ok(onward)
}

/// Stores the link to which the other node's user has consented. Returns that node's name, and theirs.
pub(crate) fn finish(
    SignedIn(user): &SignedIn,
    context: Context<'_>,
    jwt: &str,
) -> OperationResult<(String, String)> {
    let own = context.own_node()?;
    context.refuse_tokens()?;
    let claims = own.verify(context.policy(), jwt)?;
    let name = claims.user_name()?;
    if claims.requesting_user_name()? != user.name {
        return Err(OperationError::NotAllowed);
    }
    let started: Option<u64> = context
        .store()
        .memo(STARTS, &start_of(user.id, &claims.node))?;
    if started.is_none_or(|started| now() > started + SECONDS) {
        return Err(OperationError::LinkNotStarted);
    }
    context.edit(|draft| network::link(draft, claims.node.user, name, user.id))?;
    Ok((claims.node.name.clone(), name.to_owned()))
}

fn start_of(user: UserId, node: &Node) -> String {
    format!("{user} {}", node.user)
}

/// Another node's request for a link, once its JWT has been checked. It outlasts that, while the user signs in and reads.
#[derive(Serialize, Deserialize)]
pub(crate) struct Wish {
    node: UserId,
    /// Who asks, on that node.
    pub(crate) user_name: String,
    pub(crate) redirect_uri: String,
    made: u64,
}

impl Wish {
    pub(crate) fn check(
        context: Context<'_>,
        jwt: &str,
        response_type: &str,
        redirect_uri: &str,
    ) -> OperationResult<Self> {
        let own = context.own_node()?;
        if response_type != "id_token" {
            return Err(OperationError::MalformedLinking(
                "its response_type is not id_token",
            ));
        }
        let claims = own.verify(context.policy(), jwt)?;
        let wish = Self {
            node: claims.node.user,
            user_name: claims.user_name_unless_consent()?.to_owned(),
            redirect_uri: redirect_uri.to_owned(),
            made: now(),
        };
        wish.node(context)?;
        Ok(wish)
    }

    /// The node that asks, if the way back is one of its own.
    pub(crate) fn node<'a>(&self, context: Context<'a>) -> OperationResult<&'a Node> {
        let node = Network::of(context.policy()).node(self.node);
        let node = node.filter(|node| node.urls.redirect_uris.contains(&self.redirect_uri));
        node.ok_or(OperationError::MalformedLinking(
            "its redirect_uri is not registered for its node",
        ))
    }

    /// As text for a URL or a form, which only this site can have made.
    pub(crate) fn seal(&self, context: Context<'_>) -> String {
        let text = BASE64.encode(serde_json::to_vec(self).unwrap_or_default());
        format!(
            "{text}.{}",
            context.auth.sessions.signature("link wish", &text)
        )
    }

    pub(crate) fn open(context: Context<'_>, sealed: &str) -> OperationResult<Self> {
        context.own_node()?;
        let (text, signature) = sealed.split_once('.').unwrap_or_default();
        let expected = context.auth.sessions.signature("link wish", text);
        let json = BASE64
            .decode(text)
            .ok()
            .filter(|_| expected.as_bytes().ct_eq(signature.as_bytes()).into());
        let wish = json.and_then(|json| serde_json::from_slice::<Self>(&json).ok());
        let wish = wish.filter(|wish| now() <= wish.made + SECONDS);
        wish.ok_or(OperationError::MalformedLinking(
            "it is more than 10 minutes old, or damaged; start again on the other node",
        ))
    }

    /// Returns where to send the user, with their consent.
    pub(crate) fn grant(
        &self,
        SignedIn(user): &SignedIn,
        context: Context<'_>,
    ) -> OperationResult<String> {
        context.refuse_tokens()?;
        let node = self.node(context)?;
        let jwt = context
            .own_node()?
            .sign(node, &user.name, Some(&self.user_name));
        let onward = with_parameters(
            &self.redirect_uri,
            &[("token", &jwt.ok_or(OperationError::Unsigned)?)],
        )?;
        context.write(|transaction| {
            transaction.note(format!(
                "consented to act as {} on node {}",
                self.user_name, node.name
            ));
            Ok::<_, OperationError>(onward)
        })
    }
}

/// The URL keeps the query that it has.
fn with_parameters(url: &str, parameters: &[(&str, &str)]) -> OperationResult<String> {
    let url = Url::parse_with_params(url, parameters);
    Ok(url
        .map_err(|_| OperationError::MalformedLinking("the node's address is not a URL"))?
        .into())
}
