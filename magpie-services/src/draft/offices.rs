//! Rules for stewards and managers.

use magpie_core::network::Network;
use magpie_core::stewardship::{Charge, Office};
use magpie_core::{Change, Holder};

use super::{Draft, Kind, RuleError};

/// Names a steward or a manager, who must not be one there already.
pub fn appoint(draft: &mut Draft, office: Office) -> Result<(), RuleError> {
    let kind = kind_of(office);
    let policy = draft.policy();
    match office.holder {
        Holder::User(id) => _ = draft.real_user(id)?,
        Holder::Group(id)
            if policy.roles().anonymous_group == Some(id) || Network::of(policy).has_group(id) =>
        {
            let cause =
                "the anonymous group and the groups of nodes cannot be in charge of anything";
            return Err(RuleError::Protected(kind, cause));
        }
        Holder::Group(id) => _ = draft.existing_group(id)?,
    }
    if !office.charge.can_be_given(policy) {
        let cause = "the administrators' and anonymous groups cannot have a manager";
        return Err(RuleError::Protected(kind, cause));
    }
    if office.is_held(policy) {
        return Err(RuleError::Taken(kind, holder_name(draft, office)));
    }
    draft.record(Change::Appoint(office))
}

/// Takes an office back.
pub fn dismiss(draft: &mut Draft, office: Office) -> Result<(), RuleError> {
    if !office.is_held(draft.policy()) {
        return Err(RuleError::Missing(
            kind_of(office),
            holder_name(draft, office),
        ));
    }
    draft.record(Change::Dismiss(office))
}

/// Whether it is that of a steward or of a manager.
pub fn kind_of(office: Office) -> Kind {
    match office.charge {
        Charge::Resource(_) => Kind::Steward,
        Charge::Group(_) => Kind::Manager,
    }
}

fn holder_name(draft: &Draft, office: Office) -> String {
    let name = draft.policy().holder_name(office.holder);
    name.unwrap_or_default().to_owned()
}
