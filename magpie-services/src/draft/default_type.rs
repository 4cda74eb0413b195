//! The type of a new resource that is given none.

use magpie_core::ResourceType::{self, Directory, Layer, Process, Route, Workspace};

use crate::ServiceInterface;

/// The types that a path usually means, the likeliest first.
const USUAL: [ResourceType; 5] = [Directory, Workspace, Layer, Process, Route];

/// How far to go in choosing a type. A service with one type of resource needs no guess.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeGuess {
    /// Refuse to choose among several. Site files are applied unattended, where a wrong guess
    /// could put a deny on something that no request reaches, or make an allow of an entry that
    /// its author knows to be skipped.
    Never,
    /// The first of directory, workspace, layer, process and route that fits.
    Usual,
    /// As `Usual`, but the path's end has the service's first type if that fits. A hook cannot
    /// name a type, so the order in which a service type lists its own is the only way to choose.
    FirstListed,
}

/// Where in a path a new resource is.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) parent_type: ResourceType,
    /// The type that is given for the path's end.
    pub(super) end_type: Option<ResourceType>,
    pub(super) is_end: bool,
}

impl TypeGuess {
    /// `None` if a guess is needed and not allowed, or if the parent takes no children.
    pub(super) fn type_at(
        self,
        interface: &dyn ServiceInterface,
        position: Position,
    ) -> Option<ResourceType> {
        let allowed = interface.children_of(position.parent_type);
        match (self, interface.resource_types_permissions()) {
            (Self::Never, [(only, _)]) => Some(*only),
            (Self::Never, _) => None,
            (Self::FirstListed, [(first, _), ..]) if position.is_end && allowed.contains(first) => {
                Some(*first)
            }
            (Self::Usual | Self::FirstListed, _) => usual_type(allowed, position),
        }
    }
}

fn usual_type(allowed: &[ResourceType], position: Position) -> Option<ResourceType> {
    // GeoServer takes routes nearly everywhere, but a path in it means a workspace and a layer
    // unless it has a route.
    if position.end_type.unwrap_or(position.parent_type) == Route && allowed.contains(&Route) {
        return Some(Route);
    }
    let usual = USUAL.into_iter().find(|usual| allowed.contains(usual));
    usual.or(allowed.first().copied())
}
