//! Where a request really comes from.

use std::net::{IpAddr, Ipv4Addr};

use actix_http::RequestHead;

use crate::config::Config;

/// Whoever is connected to us, which may be a front proxy.
#[derive(Clone, Copy)]
pub(crate) struct Peer {
    /// The other end of the connection.
    pub(crate) address: IpAddr,
    /// Whether that is one of `MAGPIE_TRUSTED_PROXIES`, whose `X-Forwarded-*` headers count.
    pub(crate) is_trusted: bool,
}

impl Peer {
    /// The caller's own address: the nearest one that is not a trusted proxy's.
    pub(crate) fn client(config: &Config, head: &RequestHead) -> IpAddr {
        let lists = head
            .headers
            .get_all("x-forwarded-for")
            .rev()
            .map(|list| list.to_str().unwrap_or_default());
        let mut chain = lists
            .flat_map(|list| list.rsplit(','))
            .map_while(|text| text.trim().parse::<IpAddr>().ok());
        let mut address = Self::of(config, head).address;
        while is_trusted(config, address)
            && let Some(earlier) = chain.next()
        {
            address = earlier.to_canonical();
        }
        address
    }

    pub(crate) fn of(config: &Config, head: &RequestHead) -> Self {
        let address = head.peer_addr.map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| {
            peer.ip().to_canonical()
        });
        Self {
            address,
            is_trusted: is_trusted(config, address),
        }
    }
}

fn is_trusted(config: &Config, address: IpAddr) -> bool {
    config
        .trusted_proxies
        .iter()
        .any(|network| network.contains(&address))
}
