//! Which of GeoServer's paths are OWS endpoints.

use magpie_core::{Permission, fold_name};

use crate::ows::Protocol;

/// First segments that are GeoServer's own applications, which never run an OWS request.
const APPLICATIONS: [&str; 3] = ["rest", "web", "ogc"];
/// First segments under which GeoServer serves static files.
const STATIC_FOLDERS: [&str; 5] = ["schemas", "www", "styles", "openlayers", "openlayers3"];
/// The endpoints of other protocols, which lead to the same dispatcher as `ows` does.
const OTHER_ENDPOINTS: [&str; 3] = ["wcs", "kml", "csw"];

/// A workspace and a layer may stand before an endpoint.
const DEEPEST_SCOPE: usize = 2;

/// The protocols that have endpoints of their own, at which no route is asked about.
pub(super) const FRONT: [Protocol; 3] = [Protocol::Wfs, Protocol::Wms, Protocol::Wps];

pub(super) fn front_protocol(word: &str) -> Option<Protocol> {
    Protocol::named(word).filter(|protocol| FRONT.contains(protocol))
}

/// `[WORKSPACE/[LAYER/]]ENDPOINT`: a path at which GeoServer may run WMS, WFS or WPS.
#[derive(Clone, Copy, Default)]
pub(super) struct OwsPath<'a> {
    pub(super) workspace: Option<&'a str>,
    pub(super) layer: Option<&'a str>,
    /// `None` for an endpoint that serves every protocol.
    pub(super) protocol: Option<Protocol>,
    /// The operation that the path itself asks for.
    pub(super) implied: Option<Permission>,
    pub(super) door: Door,
    /// Whether GeoServer may also take the path for another protocol's endpoint.
    pub(super) may_be_route: bool,
}

/// What kind of endpoint a path is.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Door {
    /// One for WMS, WFS or WPS.
    #[default]
    Front,
    /// The same, followed by segments that we do not know.
    Unknown,
    /// A route that runs one of those protocols if a request asks for it.
    Side,
    /// The same, where WCS is meant unless a request says otherwise.
    Coverages,
    /// The same, where only an XML body can ask: the tile services set `service` themselves.
    Tiles,
    /// The same as `Side`, where `layers` alone asks for a map.
    Kml,
}

impl Door {
    /// Whether the path is a route, whatever else the request is.
    pub(super) fn is_route(self) -> bool {
        !matches!(self, Self::Front | Self::Unknown)
    }
}

