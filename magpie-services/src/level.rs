//! A few named steps of access, in place of many single permissions.

use magpie_core::Permission;

/// A name for some permissions that are given together. Only the permissions are stored.
///
/// ```
/// use magpie_core::{Permission, ResourceType};
/// use magpie_services::ServiceTypes;
///
/// let types = ServiceTypes::built_in();
/// let levels = types.get("thredds").ok_or("no such type")?.levels(ResourceType::Directory);
/// let download = levels.iter().find(|level| level.name == "download").ok_or("no such level")?;
/// assert_eq!(download.permissions, [Permission::BROWSE, Permission::READ]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Level {
    /// One word in lower case, which should not be a permission's name.
    pub name: &'static str,
    /// All that it allows.
    pub permissions: Vec<Permission>,
}

const VIEW: &[Permission] = &[
    Permission::BROWSE,
    Permission::GET_CAPABILITIES,
    Permission::GET_MAP,
    Permission::GET_FEATURE_INFO,
    Permission::GET_LEGEND_GRAPHIC,
    Permission::GET_METADATA,
    Permission::DESCRIBE_LAYER,
    Permission::DESCRIBE_PROCESS,
];
const DOWNLOAD: &[Permission] = &[
    Permission::READ,
    Permission::GET_FEATURE,
    Permission::DESCRIBE_FEATURE_TYPE,
    Permission::GET_PROPERTY_VALUE,
    Permission::GET_GML_OBJECT,
    Permission::LIST_STORED_QUERIES,
    Permission::DESCRIBE_STORED_QUERIES,
    Permission::DESCRIBE_COVERAGE,
    Permission::GET_COVERAGE,
];
const RUN: &[Permission] = &[Permission::EXECUTE];
const EDIT: &[Permission] = &[
    Permission::WRITE,
    Permission::TRANSACTION,
    Permission::LOCK_FEATURE,
    Permission::GET_FEATURE_WITH_LOCK,
];
/// Beside layers, these open a map server's processes and its administration.
const NOT_OF_LAYERS: &[Permission] = &[
    Permission::READ,
    Permission::WRITE,
    Permission::DESCRIBE_PROCESS,
    Permission::EXECUTE,
];

impl Level {
    /// The level of that name and those permissions.
    pub fn new(name: &'static str, permissions: impl Into<Vec<Permission>>) -> Self {
        Self {
            name,
            permissions: permissions.into(),
        }
    }

    /// Those of view, download, run and edit that add something to the one before, among the
    /// permissions that a resource can carry. If none does, `use` stands for them all.
    pub(crate) fn usual(carried: &[Permission]) -> Vec<Self> {
        let has_layers = [Permission::GET_MAP, Permission::GET_FEATURE]
            .iter()
            .any(|it| carried.contains(it));
        let is_offered = |name: &&Permission| {
            carried.contains(name) && !(has_layers && NOT_OF_LAYERS.contains(name))
        };
        let mut view = VIEW.to_vec();
        if !carried.contains(&Permission::BROWSE) {
            // Where nothing can only be listed, reading is the least that one can do.
            view.push(Permission::READ);
        }
        let mut levels = Vec::new();
        let mut so_far = Vec::new();
        for (name, step) in [
            ("view", &view[..]),
            ("download", DOWNLOAD),
            ("run", RUN),
            ("edit", EDIT),
        ] {
            let offered = step.iter().filter(is_offered);
            let added: Vec<_> = offered
                .filter(|it| !so_far.contains(*it))
                .copied()
                .collect();
            if !added.is_empty() {
                so_far.extend(added);
                levels.push(Self::new(name, so_far.clone()));
            }
        }
        if levels.is_empty() && !carried.is_empty() {
            levels.push(Self::new("use", carried));
        }
        levels
    }
}
