//! The `Geoserver` handler: a workspace for each user, a layer for each shapefile, and modes that
//! match permissions.

mod bits;
mod claim;
mod departures;
mod modes;
mod pass;
mod projection;
mod publisher;
mod record;
mod rest;
mod retirement;
mod services;
mod shapefiles;

pub(super) use self::claim::claimants;
pub(super) use self::modes::{SCOPE_PREFIX as MODES_SCOPE_PREFIX, reconcile as reconcile_modes};
pub(super) use self::publisher::reconcile as publish;
pub(super) use self::retirement::retirees;
