//! The parts of the server that handlers use.

use std::sync::Arc;

use magpie_sync::discovery::Discoverer;

use crate::auth::Authenticator;
use crate::config::Config;
use crate::live_policy::LivePolicy;
use crate::mail::MailLimits;
use crate::observe::Observer;

/// What the handlers of the REST API and of the pages can reach.
pub(crate) struct Facilities {
    pub(crate) config: Arc<Config>,
    pub(crate) policy: LivePolicy,
    pub(crate) auth: Arc<Authenticator>,
    pub(crate) discoverer: Discoverer,
    pub(crate) observer: Arc<Observer>,
    pub(crate) mail_limits: MailLimits,
}
