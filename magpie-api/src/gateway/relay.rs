//! Passing a backend's reply to the caller.

use actix_http::body::{self, BodySize, BoxBody, MessageBody};
use actix_http::{ConnectionType, StatusCode, Version};
use hyper::HeaderMap;
use hyper::header::{CONTENT_LOCATION, HeaderValue, LOCATION, VARY};
use hyper::http::response::Parts;
use magpie_services::program::percent_encode;

use super::proxy::{Hooked, Passage};
use super::rewriting::{self, off_thread};
use super::stream::Download;
use super::{Failure, caching, send};
use crate::auth::Caller;
use crate::hooks::Message;
use crate::http::Response;

impl Passage<'_> {
    pub(super) async fn relay(
        &self,
        mut reply: Parts,
        mut download: Download,
        hooked: Option<Box<Hooked>>,
    ) -> Result<Response, Failure> {
        self.rewrite_locations(&mut reply.headers);
        let is_document = match self.expect {
            Some(expect) => {
                Box::pin(rewriting::is_document(
                    expect,
                    reply.status.as_u16(),
                    &reply.headers,
                    &mut download,
                ))
                .await?
            }
            None => false,
        };
        let body = if is_document || hooked.is_some() {
            Box::pin(self.rewrite(&mut reply, download, is_document, hooked)).await?
        } else {
            if self.expect.is_some()
                && self.request.method() == "HEAD"
                && download.size != BodySize::None
            {
                // A GET might have been rewritten.
                download.size = BodySize::Stream;
                caching::drop_validators(&mut reply.headers);
            }
            download.boxed()
        };
        if self.caller != Caller::Anonymous {
            caching::keep_private(&mut reply.headers);
        }
        if !self.service.gateway.cors_origins.is_empty() {
            reply
                .headers
                .append(VARY, const { HeaderValue::from_static("Origin") });
        }
        Ok(self.response(&reply, body))
    }

    fn public_url(&self) -> String {
        self.forwarding
            .shared
            .config
            .urls
            .public_url(&percent_encode(self.root.name()))
    }

    fn rewrite_locations(&self, headers: &mut HeaderMap) {
        let moved = |location: &HeaderValue| {
            self.snapshot
                .site()
                .rewrite_location(&self.request, &self.public_url(), location.to_str().ok()?)?
                .parse()
                .ok()
        };
        for name in [LOCATION, CONTENT_LOCATION] {
            if let Some(location) = headers.get(&name).and_then(moved) {
                headers.insert(name, location);
            }
        }
    }

    async fn rewrite(
        &self,
        reply: &mut Parts,
        download: Download,
        is_document: bool,
        hooked: Option<Box<Hooked>>,
    ) -> Result<BoxBody, Failure> {
        let (exchange, hooks) = hooked.map_or_else(
            || (self.exchange(Message::default()), Vec::new()),
            |it| (it.exchange, it.on_response),
        );
        let (status, public_url) = (
            reply.status.as_u16(),
            is_document.then(|| self.public_url()),
        );
        let body = rewriting::read_whole(self.forwarding.shared, download).await?;
        let message = Message {
            headers: std::mem::take(&mut reply.headers),
            body,
        };
        let message = off_thread(move || {
            rewriting::process(exchange, (status, message), public_url.as_deref(), &hooks)
        })
        .await?;
        reply.headers = message.headers;
        Ok(if send::has_no_body(reply.status) {
            body::None::new().boxed()
        } else {
            message.body.boxed()
        })
    }

    fn response(&self, reply: &Parts, body: BoxBody) -> Response {
        let (status, has_no_length) = (
            StatusCode::from_u16(reply.status.as_u16()),
            body.size() == BodySize::Stream,
        );
        let (mut response, head) = (
            Response::with_body(status.unwrap_or(StatusCode::BAD_GATEWAY), body),
            self.forwarding.head,
        );
        self.forwarding
            .copy_reply_headers(&reply.headers, &mut response);
        if has_no_length && (head.version < Version::HTTP_11 || head.upgrade()) {
            // HTTP/1.0, which nginx speaks by default, has no chunks, and after an offer to upgrade the server writes
            // none. The end of the connection ends the body.
            response.head_mut().no_chunking(true);
            response
                .head_mut()
                .set_connection_type(ConnectionType::Close);
        }
        response
    }
}
