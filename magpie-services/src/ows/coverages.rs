//! How the versions of WCS name coverages.

use super::names::{Names, trim};
use super::parameters::Parameters;
use super::tables::Key;
use crate::Refusal;

/// The keys that name coverages, in any version.
pub(super) const KEYS: &[Key] = &[
    Key::Coverage,
    Key::Identifier,
    Key::Identifiers,
    Key::CoverageId,
];
/// The elements that do so in versions 1.0 and 2.0.
pub(super) const ELEMENTS: [&str; 3] = ["sourceCoverage", "Coverage", "CoverageId"];

/// Adds the text of one such element, which MapServer splits at its commas.
pub(super) fn add_list(names: &mut Names, list: &str) -> Result<(), Refusal> {
    for name in list.split(',') {
        names.add(name)?;
    }
    Ok(())
}

/// Whether a backend may find no name in a DescribeCoverage that has one. It ignores the keys of the
/// other versions, and then describes every coverage.
pub(super) fn describes_everything(parameters: &Parameters<'_>) -> bool {
    let lacks_its_key = |version: &str| {
        let key = match version.get(..3) {
            Some("1.0") => Key::Coverage,
            Some("1.1") => Key::Identifiers,
            _ => Key::CoverageId,
        };
        let is_blank = |list: &str| list.split(',').all(|name| trim(name).is_empty());
        !parameters.has(key) || parameters.values_or_blanks(key).any(is_blank)
    };
    !parameters.has(Key::Version) || parameters.values(Key::Version).any(lacks_its_key)
}
