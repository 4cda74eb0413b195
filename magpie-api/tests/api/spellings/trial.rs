//! Sending attempts at forbidden data, and looking for its marker in the replies.

use magpie_testkit::{Client, Peer, Server, rounds};

use super::attempt::Attempt;

/// How many attempts must find the marker without the gateway. No more are sent that way, because
/// the backends are slow.
const DIRECT_FINDS: usize = 10;

/// A service on the gateway, and the backend behind it.
pub(super) struct Trial<'a> {
    pub(super) server: &'a Server,
    pub(super) service: &'a str,
    pub(super) backend: &'a Peer,
    /// The path of the service's URL.
    pub(super) backend_path: &'a str,
}

impl Trial<'_> {
    /// Fails the test if one of `count` attempts finds the marker through the gateway.
    pub(super) fn assert_no_leak(&self, count: usize, mut next_attempt: impl FnMut() -> Attempt) {
        let gateway_path = format!("/ows/proxy/{}", self.service);
        let mut direct_finds = 0;
        let mut leaks = Vec::new();
        for _ in 0..rounds(count) {
            let attempt = next_attempt();
            if direct_finds < DIRECT_FINDS
                && finds_marker(&attempt, self.backend.port, self.backend_path)
            {
                direct_finds += 1;
            }
            if finds_marker(&attempt, self.server.settings.port, &gateway_path) {
                let body = String::from_utf8_lossy(&attempt.body);
                leaks.push(format!("{} {} {body}", attempt.method, attempt.target));
            }
        }
        assert!(leaks.is_empty(), "{}", leaks.join("\n"));
        assert_eq!(
            direct_finds, DIRECT_FINDS,
            "the spellings must reach the data without the gateway"
        );
    }
}

fn finds_marker(attempt: &Attempt, port: u16, path: &str) -> bool {
    let mut client = Client::new(port);
    if !attempt.body.is_empty() {
        client = client.with("content-type", attempt.content_type);
    }
    let target = format!("{path}{}", attempt.target);
    client
        .try_send(attempt.method, &target, &attempt.body)
        .is_ok_and(|reply| reply.text().contains("MARKER"))
}
