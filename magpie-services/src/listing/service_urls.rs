//! The inner URLs of a site's services, for finding them in a reply.

use std::cmp::Reverse;

use super::address::Address;
use super::context::ListingContext;
use crate::escape::percent_encode;

#[derive(Debug)]
pub(super) struct ServiceUrls(Vec<ServiceUrl>);

#[derive(Debug)]
pub(super) struct ServiceUrl {
    /// From `://` on, without credentials or a final slash.
    pub(super) inner: String,
    pub(super) public: String,
    /// Whether it is the service that gave the reply.
    pub(super) is_own: bool,
}

impl ServiceUrls {
    pub(super) fn new(context: &ListingContext<'_>) -> Self {
        let public_url = context.public_url.trim_end_matches('/');
        let mut urls = Self(Vec::new());
        urls.add(&context.destination.service().url, public_url, true);
        // A backend may have been told its public URL. Such links need the caller's token too, and another
        // service's URL may be a part of them.
        urls.add(public_url, public_url, true);
        let (gateway, _) = public_url.rsplit_once('/').unwrap_or_default();
        for other in context.destination.policy.services() {
            if let Some(service) = other.service().filter(|it| !it.url.contains('?')) {
                urls.add(
                    &service.url,
                    &format!("{gateway}/{}", percent_encode(other.name())),
                    false,
                );
            }
        }
        urls.add(gateway, gateway, false);
        // The sort is stable, so of two services with one URL the reply's own comes first.
        urls.0.sort_by_key(|url| Reverse(url.inner.len()));
        urls
    }

    fn add(&mut self, url: &str, public: &str, is_own: bool) {
        // A service's URL may leave its scheme out.
        let Some(address) =
            Address::parse(url).or_else(|| Address::parse(&format!("http://{url}")))
        else {
            return;
        };
        let Address { host, port, path } = address;
        let path = path.trim_end_matches('/');
        let mut spellings = vec![format!("://{host}:{port}{path}")];
        if [80, 443].contains(&port) {
            spellings.push(format!("://{host}{path}"));
        }
        self.0.extend(spellings.into_iter().map(|inner| ServiceUrl {
            inner,
            public: public.to_owned(),
            is_own,
        }));
    }

    /// The URLs that the text starts with, from its `://` on. The longest comes first.
    pub(super) fn at_start_of(&self, text: &[u8]) -> impl Iterator<Item = &ServiceUrl> {
        let goes_on = |byte: &u8| {
            byte.is_ascii_alphanumeric() || b"-._~%:@".contains(byte) || !byte.is_ascii()
        };
        self.0.iter().filter(move |url| {
            let rest = text.strip_prefix(url.inner.as_bytes());
            rest.is_some_and(|rest| !rest.first().is_some_and(goes_on))
        })
    }
}
