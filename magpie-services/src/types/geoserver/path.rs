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

fn is(name: &str, word: &str) -> bool {
    fold_name(name) == word
}

pub(super) fn without_context<'a, 'b>(names: &'a [&'b str]) -> &'a [&'b str] {
    names
        .split_first()
        .filter(|(first, _)| is(first, "geoserver"))
        .map_or(names, |(_, rest)| rest)
}

impl<'a> OwsPath<'a> {
    /// `None` for any other path, which is a route. The empty path is for the caller to settle.
    pub(super) fn parse(names: &[&'a str]) -> Result<Option<Self>, Refusal> {
        let names = without_context(names);
        for (scope, rest) in (0..=2).filter_map(|length| names.split_at_checked(length)) {
            if scope.first().is_some_and(|first| {
                ["rest", "web", "ogc", "gwc"]
                    .iter()
                    .any(|word| is(first, word))
            }) {
                break;
            }
            let (protocol, tail) = match rest {
                [gwc, service, wms, tail @ ..]
                    if is(gwc, "gwc") && is(service, "service") && is(wms, "wms") =>
                {
                    (Some(Protocol::Wms), tail)
                }
                [first, tail @ ..] if is(first, "ows") => (None, tail),
                [first, tail @ ..] => match Protocol::named(&fold_name(first)) {
                    None => continue,
                    protocol => (protocol, tail),
                },
                [] => continue,
            };
            let implied = match tail {
                [] => None,
                [last]
                    if protocol == Some(Protocol::Wms)
                        && (is(last, "reflect") || is(last, "kml")) =>
                {
                    Some(Permission::GET_MAP)
                }
                _ => return Err(Refusal::Path("goes on after an OWS endpoint")),
            };
            return Ok(Some(Self {
                workspace: scope.first().copied(),
                layer: scope.get(1).copied(),
                protocol,
                implied,
            }));
        }
        Ok(None)
    }
}
