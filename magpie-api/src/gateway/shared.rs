//! What the gateways of all workers have in common.

use std::sync::Arc;

use magpie_runtime::Trust;

use super::budgets::Budgets;
use super::mediation::{Cursors, Recollections};
use crate::auth::Authenticator;
use crate::config::Config;
use crate::hooks::Hooks;
use crate::live_policy::LivePolicy;
use crate::observe::Observer;

/// The parts of the server that the gateway uses.
pub(crate) struct Shared {
    pub(crate) config: Arc<Config>,
    pub(crate) policy: LivePolicy,
    pub(crate) auth: Arc<Authenticator>,
    pub(crate) observer: Arc<Observer>,
    pub(crate) hooks: Hooks,
    pub(crate) budgets: Budgets,
    pub(crate) backend_trust: Trust,
    pub(crate) cursors: Cursors,
    pub(crate) recollections: Recollections,
}
