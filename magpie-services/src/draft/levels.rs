//! Rules for giving a level in place of single permissions.

use std::collections::BTreeSet;

use magpie_core::{
    Access, Grant, Holder, Period, Permission, PermissionSet, Resource, ResourceId, Scope,
};

use super::{Draft, Kind, RuleError, one_of};
use crate::{Level, Site};

/// The levels that a resource can be given at, lowest first.
pub fn levels_on(site: &Site, resource: Resource<'_>) -> Vec<Level> {
    let interface = site.interface(resource);
    interface.map_or_else(
        |_| Vec::new(),
        |interface| interface.levels(resource.resource_type()),
    )
}

/// The level of that name on a resource.
pub fn level_named(site: &Site, resource: Resource<'_>, name: &str) -> Result<Level, RuleError> {
    let levels = levels_on(site, resource);
    let names: Vec<_> = levels.iter().map(|level| level.name).collect();
    let found = levels
        .into_iter()
        .find(|level| level.name.eq_ignore_ascii_case(name));
    found.ok_or_else(|| RuleError::Invalid(Kind::Level, format!("expected {}", one_of(&names))))
}

/// The highest of the levels whose permissions are all allowed.
pub fn highest_level(levels: &[Level], is_allowed: impl Fn(Permission) -> bool) -> Option<&Level> {
    levels
        .iter()
        .rfind(|level| level.permissions.iter().all(|name| is_allowed(*name)))
}

/// What a holder is given on a resource and under it.
#[derive(Clone, Copy)]
pub enum Setting<'a> {
    /// The level of that name. Their allows of what only higher levels have are revoked.
    Level(&'a str),
    /// A deny of all that any level has.
    Denied,
    /// No grant of what any level has.
    Nothing,
}

/// Sets the holder's own grants on a resource, as far as levels go.
pub fn set_level(
    draft: &mut Draft,
    holder: Holder,
    resource: ResourceId,
    setting: Setting<'_>,
    period: Period,
) -> Result<(), RuleError> {
    let place = draft.resource(resource)?;
    let levels = levels_on(draft.site(), place).into_iter();
    let names: BTreeSet<_> = levels.flat_map(|level| level.permissions).collect();
    let allowed = match setting {
        Setting::Level(name) => level_named(draft.site(), place, name)?.permissions,
        Setting::Denied | Setting::Nothing => Vec::new(),
    };
    for name in names {
        let held = draft.resource(resource)?.grant(holder, name);
        let access = match setting {
            Setting::Denied => Access::Deny,
            Setting::Level(_) if allowed.contains(&name) => Access::Allow,
            Setting::Level(_)
                if held.is_some_and(|held| held.permission.access == Access::Deny) =>
            {
                continue;
            }
            Setting::Level(_) | Setting::Nothing => {
                draft.revoke(holder, resource, name)?;
                continue;
            }
        };
        let permission = PermissionSet::new(name, access, Scope::Recursive);
        draft.set_grant(Grant::new(holder, resource, permission).during(period))?;
    }
    Ok(())
}
