//! The paths of MapServer, QGIS Server and MapProxy, each matched from end to end.

use magpie_core::{Permission, Resource};

use super::layers;
use super::registered::Registered;
use crate::ows::api::stem;
use crate::ows::{Names, Target};
use crate::questions::ReplyKind;
use crate::{Refusal, RefusalForm, Request};

/// What kind of place a path is in.
#[derive(Clone, Copy)]
pub(super) enum Place<'a> {
    /// Where parameters say what is wanted.
    Endpoint,
    /// With the whole path.
    Tiles(&'a [&'a str]),
    /// With the segments after the API's root.
    Api(&'a [&'a str]),
    Unknown,
}

impl<'a> Place<'a> {
    /// `pinned_map` gives the `MAP` in the service's URL.
    pub(super) fn of(names: &'a [&'a str], pinned_map: impl FnOnce() -> Option<String>) -> Self {
        match names {
            // MapProxy has its endpoint under these words.
            [] | ["service" | "ows" | "wms"] => Self::Endpoint,
            ["wmts" | "tms" | "tiles" | "kml", ..] => Self::Tiles(names),
            ["wfs3" | "ogcapi", rest @ ..] => Self::Api(rest),
            [root] if matches!(stem(root), "wfs3" | "ogcapi") => Self::Api(&[]),
            // MapServer takes the project from the path.
            [project, "ogcapi", rest @ ..] if pinned_map().as_deref() == Some(project) => {
                Self::Api(rest)
            }
            _ => Self::Unknown,
        }
    }
}

/// What a path of MapProxy asks for. `None` if it is none that we know.
pub(super) fn tile_target(
    request: &Request,
    path: &[&str],
    service: Resource,
) -> Result<Option<Target>, Refusal> {
    let (kind, rest) = match path {
        _ if !request.is_read() => return Ok(None),
        ["wmts", "1.0.0", "WMTSCapabilities.xml"]
        | ["tms" | "tiles"]
        | ["tms" | "tiles", "1.0.0"] => {
            return Ok(Some(Target::Index(ReplyKind::Listing)));
        }
        [kind @ ("tms" | "tiles"), "1.0.0", rest @ ..] | [kind, rest @ ..] => (*kind, rest),
        [] => return Ok(None),
    };
    // MapProxy searches a path for its patterns, and would start again at one of these.
    let is_reserved = |name: &&str| name.ends_with("wmts") || name.contains("1.0.0");
    let Some((layer, rest)) = rest.split_first().filter(|_| !rest.iter().any(is_reserved)) else {
        return Ok(None);
    };
    let grid = match (kind, rest) {
        ("wmts", [_, place @ ..]) if is_place(place, 3) => {
            return Target::layer(Permission::GET_MAP, layer).map(Some);
        }
        ("wmts", [_, place @ ..]) if is_place(place, 5) => {
            return Target::layer(Permission::GET_FEATURE_INFO, layer).map(Some);
        }
        ("wmts", _) => return Ok(None),
        (_, place) if place.is_empty() || is_place(place, 3) => "",
        (_, [grid, place @ ..]) if place.is_empty() || is_place(place, 3) => grid,
        _ => return Ok(None),
    };
    let names = names_with_grid(layer, grid, service)?;
    Ok(Some(Target::Layers(Permission::GET_MAP, names)))
}

/// Whether the segments are so many numbers, of which the last has a file's extension.
fn is_place(segments: &[&str], count: usize) -> bool {
    let is_number = |text: &str| text.parse::<i64>().is_ok();
    let Some((last, others)) = segments.split_last() else {
        return false;
    };
    segments.len() == count
        && others.iter().all(|segment| is_number(segment))
        && last
            .split_once('.')
            .is_some_and(|(number, _)| is_number(number))
}

/// Outside WMTS, MapProxy looks a layer up as `LAYER_GRID`, wherever the path puts the slash. So
/// `secret_EPSG4326` is `secret`, and `a/b_EPSG4326` is `a_b`.
fn names_with_grid(layer: &str, grid: &str, service: Resource) -> Result<Names, Refusal> {
    let mut names = Names::default();
    names.add(layer)?;
    let joined = format!("{layer}_{grid}");
    let shortest = if layers::exists(layer, &Registered::under(service)) {
        layer.len() + 1
    } else {
        1
    };
    for (end, _) in joined
        .match_indices('_')
        .filter(|(end, _)| *end >= shortest)
    {
        names.add_possible(joined.get(..end).unwrap_or_default())?;
    }
    if !grid.is_empty() {
        names.add_possible(&joined)?;
    }
    Ok(names)
}

pub(super) fn refusal_form(request: &Request) -> RefusalForm {
    let mut segments = request.path().split('/').skip(1).map(stem);
    match (segments.next(), segments.next()) {
        (Some("wfs3" | "ogcapi"), _) | (_, Some("ogcapi")) => RefusalForm::Json,
        (Some("tms" | "tiles"), _) => RefusalForm::Tms,
        _ => RefusalForm::of_query(request, None),
    }
}
