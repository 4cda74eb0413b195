//! Creating and revoking personal tokens.

use magpie_core::{TokenId, UserId};
use magpie_store::NewToken;

use super::context::Context;
use super::error::OperationResult;
use crate::auth::access_keys::AccessKeyPair;
use crate::routing::Owner;
use crate::views::TokenView;

/// The view has the token's secret, which cannot be shown again.
pub(crate) fn create(
    _: &Owner,
    context: Context<'_>,
    user: UserId,
    new: &NewToken,
) -> OperationResult<TokenView> {
    context.refuse_tokens()?;
    context.write(|transaction| -> OperationResult<_> {
        let (token, secret) = transaction.create_token(user, new)?;
        Ok(TokenView {
            s3: Some(AccessKeyPair::of(&context.auth.sessions, token.id, &secret)),
            ..TokenView::new(transaction.policy(), &token, Some(&secret))
        })
    })
}

pub(crate) fn revoke(
    _: &Owner,
    context: Context<'_>,
    user: UserId,
    token: TokenId,
) -> OperationResult<()> {
    context.write(|transaction| transaction.revoke_token(user, token))
}
