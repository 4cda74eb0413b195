//! Sending `100 Continue` only once the request's body is wanted.
//!
//! The server asks one service whether to continue, and then gives the request to another. Here the first
//! starts the real answer. If that is complete before it has touched the body, it is sent in place of
//! `100 Continue`. Otherwise it is handed to the second service, half done.

use std::pin::Pin;

use actix_http::{BoxedPayloadStream, HttpMessage, Payload, Request};
use futures_util::{StreamExt, stream};
use tokio::sync::oneshot;

use crate::http::Response;

/// An answer that waits for its request's body.
pub(super) struct Underway(pub(super) Pin<Box<dyn Future<Output = Response>>>);

impl Underway {
    /// The answer that [`start`] has put in a request.
    pub(super) fn take_from(request: &Request) -> Option<Self> {
        request.extensions_mut().remove()
    }
}

/// Starts to answer a request that expects `100 Continue`. An error is the final response.
pub(super) async fn start<F>(
    mut request: Request,
    answer: impl FnOnce(Request) -> F,
) -> Result<Request, Response>
where
    F: Future<Output = Response> + 'static,
{
    let mut payload = request.take_payload();
    if matches!(payload, Payload::None) {
        return Err(answer(request).await);
    }
    let (wanted, is_wanted) = oneshot::channel();
    let mut wanted = Some(wanted);
    let watched: BoxedPayloadStream = Box::pin(stream::poll_fn(move |context| {
        if let Some(wanted) = wanted.take() {
            // Nobody listens if the connection has ended.
            _ = wanted.send(());
        }
        payload.poll_next_unpin(context)
    }));
    let (request, _) = request.replace_payload(Payload::from(watched));

    let mut answering = Box::pin(answer(request));
    tokio::select! {
        biased;
        response = &mut answering => Err(response),
        Ok(()) = is_wanted => {
            let carrier = Request::new();
            carrier.extensions_mut().insert(Underway(answering));
            Ok(carrier)
        }
    }
}
