//! The requests that a backend gets on behalf of one caller.

use std::rc::Rc;

use actix_http::{Method, Payload};
use bytes::Bytes;
use magpie_services::listing::Expect;
use magpie_services::mediation::BackendRequest;

use super::failure::Failure;
use super::passage::{Hooked, Passage};
use super::passed::Body;
use super::upstream::{self, Backend, Head, Reply, Upload};
use super::{headers, signature};
use crate::http::declared_length;

/// Headers, in lower case, that take the place of the caller's. `None` only removes one.
pub(super) type Replacements<'a> = [(&'a str, Option<&'a str>)];

#[derive(Clone, Copy)]
pub(super) struct Outbound<'a> {
    pub(super) passage: &'a Passage<'a>,
    pub(super) backend: &'a Rc<Backend>,
    pub(super) hooked: Option<&'a Hooked>,
}

impl Outbound<'_> {
    /// The head of the caller's own request.
    pub(super) fn head_as_sent(self, replacements: &Replacements<'_>) -> Result<Head, Failure> {
        let incoming = self.passage.incoming;
        let query = incoming.target.split_once('?').map(|(_, query)| query);
        let mut target = self.backend.target(incoming.request.path(), query);
        if let Some(added) = &self.passage.handling.added_query {
            target.push(if target.contains('?') { '&' } else { '?' });
            target.push_str(added);
        }
        self.callers_head(&target, replacements)
    }

    /// The same, with another path and query under the service.
    pub(super) fn head_at(
        self,
        target: &str,
        replacements: &Replacements<'_>,
    ) -> Result<Head, Failure> {
        self.callers_head(&self.at_backend(target), replacements)
    }

    pub(super) fn upload(self, body: Body, payload: Payload) -> Upload {
        let length = declared_length(&self.passage.incoming.head.headers);
        match body {
            // A caller's `Content-Length: 0` is repeated, as some backends want one with every POST.
            Body::None => Upload::Whole(length.map(|_| Bytes::new())),
            Body::Read(bytes) => Upload::Whole(Some(bytes)),
            Body::Unread => Upload::Streamed { payload, length },
        }
    }

    pub(super) fn send(
        self,
        head: Head,
        upload: Upload,
    ) -> impl Future<Output = Result<Reply, Failure>> {
        let trust = &self.passage.incoming.shared.backend_trust;
        upstream::exchange(self.backend, trust, head, upload, self.passage.patience())
    }

    /// Asks for a whole document that the gateway needs in order to answer.
    pub(super) async fn fetch(self, request: BackendRequest) -> Result<Reply, Failure> {
        let (method, content_type) = match request.json {
            Some(_) => (Method::POST, Some("application/json")),
            None => (Method::GET, None),
        };
        let replacements = [
            ("accept", Some(request.accept)),
            ("accept-encoding", Some("identity")),
            ("content-type", content_type),
        ];
        let is_about_bytes =
            |name: &str| name == "range" || name.starts_with("if-") || name.starts_with("content-");
        let head = self.head(
            method,
            &self.at_backend(&request.target),
            &replacements,
            is_about_bytes,
        )?;
        self.send(head, Upload::Whole(request.json.map(Bytes::from)))
            .await
    }

    fn at_backend(self, target: &str) -> String {
        match target.split_once('?') {
            Some((path, query)) => self.backend.target(path, Some(query)),
            None => self.backend.target(target, None),
        }
    }

    fn callers_head(self, target: &str, replacements: &Replacements<'_>) -> Result<Head, Failure> {
        let passage = self.passage;
        let mut method = passage.incoming.head.method.clone();
        if method == Method::HEAD
            && (passage.has_reply_hooks || passage.handling.expect == Some(Expect::Listing))
        {
            // The length of the unfiltered document would tell what it hides.
            method = Method::GET;
        }
        let must_be_whole = passage.may_read_whole_reply();
        self.head(method, target, replacements, |name| {
            must_be_whole && headers::prevents_whole_reply(name, &passage.incoming.request)
        })
    }

    fn head(
        self,
        method: Method,
        target: &str,
        replacements: &Replacements<'_>,
        is_left_out: impl Fn(&str) -> bool,
    ) -> Result<Head, Failure> {
        let mut head = Head::new(method.clone(), target)?;
        let mut signing = self.passage.signing_region().map(signature::Signing::new);
        let mut add = |name: &str, value: &[u8]| match &mut signing {
            Some(signing) if name.starts_with(signature::AMZ) || name == "content-md5" => {
                signing.add(name, value)
            }
            _ => head.add(name, value),
        };
        for (name, value) in replacements {
            if let Some(value) = value {
                add(name, value.as_bytes());
            }
        }
        let mut add_unless_replaced = |name: &str, value: &[u8]| {
            if !is_left_out(name) && !replacements.iter().any(|(own, _)| *own == name) {
                add(name, value);
            }
        };
        match self.hooked {
            Some(hooked) => {
                for (name, value) in &hooked.exchange.request.headers {
                    add_unless_replaced(name.as_str(), value.as_bytes());
                }
            }
            None => headers::for_backend(self.passage, self.backend, &mut add_unless_replaced),
        }
        if let Some(signing) = signing {
            signing.finish(self.backend, method.as_str(), target, &mut head);
        }
        Ok(head)
    }
}
