//! Passing a backend's reply to the caller.

use actix_http::ResponseHead;
use actix_http::body::{self, BodySize, BoxBody, MessageBody};
use actix_http::header::{HeaderValue, VARY};
use actix_http::{ConnectionType, Version};
use bytes::Bytes;

use super::impatient::{PIECE, impatient};
use super::relinked::{self, with_public_links};
use super::whole::{self, Processing};
use super::{caching, link_headers, sandbox};
use crate::auth::Caller;
use crate::gateway::failure::Failure;
use crate::gateway::headers;
use crate::gateway::off_thread::off_thread;
use crate::gateway::passage::{Hooked, Passage};
use crate::gateway::upstream::{Download, Reply, has_no_body};
use crate::gateway::websocket;
use crate::hooks::Message;
use crate::http::{Response, accepts_gzip};

/// `hooked` is given if hooks wait for the reply.
pub(crate) async fn relay(
    passage: &Passage<'_>,
    mut reply: Reply,
    hooked: Option<Box<Hooked>>,
    companion: Option<Bytes>,
) -> Result<Response, Failure> {
    link_headers::rewrite(passage, &mut reply.head.headers);
    let is_document = match passage.handling.expect {
        Some(expect) => {
            Box::pin(whole::is_document(
                expect,
                passage.handling.may_get_data,
                &mut reply,
            ))
            .await?
        }
        None => false,
    };
    let Reply { mut head, download } = reply;
    let body = if is_document || hooked.is_some() {
        let processing = processing(passage, is_document, hooked, companion);
        Box::pin(processed(passage, processing, &mut head, download)).await?
    } else {
        streamed(passage, &mut head, download)
    };

    if passage.handling.is_sandboxed {
        sandbox::apply(&mut head);
    }
    if passage.incoming.caller != Caller::Anonymous {
        caching::keep_private(&mut head.headers);
    }
    if !passage
        .destination
        .service()
        .gateway
        .cors_origins
        .is_empty()
    {
        head.headers
            .append(VARY, const { HeaderValue::from_static("Origin") });
    }
    Ok(response(passage, head, body))
}

fn streamed(passage: &Passage<'_>, head: &mut ResponseHead, mut download: Download) -> BoxBody {
    let is_head = passage.incoming.request.method() == "HEAD";
    if passage.handling.may_have_links
        && download.size != BodySize::None
        && relinked::can_have_links(head)
    {
        caching::drop_digests(&mut head.headers);
        return impatient(
            with_public_links(passage, head, download),
            passage.patience(),
        );
    }
    if is_head && passage.handling.expect.is_some() && download.size != BodySize::None {
        // A GET might have been rewritten, so the backend's length and validators may not be its.
        download.size = BodySize::Stream;
        caching::drop_validators(&mut head.headers);
    }
    impatient(download, passage.patience())
}

fn processing(
    passage: &Passage<'_>,
    is_document: bool,
    hooked: Option<Box<Hooked>>,
    companion: Option<Bytes>,
) -> Box<Processing> {
    let hooked = match hooked {
        Some(hooked) => *hooked,
        None => Hooked {
            exchange: passage.exchange(Message::default()),
            on_response: Vec::new(),
        },
    };
    Box::new(Processing {
        hooked,
        public_url: passage.public_url(),
        is_document,
        may_have_links: passage.handling.may_have_links,
        companion,
        compresses: accepts_gzip(&passage.incoming.head.headers),
    })
}

async fn processed(
    passage: &Passage<'_>,
    mut processing: Box<Processing>,
    head: &mut ResponseHead,
    download: Download,
) -> Result<BoxBody, Failure> {
    let status = head.status;
    let incoming = passage.incoming;
    let mut reservation = incoming
        .shared
        .budgets
        .for_reply(incoming.caller)
        .reservation();
    let body = whole::read(download, &mut reservation).await?;
    processing.may_have_links &= relinked::can_have_links(head);
    let headers = std::mem::take(&mut head.headers);
    // The thread holds the reservation, since its work goes on even if the caller hangs up.
    let work = move || {
        Ok((
            processing.run(status, headers, body, &mut reservation)?,
            reservation,
        ))
    };
    let (message, reservation) = off_thread(work).await?;
    head.headers = message.headers;
    if has_no_body(status) {
        return Ok(body::None::new().boxed());
    }
    // The server keeps a small body until it has been sent, which must not keep the room of the unfiltered one.
    let body = if message.body.len() <= PIECE {
        Bytes::copy_from_slice(&message.body)
    } else {
        reservation.holding(message.body)
    };
    Ok(impatient(body, passage.patience()))
}

/// Our answer, with those of the backend's headers that pass.
pub(crate) fn response(passage: &Passage<'_>, mut head: ResponseHead, body: BoxBody) -> Response {
    let has_no_length = body.size() == BodySize::Stream;
    let mut response = Response::with_body(head.status, body);
    headers::keep_for_caller(passage, &mut head.headers);
    *response.headers_mut() = head.headers;

    let request = passage.incoming.head;
    if has_no_length && (request.version < Version::HTTP_11 || websocket::is_named_by(request)) {
        // HTTP/1.0, which nginx speaks by default, has no chunks, and after a WebSocket's handshake the
        // server writes none. The end of the connection ends the body.
        response.head_mut().no_chunking(true);
        response
            .head_mut()
            .set_connection_type(ConnectionType::Close);
    }
    response
}
