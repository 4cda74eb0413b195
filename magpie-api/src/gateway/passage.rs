//! An allowed request, on its way through the proxy.

use std::sync::Arc;
use std::time::Duration;

use magpie_services::Destination;
use magpie_services::program::percent_encode;
use magpie_store::Snapshot;

use super::failure::Failure;
use super::handling::Handling;
use super::judge::Incoming;
use crate::hooks::{Exchange, Hook, Message};
use crate::http::TOKEN_PARAMETER;

/// What forwarding a request and filtering its reply both need to know.
pub(super) struct Passage<'a> {
    pub(super) incoming: &'a Incoming<'a>,
    /// What the request was judged by.
    pub(super) snapshot: &'a Arc<Snapshot>,
    pub(super) destination: Destination<'a>,
    pub(super) handling: Handling,
    pub(super) has_reply_hooks: bool,
}

/// The request as its hooks have left it, and the hooks that wait for the reply.
pub(super) struct Hooked {
    pub(super) exchange: Exchange,
    pub(super) on_response: Vec<Arc<dyn Hook>>,
}

impl Passage<'_> {
    /// How long the backend, or the caller, may stay silent.
    pub(super) fn patience(&self) -> Duration {
        Duration::from_secs(self.destination.service().gateway.timeout.get().into())
    }

    /// Whether the reply may have to be filtered, or shown to a hook.
    pub(super) fn may_read_whole_reply(&self) -> bool {
        self.has_reply_hooks || self.handling.expect.is_some()
    }

    /// The backend's region, if requests to it are signed.
    pub(super) fn signing_region(&self) -> Option<&str> {
        self.destination.interface().signing_region()
    }

    /// Whether the backend may see the session's cookie, and set it.
    pub(super) fn forwards_session(&self) -> bool {
        let chosen = self.destination.service().gateway.forward_session;
        chosen.unwrap_or_else(|| self.destination.interface().forwards_session())
    }

    /// Where the caller reaches the service, with the token that they sent in the address, if any.
    pub(super) fn public_url(&self) -> String {
        let name = percent_encode(self.destination.root().name());
        let url = self.incoming.shared.config.urls.public_url(&name);
        match self.incoming.token_in_url() {
            Some(token) => format!("{url}?{TOKEN_PARAMETER}={}", percent_encode(token.expose())),
            None => url,
        }
    }

    /// The request in a form that hooks see, and that another thread can take.
    pub(super) fn exchange(&self, request: Message) -> Exchange {
        Exchange {
            store: self.incoming.shared.policy.store.clone(),
            snapshot: Arc::clone(self.snapshot),
            service: self.destination.root().id(),
            caller: self.incoming.caller,
            method: self.incoming.request.method().to_owned(),
            target: self.incoming.target.to_owned(),
            request,
            response: None,
        }
    }
}

/// Runs each hook in turn. It blocks.
pub(super) fn run_hooks(exchange: &mut Exchange, hooks: &[Arc<dyn Hook>]) -> Result<(), Failure> {
    for hook in hooks {
        if let Err(error) = hook.run(exchange) {
            let service = exchange.request().service_name();
            tracing::warn!(?service, cause = ?error.to_string(), "a hook failed");
            return Err(Failure::backend(
                "a hook failed, or went over its limits of steps, time or memory",
            ));
        }
    }
    Ok(())
}
