//! The routes of the gateway.

/// The ways into the gateway.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum GatewayRoute {
    /// Decides, and says so.
    Verify,
    /// Decides, and passes the request on.
    Proxy,
    /// Decides the request that a front proxy describes in headers.
    ForwardAuth,
}

impl GatewayRoute {
    /// Every route, in the order of their declaration.
    pub(crate) const ALL: [Self; 3] = [Self::Verify, Self::Proxy, Self::ForwardAuth];

    /// The name of the route, in paths and in metrics.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Verify => "verify",
            Self::Proxy => "proxy",
            Self::ForwardAuth => "forward-auth",
        }
    }
}
