//! Whether the resources that a key stands for can carry a permission.

use magpie_core::{Permission, ResourceType};
use magpie_services::{ServiceInterface, ServiceTypes};

use super::key::{Key, Pattern};

/// Fails if no resource that fits the key can carry the permission, so that a rule from it would
/// never apply.
pub(super) fn check_source(key: &Key, permission: Permission) -> Result<(), String> {
    let last = key.segments.last().map(|segment| &segment.pattern);
    // A regex fits a resource of any type.
    if matches!(last, Some(Pattern::Regex(_)))
        && let Some(interface) = ServiceTypes::built_in().get(&key.service_type)
    {
        let types: Vec<_> = interface.resource_types().collect();
        return check(key, &[types, final_types(key)].concat(), permission);
    }
    check(key, &final_types(key), permission)
}

/// Fails if the resource that the key names can never be given the permission.
pub(super) fn check_target(key: &Key, permission: Permission) -> Result<(), String> {
    check(key, &final_types(key), permission)
}

/// The types with which a path of the key can end. `**` may stand for no name at all.
fn final_types(key: &Key) -> Vec<ResourceType> {
    let mut types = Vec::new();
    for segment in key.segments.iter().rev() {
        types.push(segment.resource_type);
        if !matches!(segment.pattern, Pattern::Many) {
            break;
        }
    }
    types
}

fn check(key: &Key, types: &[ResourceType], permission: Permission) -> Result<(), String> {
    let service_types = ServiceTypes::built_in();
    let Some(default) = service_types.get(&key.service_type) else {
        return Ok(());
    };
    // The services are not known yet, so whatever one of them could be configured for must pass.
    let fullest = default
        .fullest_configuration()
        .and_then(|configuration| default.configure(&configuration).ok());
    let interface: &dyn ServiceInterface = fullest.as_deref().unwrap_or(default);
    let mut allowed = Vec::new();
    for resource_type in types {
        allowed.extend_from_slice(interface.permissions_on(*resource_type));
    }
    // A key that ends in a type which the service lacks has drawn a warning already.
    if allowed.is_empty() || allowed.contains(&permission) {
        return Ok(());
    }
    let mut names: Vec<_> = allowed.iter().map(ToString::to_string).collect();
    names.sort();
    names.dedup();
    Err(format!(
        "the resources of key {} cannot carry {permission}; expected one of {}",
        key.label,
        names.join(", ")
    ))
}
