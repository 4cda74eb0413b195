//! The providers that the site files and the settings describe.

use std::sync::Arc;
use std::time::Duration;

use magpie_core::Secret;
use magpie_runtime::{Client, Settings, Trust};
use magpie_services::SiteFile;
use magpie_services::program::IdentityProviderEntry;
use magpie_store::SettingError;

use super::endpoints::Endpoints;
use super::openid::OpenId;
use super::provider::{Protocol, Provider};
use super::recency::Recency;
use super::turns::Turns;

const GITHUB: &str = "github";
const WSO2: &str = "wso2";
const TIMEOUT: Duration = Duration::from_secs(10);
const MOST_ANSWER_BYTES: u64 = 1 << 20;

pub(super) fn providers(
    settings: &Settings,
    file: &SiteFile,
) -> Result<Vec<Provider>, SettingError> {
    let trust = Trust::new(settings)?;
    let mut all: Vec<_> = file
        .identity_providers()
        .map(|(name, entry)| openid(name, entry, &trust))
        .collect();
    let built_in = [github(settings, &trust)?, wso2(settings, &trust)?];
    for provider in built_in.into_iter().flatten() {
        if all
            .iter()
            .any(|other| other.name.eq_ignore_ascii_case(&provider.name))
        {
            let setting = format!("{}_CLIENT_ID", provider.name.to_uppercase());
            return Err(SettingError::new(
                setting,
                "a site file has a provider of that name too",
            ));
        }
        all.push(provider);
    }
    Ok(all)
}

fn openid(name: &str, entry: &IdentityProviderEntry, trust: &Trust) -> Provider {
    Provider {
        name: name.to_owned(),
        display_name: entry.display_name.clone(),
        client_id: entry.client_id.clone(),
        client_secret: entry.client_secret.clone(),
        scope: entry.scopes.join(" "),
        client: client(trust.clone()),
        protocol: Protocol::OpenId(Box::new(OpenId::new(entry.clone()))),
        recency: Arc::new(Recency::new(name)),
        sign_in_turns: Turns::new(name),
        token_turns: Turns::new(name),
    }
}

fn github(settings: &Settings, trust: &Trust) -> Result<Option<Provider>, SettingError> {
    let Some(client_id) = settings.get("GITHUB_CLIENT_ID") else {
        return Ok(None);
    };
    let secret = required(settings, "GITHUB_CLIENT_SECRET", "GITHUB_CLIENT_ID")?;
    Ok(Some(Provider {
        name: GITHUB.to_owned(),
        display_name: "GitHub".to_owned(),
        client_id: client_id.to_owned(),
        client_secret: Some(Secret::new(secret)),
        scope: "user:email".to_owned(),
        client: client(trust.clone()),
        protocol: Protocol::GitHub(Endpoints::of_github(settings.get("GITHUB_URL"))),
        recency: Arc::new(Recency::new(GITHUB)),
        sign_in_turns: Turns::new(GITHUB),
        token_turns: Turns::new(GITHUB),
    }))
}

fn wso2(settings: &Settings, trust: &Trust) -> Result<Option<Provider>, SettingError> {
    let Some(client_id) = settings.get("WSO2_CLIENT_ID") else {
        return Ok(None);
    };
    let base = required(settings, "WSO2_HOSTNAME", "WSO2_CLIENT_ID")?;
    let trust = trust
        .clone()
        .with_file(settings, "WSO2_CERTIFICATE_FILE")?
        .with_switch(settings, "WSO2_SSL_VERIFY")?;
    let secret = required(settings, "WSO2_CLIENT_SECRET", "WSO2_CLIENT_ID")?;
    Ok(Some(Provider {
        name: WSO2.to_owned(),
        display_name: "WSO2".to_owned(),
        client_id: client_id.to_owned(),
        client_secret: Some(Secret::new(secret)),
        scope: "openid".to_owned(),
        client: client(trust),
        protocol: Protocol::Wso2(Endpoints::of_wso2(base)),
        recency: Arc::new(Recency::new(WSO2)),
        sign_in_turns: Turns::new(WSO2),
        token_turns: Turns::new(WSO2),
    }))
}

/// A setting that must be there because the setting `given` is.
fn required<'a>(settings: &'a Settings, name: &str, given: &str) -> Result<&'a str, SettingError> {
    settings
        .get(name)
        .ok_or_else(|| SettingError::new(name, format!("it is needed with {given}")))
}

fn client(trust: Trust) -> Client {
    Client::new(trust, TIMEOUT, MOST_ANSWER_BYTES)
}
