//! Finding a request's target in an address that someone has pasted.

use magpie_core::Policy;
use magpie_runtime::Settings;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use super::{Config, GatewayRoute, Urls};

/// What a browser shows plain, but sends escaped.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ');

/// `/SERVICE/PATH?QUERY` out of an address, for a command that may lack the server's settings.
pub fn pasted_target(settings: &Settings, policy: &Policy, text: &str) -> String {
    let config = Config::read(settings).ok();
    target_in(config.as_ref().map(|config| &config.urls), policy, text)
}

impl Urls {
    /// `/SERVICE/PATH?QUERY` out of an address, with or without its scheme, its host and any prefix.
    pub(crate) fn pasted_target(&self, policy: &Policy, text: &str) -> String {
        target_in(Some(self), policy, text)
    }
}

fn target_in(urls: Option<&Urls>, policy: &Policy, text: &str) -> String {
    let text = unwrapped(text.trim());
    let text = text.split('#').next().unwrap_or_default();
    let (address, query) = text.split_at(text.find('?').unwrap_or(text.len()));
    let is_service = |name: &str| {
        let name = percent_decode_str(name).decode_utf8_lossy();
        policy.service_named(&name).is_some()
    };
    let first_of = |path: &str| path.split('/').nth(1).unwrap_or_default().to_owned();

    let after_scheme = address
        .split_once("://")
        .filter(|(scheme, _)| !scheme.contains('/'));
    let (path, had_host) = match after_scheme.map_or(address, |(_, rest)| rest) {
        path if path.starts_with('/') => (path.to_owned(), false),
        rest if after_scheme.is_none() && is_service(&first_of(&format!("/{rest}"))) => {
            (format!("/{rest}"), false)
        }
        rest => (
            rest.trim_start_matches(|character| character != '/')
                .to_owned(),
            true,
        ),
    };
    let usual_root = GatewayRoute::ALL.iter().find_map(|route| {
        let root = format!("/ows/{}/", route.word());
        Some(path.find(&root)? + root.len() - 1)
    });
    let start = if let Some((_, length)) = urls.and_then(|urls| urls.gateway_route(&path)) {
        length
    } else if is_service(&first_of(&path)) && !had_host {
        0
    } else if let Some(end) = usual_root {
        end
    } else {
        // A front proxy may serve the gateway under a prefix that we are not told of.
        let mut slashes = path.match_indices('/').map(|(offset, _)| offset);
        let at_service =
            slashes.find(|offset| had_host && is_service(&first_of(path.split_at(*offset).1)));
        at_service.unwrap_or(0)
    };
    utf8_percent_encode(&[path.split_at(start).1, query].concat(), ESCAPED).to_string()
}

/// Mail and chat put addresses between these.
fn unwrapped(text: &str) -> &str {
    let pairs = [('<', '>'), ('"', '"'), ('\'', '\''), ('`', '`')];
    let inside = |(opening, closing)| {
        text.strip_prefix::<char>(opening)?
            .strip_suffix::<char>(closing)
    };
    pairs.into_iter().find_map(inside).unwrap_or(text)
}
