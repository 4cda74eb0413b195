//! Signing in through outside providers: any that speaks OpenID Connect, and GitHub and WSO2.

mod access_tokens;
pub(crate) mod accounts;
mod claims;
mod configured;
mod description;
mod endpoints;
mod github;
mod groups;
mod introspection;
mod names;
mod openid;
mod provider;
mod providers;
mod recency;
mod statement;
mod turns;

pub(crate) use self::provider::{Provider, Secrets};
pub(crate) use self::providers::Providers;
pub(super) use self::turns::LONGEST_WAIT;
