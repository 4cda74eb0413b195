//! Which of GeoServer's paths are OWS endpoints.

use magpie_core::{Permission, fold_name};

use crate::Refusal;
use crate::ows::Protocol;

/// `[WORKSPACE/[LAYER/]]ENDPOINT`
#[derive(Clone, Copy, Default)]
pub(super) struct OwsPath<'a> {
    pub(super) workspace: Option<&'a str>,
    pub(super) layer: Option<&'a str>,
    /// `None` for `ows`, which serves every protocol.
    pub(super) protocol: Option<Protocol>,
    /// The operation that the path itself asks for.
    pub(super) implied: Option<Permission>,
}

/// First segments that are GeoServer's own, and so never a workspace.
const APPLICATIONS: [&str; 4] = ["rest", "web", "ogc", "gwc"];

impl<'a> OwsPath<'a> {
    /// `None` for any other path, which is a route. The empty path is for the caller to settle.
    pub(super) fn parse(names: &[&'a str]) -> Result<Option<Self>, Refusal> {
        let names = without_context(names);
        let is_application = |name: &&str| APPLICATIONS.iter().any(|word| is(name, word));
        for scope_length in 0..=2 {
            let Some((scope, rest)) = names.split_at_checked(scope_length) else {
                break;
            };
            if scope.first().is_some_and(is_application) {
                break;
            }
            if let Some(endpoint) = Self::global(rest)? {
                return Ok(Some(Self {
                    workspace: scope.first().copied(),
                    layer: scope.get(1).copied(),
                    ..endpoint
                }));
            }
        }
        Ok(None)
    }

    /// The endpoint that `names` start with, if they start with one.
    fn global(names: &[&str]) -> Result<Option<Self>, Refusal> {
        let (protocol, tail) = match names {
            [gwc, service, wms, tail @ ..]
                if is(gwc, "gwc") && is(service, "service") && is(wms, "wms") =>
            {
                (Some(Protocol::Wms), tail)
            }
            [first, tail @ ..] if is(first, "ows") => (None, tail),
            [first, tail @ ..] => match Protocol::named(&fold_name(first)) {
                None => return Ok(None),
                protocol => (protocol, tail),
            },
            [] => return Ok(None),
        };
        let implied = match tail {
            [] => None,
            // These two are GetMap with defaults.
            [last]
                if protocol == Some(Protocol::Wms) && (is(last, "reflect") || is(last, "kml")) =>
            {
                Some(Permission::GET_MAP)
            }
            _ => return Err(Refusal::Path("goes on after an OWS endpoint")),
        };
        Ok(Some(Self {
            protocol,
            implied,
            ..Self::default()
        }))
    }
}

/// The path without a first `geoserver`, which the service's URL may or may not include.
pub(super) fn without_context<'a, 'b>(names: &'a [&'b str]) -> &'a [&'b str] {
    match names {
        [first, rest @ ..] if is(first, "geoserver") => rest,
        _ => names,
    }
}

fn is(name: &str, word: &str) -> bool {
    fold_name(name) == word
}