impl<'a> OwsPath<'a> {
    /// `None` for a path that is only a route. The empty path is for the caller to settle.
    pub(super) fn parse(names: &[&'a str]) -> Option<Self> {
        let names = without_context(names);
        let first = names.first()?;
        if is(first, "gwc") {
            return Self::of_tile_cache(names);
        }
        if is_any(first, &APPLICATIONS) {
            return None;
        }
        let splits = || (0..=DEEPEST_SCOPE).filter_map(|length| names.split_at_checked(length));
        let front = splits().find_map(|(scope, rest)| Some(Self::front(rest)?.under(scope)));
        let side = || splits().find_map(|(scope, rest)| Some(Self::side(rest)?.under(scope)));
        match front {
            // `schemas/wfs/2.0/wfs.xsd` is a file, unless a workspace is called `schemas`.
            Some(path) if path.door == Door::Unknown && is_any(first, &STATIC_FOLDERS) => {
                Some(Self {
                    door: Door::Side,
                    ..Self::default()
                })
            }
            Some(_) => front,
            None => side(),
        }
    }

    /// The endpoint that a path under `gwc` is.
    fn of_tile_cache(names: &[&str]) -> Option<Self> {
        match names {
            [_, _, wms, ..] if is(wms, "wms") => Self::front(names),
            _ => Self::side(names),
        }
    }

    /// The endpoint of WMS, WFS or WPS that `names` start with, if they start with one.
    fn front(names: &[&str]) -> Option<Self> {
        let (protocol, tail) = match names {
            [gwc, service, wms, tail @ ..]
                if is(gwc, "gwc") && is(service, "service") && is(wms, "wms") =>
            {
                (Some(Protocol::Wms), tail)
            }
            [first, tail @ ..] if is(first, "ows") => (None, tail),
            [first, tail @ ..] => (Some(front_protocol(&fold_name(first))?), tail),
            [] => return None,
        };
        let mut path = Self {
            protocol,
            ..Self::default()
        };
        match tail {
            [] => {}
            // These two are GetMap with defaults.
            [last] if protocol == Some(Protocol::Wms) && is_any(last, &["reflect", "kml"]) => {
                path.implied = Some(Permission::GET_MAP);
            }
            _ => path.door = Door::Unknown,
        }
        Some(path)
    }

    /// The endpoint of another protocol that `names` start with, if they start with one.
    fn side(names: &[&str]) -> Option<Self> {
        let door = match names {
            [gwc, service, ..] if is(gwc, "gwc") && is(service, "service") => Door::Tiles,
            [first, ..] if is(first, "kml") => Door::Kml,
            [only] if is(only, "wcs") => Door::Coverages,
            [first, ..] if is_any(first, &OTHER_ENDPOINTS) => Door::Side,
            _ => return None,
        };
        Some(Self {
            door,
            ..Self::default()
        })
    }

    /// The workspace and the layer of a path that goes on with these words, and the segments after them.
    pub(super) fn around<'n>(
        names: &'n [&'a str],
        words: &[&str],
    ) -> Option<(Self, &'n [&'a str])> {
        let names = without_context(names);
        let is_application = names
            .first()
            .is_some_and(|it| is(it, "gwc") || is_any(it, &APPLICATIONS));
        let deepest_scope = if is_application { 0 } else { DEEPEST_SCOPE };
        (0..=deepest_scope).find_map(|length| {
            let (scope, rest) = names.split_at_checked(length)?;
            let (start, tail) = rest.split_at_checked(words.len())?;
            let fits = start.iter().zip(words).all(|(name, word)| is(name, word));
            fits.then(|| (Self::default().under(scope), tail))
        })
    }

    /// The endpoint under a workspace, and perhaps a layer.
    fn under(mut self, scope: &[&'a str]) -> Self {
        self.may_be_route = scope.iter().any(|name| is_any(name, &OTHER_ENDPOINTS));
        // `default` stands for the default workspace, which may be any. Under the other words, the
        // request runs as a global one.
        let is_workspace = |name: &&str| !is(name, "default") && !is_any(name, &OTHER_ENDPOINTS);
        if scope.first().is_some_and(is_workspace) {
            self.workspace = scope.first().copied();
            self.layer = scope.get(1).copied();
        }
        self
    }

    /// The same endpoint in no workspace, if GeoServer may miss the one in the path. It looks for that in
    /// the path as it was sent, before any decoding.
    pub(super) fn global_reading(self, raw_path: &str) -> Option<Self> {
        let workspace = self.workspace?;
        let mut segments = raw_path.split('/').skip(1).peekable();
        segments.next_if(|first| first.eq_ignore_ascii_case("geoserver"));
        let is_plain = segments.next() == Some(workspace);
        (!is_plain).then_some(Self {
            workspace: None,
            layer: None,
            ..self
        })
    }
}

/// The path without a first `geoserver`, which the service's URL may or may not include.
pub(super) fn without_context<'a, 'b>(names: &'a [&'b str]) -> &'a [&'b str] {
    match names {
        [first, rest @ ..] if is(first, "geoserver") => rest,
        _ => names,
    }
}

pub(super) fn is(name: &str, word: &str) -> bool {
    is_any(name, &[word])
}

#[inline]
fn is_any(name: &str, words: &[&str]) -> bool {
    words.iter().any(|word| name.eq_ignore_ascii_case(word))
        || (!name.is_ascii() && words.contains(&&*fold_name(name)))
}
