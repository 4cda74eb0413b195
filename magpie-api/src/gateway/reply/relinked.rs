//! A reply whose links are led through the gateway as it streams.

use std::borrow::Cow;
use std::error::Error;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use actix_http::ResponseHead;
use actix_http::StatusCode;
use actix_http::body::{BodySize, BoxBody, MessageBody};
use actix_http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use bytes::Bytes;
use magpie_core::ResourceId;
use magpie_services::Request;
use magpie_services::listing::{LinkRewriter, ListingContext};
use magpie_store::Snapshot;

use super::compression::{SMALLEST_COMPRESSED, mark_recoded};
use super::gzip::{Compressed, Decompressed};
use crate::gateway::passage::Passage;
use crate::gateway::upstream::Download;
use crate::http::{accepts_gzip, is_gzip};

/// Whether a reply is a whole text of a kind that has links.
pub(super) fn can_have_links(head: &ResponseHead) -> bool {
    let content_type = head
        .headers
        .get(CONTENT_TYPE)
        .and_then(|it| it.to_str().ok());
    let content_type = content_type.unwrap_or_default().to_ascii_lowercase();
    let media_type = content_type.split(';').next().unwrap_or_default().trim();
    // A spreadsheet's type has `xml` in its middle, and is an archive.
    let is_markup = ["xml", "json", "html", "gml"]
        .iter()
        .any(|end| media_type.ends_with(end))
        || media_type.contains("/gml");
    is_markup
        && head.status != StatusCode::PARTIAL_CONTENT
        && match head.headers.get_all(CONTENT_ENCODING).as_slice() {
            [] => true,
            [coding] => is_gzip(coding.as_bytes()),
            _ => false,
        }
}

/// The body of a reply that can have links, with those replaced, and compressed if the caller allows it.
pub(super) fn with_public_links(
    passage: &Passage<'_>,
    head: &mut ResponseHead,
    download: Download,
) -> BoxBody {
    let was_compressed = head.headers.contains_key(CONTENT_ENCODING);
    let is_small =
        matches!(download.size, BodySize::Sized(size) if size < SMALLEST_COMPRESSED as u64);
    let compresses = (was_compressed || !is_small) && accepts_gzip(&passage.incoming.head.headers);
    mark_recoded(&mut head.headers, compresses);

    let mut body = download.boxed();
    if was_compressed {
        body = Decompressed::new(body).boxed();
    }
    body = Relinked::new(passage, body).boxed();
    if compresses {
        body = Compressed::new(body).boxed();
    }
    body
}

struct Relinked {
    body: BoxBody,
    rewriter: LinkRewriter,
    snapshot: Arc<Snapshot>,
    service: ResourceId,
    target: String,
    public_url: String,
    has_ended: bool,
}

impl Relinked {
    fn new(passage: &Passage<'_>, body: BoxBody) -> Self {
        let public_url = passage.public_url();
        let context =
            ListingContext::new(passage.destination, passage.incoming.request, &public_url);
        Self {
            body,
            rewriter: LinkRewriter::new(&context),
            snapshot: Arc::clone(passage.snapshot),
            service: passage.destination.root().id(),
            target: passage.incoming.target.to_owned(),
            public_url,
            has_ended: false,
        }
    }

    /// What to send for a part, or for the end. It may be empty.
    fn rewrite(&mut self, part: Option<Bytes>) -> io::Result<Bytes> {
        let destination = self.snapshot.site().destination_of(self.service);
        let destination = destination.ok_or(io::ErrorKind::NotFound)?;
        let context = ListingContext::new(
            destination,
            Request::new("GET", &self.target),
            &self.public_url,
        );
        let Some(part) = part else {
            self.has_ended = true;
            return Ok(self.rewriter.finish(&context).into());
        };
        Ok(match self.rewriter.rewrite(&context, &part) {
            Cow::Borrowed(unchanged) => part.slice_ref(unchanged),
            Cow::Owned(rewritten) => rewritten.into(),
        })
    }
}

impl MessageBody for Relinked {
    type Error = Box<dyn Error>;

    fn size(&self) -> BodySize {
        BodySize::Stream
    }

    fn poll_next(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Bytes, Self::Error>>> {
        let this = self.get_mut();
        while !this.has_ended {
            let part = ready!(Pin::new(&mut this.body).poll_next(context)).transpose()?;
            let rewritten = this.rewrite(part)?;
            // An empty chunk would end the body.
            if !rewritten.is_empty() {
                return Poll::Ready(Some(Ok(rewritten)));
            }
        }
        Poll::Ready(None)
    }
}
