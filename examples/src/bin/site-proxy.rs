//! A hyper and tower proxy that enforces a site file, with no database:
//! `site-proxy SITE_FILE ADDRESS`.
//!
//! It signs nobody in, so every caller has what the group `anonymous` has.

use std::convert::Infallible;
use std::error::Error;
use std::sync::Arc;

use bytes::Bytes;
use http_body_util::{BodyExt, Either, Full, LengthLimitError, Limited};
use hyper::body::{Body as _, Incoming};
use hyper::header::{self, HeaderMap, HeaderName};
use hyper::server::conn::http1;
use hyper::{Method, Response, StatusCode};
use hyper_util::client::legacy::{Client, connect::HttpConnector};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use magpie_services::listing::Expect;
use magpie_services::{Request, ServiceTypes, Site, SiteFile};
use tokio::net::TcpListener;

/// A body that we hold whole, or one that streams through.
type Body = Either<Full<Bytes>, Incoming>;

const LARGEST_BODY: usize = 16 << 20;
/// Other headers stay behind: one such as `X-HTTP-Method-Override` could change what the request
/// means.
const TO_BACKEND: &[HeaderName] = &[
    header::CONTENT_TYPE,
    header::CONTENT_ENCODING,
    header::ACCEPT,
    header::RANGE,
];
const TO_CALLER: &[HeaderName] = &[
    header::CONTENT_TYPE,
    header::CONTENT_ENCODING,
    header::CONTENT_RANGE,
];

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [path, address] = arguments.as_slice() else {
        return Err("usage: site-proxy SITE_FILE ADDRESS".into());
    };
    let file = SiteFile::parse(path, &std::fs::read(path)?)?;
    let (site, warnings) = Site::from_file(&file, ServiceTypes::built_in())?;
    for warning in warnings {
        eprintln!("site-proxy: {warning}");
    }

    let proxy = Arc::new(Proxy {
        site,
        client: Client::builder(TokioExecutor::new()).build_http(),
        url: format!("http://{address}"),
    });
    let service = TowerToHyperService::new(tower::service_fn(move |request| {
        let proxy = Arc::clone(&proxy);
        async move { Ok::<_, Infallible>(proxy.answer(request).await.unwrap_or_else(empty)) }
    }));
    let listener = TcpListener::bind(address).await?;
    loop {
        let (stream, _) = listener.accept().await?;
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .serve_connection(TokioIo::new(stream), service.clone());
        tokio::spawn(connection);
    }
}

struct Proxy {
    site: Site,
    client: Client<HttpConnector, Body>,
    /// Where callers reach this proxy, for the links in listings.
    url: String,
}

impl Proxy {
    async fn answer(
        &self,
        incoming: hyper::Request<Incoming>,
    ) -> Result<Response<Body>, StatusCode> {
        let (head, body) = incoming.into_parts();
        let target = head.uri.path_and_query().ok_or(StatusCode::BAD_REQUEST)?;
        let mut request = Request::new(head.method.as_str(), target.as_str())
            .with_headers(&head.headers)
            .map_err(|_| StatusCode::BAD_REQUEST)?;

        // A body is held in memory only if the decision depends on it.
        let held;
        let body = if body.is_end_stream() {
            Either::Left(Full::default())
        } else if self.site.needs_body(&request) {
            held = read_whole(body).await.map_err(unreadable)?;
            request = request.with_body(&held);
            Either::Left(Full::new(held.clone()))
        } else {
            request = request.with_unseen_body();
            Either::Right(body)
        };

        let caller = self.site.policy().anonymous();
        let verdict = self.site.authorize(caller, &request);
        if !verdict.is_allowed() {
            return Err(StatusCode::FORBIDDEN);
        }
        let Some((root, service)) = self.site.service_for(&request) else {
            return Err(StatusCode::FORBIDDEN);
        };

        let mut outgoing = hyper::Request::builder()
            .method(&head.method)
            .uri(backend_url(&service.url, &request))
            .body(body)
            .map_err(bad_gateway)?;
        *outgoing.headers_mut() = keep(&head.headers, TO_BACKEND);
        let is_listing = self.site.expects(&request, &verdict) == Some(Expect::Listing);
        if is_listing {
            // A part of a listing cannot be filtered.
            outgoing.headers_mut().remove(header::RANGE);
        }
        let response = self.client.request(outgoing).await.map_err(bad_gateway)?;
        let (mut reply, body) = response.into_parts();
        reply.headers = keep(&reply.headers, TO_CALLER);
        if !is_listing || !reply.status.is_success() || head.method == Method::HEAD {
            return Ok(Response::from_parts(reply, Either::Right(body)));
        }

        // A listing must lose what the caller may not see, and its links must lead through us.
        let document = read_whole(body).await.map_err(bad_gateway)?;
        let public_url = format!("{}/{}", self.url, root.name());
        let visible = self
            .site
            .rewrite(caller, &request, &public_url, &document)
            .map_err(bad_gateway)?;
        Ok(Response::from_parts(reply, Either::Left(visible.into())))
    }
}

/// The backend gets the very path and query that were judged, with nothing decoded or tidied.
fn backend_url(service_url: &str, request: &Request) -> String {
    let base = service_url.trim_end_matches('/');
    match request.query() {
        "" => format!("{base}{}", request.path()),
        query => format!("{base}{}?{query}", request.path()),
    }
}

async fn read_whole(body: Incoming) -> Result<Bytes, Box<dyn Error + Send + Sync>> {
    Ok(Limited::new(body, LARGEST_BODY).collect().await?.to_bytes())
}

fn keep(headers: &HeaderMap, names: &[HeaderName]) -> HeaderMap {
    headers
        .iter()
        .filter(|(name, _)| names.contains(name))
        .map(|(name, value)| (name.clone(), value.clone()))
        .collect()
}

fn unreadable(error: Box<dyn Error + Send + Sync>) -> StatusCode {
    if error.is::<LengthLimitError>() {
        StatusCode::PAYLOAD_TOO_LARGE
    } else {
        StatusCode::BAD_REQUEST
    }
}

fn bad_gateway(error: impl std::fmt::Display) -> StatusCode {
    eprintln!("site-proxy: {error}");
    StatusCode::BAD_GATEWAY
}

fn empty(status: StatusCode) -> Response<Body> {
    let mut response = Response::new(Either::Left(Full::default()));
    *response.status_mut() = status;
    response
}
