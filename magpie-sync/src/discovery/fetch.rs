//! Fetching a backend's documents, within limits and never from another origin.

use std::time::{Duration, Instant};

use http::StatusCode;
use magpie_runtime::Client;
use magpie_runtime::signature_v4::{Canonical, EMPTY_HASH, Signer, canonical_query, time_now};
use magpie_services::discovery::{Fetched, Fetcher, SurveyError};
use url::Url;

const MOST_TIME: Duration = Duration::from_secs(600);
/// How many requests one document may take, counting those that are redirected.
const MOST_REQUESTS: usize = 4;

/// The fetcher of one discovery.
pub(super) struct BackendFetcher<'a> {
    requests: Requests<'a>,
    progress: &'a dyn Fn(usize),
}

/// The part of the fetcher that threads share.
#[derive(Clone, Copy)]
struct Requests<'a> {
    client: &'a Client,
    deadline: Instant,
}

impl<'a> BackendFetcher<'a> {
    pub(super) fn new(client: &'a Client, progress: &'a dyn Fn(usize)) -> Self {
        let deadline = Instant::now() + MOST_TIME;
        Self {
            requests: Requests { client, deadline },
            progress,
        }
    }
}

impl Fetcher for BackendFetcher<'_> {
    fn fetch(&self, base: &str, target: &str, accept: &str) -> Result<Fetched, SurveyError> {
        self.requests.fetch(base, target, accept)
    }

    fn fetch_each(
        &self,
        base: &str,
        targets: &[&str],
        accept: &str,
    ) -> Vec<Result<Fetched, SurveyError>> {
        let requests = self.requests;
        std::thread::scope(|scope| {
            let mut threads = Vec::new();
            for target in targets {
                threads.push(scope.spawn(move || requests.fetch(base, target, accept)));
            }
            let mut outcomes = Vec::new();
            for thread in threads {
                let crashed = |_| Err(SurveyError::new("the fetch failed"));
                outcomes.push(thread.join().unwrap_or_else(crashed));
            }
            outcomes
        })
    }

    fn fetch_signed(&self, base: &str, target: &str, region: &str) -> Result<Fetched, SurveyError> {
        self.requests.fetch_signed(base, target, region)
    }

    fn report_progress(&self, found: usize) {
        (self.progress)(found);
    }
}

impl Requests<'_> {
    fn fetch(self, base: &str, target: &str, accept: &str) -> Result<Fetched, SurveyError> {
        let base = parse_base(base)?;
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let mut url = url_under(&base, path, query);
        for _ in 0..MOST_REQUESTS {
            self.check_deadline()?;
            let answer = self
                .client
                .send("GET", url.as_str(), &[("accept", accept)], None)
                .map_err(|cause| SurveyError::unanswered(target, cause))?;
            if answer.status == StatusCode::OK {
                let found_at = path_under(&base, &url).unwrap_or(path);
                return Ok(Fetched::new(found_at.to_owned(), answer.body));
            }
            let is_redirect =
                StatusCode::from_u16(answer.status).is_ok_and(|status| status.is_redirection());
            let next = answer
                .location
                .and_then(|location| url.join(&location).ok());
            match next {
                // The service's URL may hold credentials, which no other origin may get.
                Some(next) if is_redirect && next.origin() == base.origin() => url = next,
                _ => return Err(SurveyError::with_status(target, answer.status)),
            }
        }
        Err(SurveyError::at(target, "it redirects too often"))
    }

    /// A signature holds for one address, so no redirect is followed.
    fn fetch_signed(self, base: &str, target: &str, region: &str) -> Result<Fetched, SurveyError> {
        self.check_deadline()?;
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let mut url = url_under(&parse_base(base)?, path, query);
        let signer = Signer::of(&url);
        // These fail only for a URL that cannot have credentials.
        _ = url.set_username("");
        _ = url.set_password(None);
        let time = time_now();
        let mut headers = vec![
            ("host", url.authority()),
            ("x-amz-content-sha256", EMPTY_HASH),
            ("x-amz-date", &time),
        ];
        let authorization = signer.map(|signer| {
            let signed: Vec<_> = headers
                .iter()
                .map(|(name, value)| (*name, value.as_bytes()))
                .collect();
            let request = Canonical {
                method: "GET",
                path: url.path(),
                query: &canonical_query(url.query().unwrap_or_default()),
                headers: &signed,
                payload: EMPTY_HASH,
            };
            signer.authorization(request, region, &time)
        });
        headers.extend(
            authorization
                .as_deref()
                .map(|value| ("authorization", value)),
        );
        let answer = self.client.send("GET", url.as_str(), &headers, None);
        match answer.map_err(|cause| SurveyError::unanswered(target, cause))? {
            answer if answer.status == StatusCode::OK => {
                Ok(Fetched::new(path.to_owned(), answer.body))
            }
            answer => Err(SurveyError::with_status(target, answer.status)),
        }
    }

    fn check_deadline(self) -> Result<(), SurveyError> {
        if Instant::now() > self.deadline {
            let minutes = MOST_TIME.as_secs() / 60;
            return Err(SurveyError::new(format!(
                "discovery has taken longer than the limit of {minutes} minutes"
            )));
        }
        Ok(())
    }
}

fn parse_base(base: &str) -> Result<Url, SurveyError> {
    // A service's URL may leave its scheme out.
    let scheme = if base.contains("://") { "" } else { "http://" };
    Url::parse(&format!("{scheme}{base}"))
        .map_err(|error| SurveyError::at("the service's URL", error))
}

/// `base` with a path added to its path, and a query to its query.
fn url_under(base: &Url, path: &str, query: &str) -> Url {
    let mut url = base.clone();
    if !path.is_empty() {
        url.set_path(&format!("{}{path}", base.path().trim_end_matches('/')));
    }
    match (base.query().unwrap_or_default(), query) {
        ("", "") => url.set_query(None),
        (only, "") | ("", only) => url.set_query(Some(only)),
        (own, added) => url.set_query(Some(&format!("{own}&{added}"))),
    }
    url
}

fn path_under<'a>(base: &Url, url: &'a Url) -> Option<&'a str> {
    let rest = url.path().strip_prefix(base.path().trim_end_matches('/'))?;
    rest.starts_with('/').then_some(rest)
}
