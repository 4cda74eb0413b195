//! Sending an answer on a stream.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, SystemTime};

use actix_http::body::{BodySize, BoxBody, MessageBody};
use actix_http::header::{CONTENT_LENGTH, DATE, HttpDate, TryIntoHeaderValue};
use actix_http::{StatusCode, Version};
use bytes::Bytes;
use h2::server::SendResponse;
use h2::{Reason, SendStream};
use tokio::time::timeout;

use crate::http::{ALWAYS_TAKEN, Response};

/// How long a caller may take nothing of an answer. The backend is usually let go sooner, by its service's `timeout`.
const LONGEST_STALL: Duration = Duration::from_secs(600);

pub(super) async fn send(
    response: Response,
    is_head: bool,
    mut sender: SendResponse<Bytes>,
) -> Result<(), h2::Error> {
    let (mut response, body) = response.into_parts();
    let status = response.status();
    let size = match status {
        StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED => BodySize::None,
        _ => body.size(),
    };
    let mut head = http02::Response::new(());
    *head.status_mut() = status;
    *head.version_mut() = Version::HTTP_2;
    let headers = head.headers_mut();
    headers.reserve(response.headers().len_keys() + 2);
    for (name, value) in std::mem::take(response.headers_mut()) {
        headers.append(name, value);
    }
    if let BodySize::Sized(length) = size {
        headers.insert(CONTENT_LENGTH, length.into());
    }
    if !headers.contains_key(DATE)
        && let Ok(now) = HttpDate::from(SystemTime::now()).try_into_value()
    {
        headers.insert(DATE, now);
    }
    let has_body = !is_head && !size.is_eof();
    let stream = sender.send_response(head, !has_body)?;
    if has_body {
        send_body(body, size, stream).await?;
    }
    Ok(())
}

async fn send_body(
    mut body: BoxBody,
    size: BodySize,
    mut stream: SendStream<Bytes>,
) -> Result<(), h2::Error> {
    let mut sent = 0;
    loop {
        let part = poll_fn(|context| match Pin::new(&mut body).poll_next(context) {
            Poll::Ready(part) => Poll::Ready(Ok(part)),
            Poll::Pending => stream
                .poll_reset(context)?
                .map(|reason| Err(h2::Error::from(reason))),
        });
        match part.await? {
            Some(Ok(part)) => {
                sent += part.len() as u64;
                if size == BodySize::Sized(sent) {
                    return stream.send_data(part, true);
                }
                stream.send_data(part, false)?;
            }
            None if size == BodySize::Stream => return stream.send_data(Bytes::new(), true),
            // A part must not pass for the whole.
            Some(Err(_)) | None => {
                stream.send_reset(Reason::INTERNAL_ERROR);
                return Ok(());
            }
        }
        if sent > ALWAYS_TAKEN as u64 {
            stream.reserve_capacity(1);
            let room = poll_fn(|context| poll_room(&mut stream, context));
            // Dropping the stream resets it.
            timeout(LONGEST_STALL, room)
                .await
                .map_err(|_| Reason::CANCEL)??;
            stream.reserve_capacity(0);
        }
    }
}

/// h2 would buffer any amount. This is ready once the caller has made room for all of it, and for more.
fn poll_room(
    stream: &mut SendStream<Bytes>,
    context: &mut Context<'_>,
) -> Poll<Result<(), h2::Error>> {
    while stream.capacity() == 0 {
        ready!(stream.poll_capacity(context)).ok_or(Reason::CANCEL)??;
    }
    Poll::Ready(Ok(()))
}
