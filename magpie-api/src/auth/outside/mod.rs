//! Signing in through outside providers: any that speaks OpenID Connect, and GitHub and WSO2.

pub(crate) mod accounts;
mod claims;
mod configured;
mod endpoints;
mod openid;
mod provider;
mod providers;

pub(crate) use self::provider::{Provider, Secrets};
pub(crate) use self::providers::Providers;
