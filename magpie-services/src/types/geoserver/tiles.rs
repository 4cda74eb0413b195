//! The paths of GeoWebCache, from `gwc/service` on.

use magpie_core::Permission;
use percent_encoding::percent_decode_str;

use crate::Refusal;
use crate::ows::{Message, Names, Protocol, Target};
use crate::questions::ReplyKind;

const LISTING: Target = Target::Index(ReplyKind::Listing);

/// What the path and the operation ask for. `None` if we do not know them.
pub(super) fn target(path: &[&str], message: &Message) -> Result<Option<Target>, Refusal> {
    if !message
        .services
        .iter()
        .all(|it| it.eq_ignore_ascii_case("wmts"))
    {
        return Ok(None);
    }
    let operation = match message.operations.as_slice() {
        [] => None,
        [word] if Protocol::Wmts.operation(word).is_some() => Protocol::Wmts.operation(word),
        _ => return Ok(None),
    };
    let target = match (path, operation) {
        (["wmts"], Some(Permission::GET_CAPABILITIES)) => Some(LISTING),
        // The layers of these are in the query.
        (["wmts"], Some(operation)) => Some(Target::Layers(operation, Names::default())),
        (["gmaps" | "mgmaps" | "ve"], _) => {
            Some(Target::Layers(Permission::GET_MAP, Names::default()))
        }
        (["wmts", "rest", "WMTSCapabilities.xml"] | ["tms"] | ["tms", "1.0.0"], _) => Some(LISTING),
        (["wmts", "rest", layer, rest @ ..], _) => wmts_target(layer, rest)?,
        (["tms", "1.0.0", tile_map] | ["tms", "1.0.0", tile_map, _, _, _], _) => {
            Some(tms_target(tile_map)?)
        }
        (["kml", file], _) => Some(kml_target(file)?),
        (["kml", .., layer, _tile], _) => Some(Target::layer(Permission::GET_MAP, layer)?),
        _ => None,
    };
    // Clients add the operation to an address that already says as much.
    Ok(target.filter(|target| operation.is_none_or(|it| it == target.permission())))
}

/// After the layer come `[STYLE/]SET/Z/ROW/COLUMN[/J/I]`, or `[STYLE/]tilejson/FORMAT`.
fn wmts_target(layer: &str, rest: &[&str]) -> Result<Option<Target>, Refusal> {
    // The patterns are anchored only at the end, so a second `wmts/rest` would start them again.
    let permission = match rest {
        _ if rest.contains(&"rest") => return Ok(None),
        ["tilejson", _] | [_, "tilejson", _] | [_, _, _, _] | [_, _, _, _, _] => {
            Permission::GET_MAP
        }
        [_, _, _, _, _, _] | [_, _, _, _, _, _, _] => Permission::GET_FEATURE_INFO,
        _ => return Ok(None),
    };
    Target::layer(permission, layer).map(Some)
}

/// `LAYER[@SET@EXTENSION]`, which is decoded a second time, as a form is.
fn tms_target(segment: &str) -> Result<Target, Refusal> {
    let spaced = segment.replace('+', " ");
    let decoded = percent_decode_str(&spaced).decode_utf8();
    let decoded = decoded.map_err(|_| Refusal::Path("is not UTF-8"))?;
    Target::layer(
        Permission::GET_MAP,
        decoded.split('@').next().unwrap_or_default(),
    )
}

/// `LAYER[.FORMAT].kml`. A dot may also be a part of the layer's name.
fn kml_target(file: &str) -> Result<Target, Refusal> {
    let without_extension = |name| str::rsplit_once(name, '.').map_or(name, |(stem, _)| stem);
    let mut names = Names::default();
    names.add(without_extension(without_extension(file)))?;
    names.add_possible(without_extension(file))?;
    names.add_possible(file)?;
    Ok(Target::Layers(Permission::GET_MAP, names))
}
