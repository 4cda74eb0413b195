//! A reply whose links are led through the gateway as it streams.

use std::borrow::Cow;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use actix_http::body::{BodySize, MessageBody};
use bytes::Bytes;
use hyper::StatusCode;
use hyper::header::{CONTENT_ENCODING, CONTENT_TYPE};
use hyper::http::response::Parts;
use magpie_core::ResourceId;
use magpie_services::Request;
use magpie_services::listing::{LinkRewriter, ListingContext};
use magpie_store::Snapshot;

use crate::gateway::passage::Passage;
use crate::gateway::upstream::Download;

/// Whether a reply is a whole text of a kind that has links.
pub(super) fn can_have_links(head: &Parts) -> bool {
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
        && !head.headers.contains_key(CONTENT_ENCODING)
}

pub(super) struct Relinked {
    download: Download,
    rewriter: LinkRewriter,
    snapshot: Arc<Snapshot>,
    service: ResourceId,
    target: String,
    public_url: String,
    has_ended: bool,
}

impl Relinked {
    pub(super) fn new(passage: &Passage<'_>, download: Download) -> Self {
        let public_url = passage.public_url();
        let context =
            ListingContext::new(passage.destination, passage.incoming.request, &public_url);
        Self {
            download,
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
    type Error = io::Error;

    fn size(&self) -> BodySize {
        BodySize::Stream
    }

    fn poll_next(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Bytes>>> {
        let this = self.get_mut();
        while !this.has_ended {
            let part = ready!(this.download.poll_part(context)).transpose()?;
            let rewritten = this.rewrite(part)?;
            // An empty chunk would end the body.
            if !rewritten.is_empty() {
                return Poll::Ready(Some(Ok(rewritten)));
            }
        }
        Poll::Ready(None)
    }
}
