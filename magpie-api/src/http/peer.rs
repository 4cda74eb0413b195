//! Where a request really comes from.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use actix_http::RequestHead;
use serde::{Deserialize, Serialize};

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
    /// The caller's own network: that of the nearest address that is not a trusted proxy's.
    pub(crate) fn client(config: &Config, head: &RequestHead) -> Network {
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
        address.into()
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

/// What limits take for one caller: an IPv4 address, or a /64 of IPv6, since one machine usually
/// has all of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "IpAddr")]
pub(crate) struct Network(IpAddr);

impl Network {
    /// Its first address, in the form of IPv6.
    pub(crate) fn octets(self) -> [u8; 16] {
        match self.0 {
            IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
            IpAddr::V6(address) => address.octets(),
        }
    }
}

impl From<IpAddr> for Network {
    fn from(address: IpAddr) -> Self {
        Self(match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address @ IpAddr::V4(_) => address,
        })
    }
}

fn is_trusted(config: &Config, address: IpAddr) -> bool {
    config
        .trusted_proxies
        .iter()
        .any(|network| network.contains(&address))
}
