//! QGIS Server's GetPrint, whose keys may be about one map of the layout, as in `map1:LAYERS`.

use super::names::trim;
use super::parameters::Parameters;
use super::tables::{Key, KnownKey};

/// The map's number and the rest, if the key is about one map.
pub(super) fn split_key(name: &str) -> Option<(&str, &str)> {
    let (map, rest) = name.split_once(':')?;
    let (word, number) = map.split_at_checked("map".len())?;
    let is_number = !number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit());
    (word.eq_ignore_ascii_case("map") && is_number).then_some((number, rest))
}

/// What the tables say of such a key, whichever map it is about.
pub(super) fn known_key(name: &str) -> Option<&'static KnownKey> {
    let (_, rest) = split_key(name)?;
    KnownKey::named(&format!("map0:{rest}"))
}

/// Whether some map is given no layers, and so draws them all.
pub(super) fn draws_everything(parameters: &Parameters<'_>) -> bool {
    // Of a repeated key, the value that names nothing may count.
    let is_blank = |list: &str| list.split(',').all(|name| trim(name).is_empty());
    let has_blank = [Key::Layers, Key::Layer, Key::PrintLayers]
        .into_iter()
        .any(|key| parameters.values_or_blanks(key).any(is_blank));
    // `query_layers` is judged as `layers` is, and limits no print.
    let has_common_layers = parameters
        .iter()
        .any(|parameter| parameter.name.eq_ignore_ascii_case("layers"));
    if has_blank || has_common_layers {
        return has_blank;
    }
    // A map without an extent is left out of the print.
    let maps_with = |key: &'static str| {
        let keys = parameters.iter().filter_map(|it| split_key(&it.name));
        keys.filter(move |(_, rest)| rest.eq_ignore_ascii_case(key))
            .map(|(number, _)| number)
    };
    let with_layers: std::collections::BTreeSet<_> = maps_with("layers").collect();
    with_layers.is_empty() || maps_with("extent").any(|number| !with_layers.contains(number))
}
