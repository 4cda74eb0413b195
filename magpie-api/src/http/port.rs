//! The ports on which a request can arrive.

/// One of the addresses that the server listens on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Port {
    /// The REST API and the pages, and the gateway unless it has a port of its own.
    Main,
    Gateway,
    Metrics,
}
