//! What a hook is.

use super::exchange::{Exchange, HookError};

/// Code for a service's `hooks`, chosen by the name that ends their `target`. It may block.
///
/// ```no_run
/// use magpie_api::{Exchange, Server};
///
/// let stamp = |exchange: &mut Exchange| exchange.set_request_header("X-Checked-By", "magpie");
/// Server::new().hook("stamp", stamp).main();
/// ```
pub trait Hook: Send + Sync + 'static {
    /// Runs before the backend is asked, or on its reply, as the site file says.
    fn run(&self, exchange: &mut Exchange) -> Result<(), HookError>;
}

impl<F: Fn(&mut Exchange) -> Result<(), HookError> + Send + Sync + 'static> Hook for F {
    fn run(&self, exchange: &mut Exchange) -> Result<(), HookError> {
        self(exchange)
    }
}
