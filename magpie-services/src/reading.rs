//! A request that has been read, and can be judged for any caller.

use magpie_core::{Permission, Principal, Question};

use crate::listing::Expect;
use crate::ows::is_map_operation;
use crate::questions::ReplyKind;
use crate::refusal::excerpt;
use crate::{Destination, Questions, Refusal, Request, Verdict};

/// What a request means: its service, and the operations and names that the service's type finds in
/// it, as questions. It does not depend on who is calling.
///
/// ```
/// # use magpie_services::*;
/// let file = SiteFile::parse("site.yml", b"
/// providers: {wps: {url: 'http://backend/wps', type: wps}}
/// permissions: [{service: wps, permission: getcapabilities, group: anonymous}]
/// ")?;
/// let (site, _warnings) = Site::from_file(&file, ServiceTypes::built_in())?;
///
/// let reading = site.read(&Request::new("GET", "/wps?service=WPS&request=GetCapabilities"));
/// assert!(reading.judge(site.policy().anonymous()).is_allowed());
/// assert_eq!(reading.expects(), Some(listing::Expect::Listing));
///
/// let destination = reading.destination().ok_or("there is no such service")?;
/// assert_eq!(destination.service().url, "http://backend/wps");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Reading<'a> {
    request: Request<'a>,
    destination: Option<Destination<'a>>,
    questions: Result<Questions, Refusal>,
}

impl<'a> Reading<'a> {
    /// Reads a request whose service has been looked up, with or without success.
    pub fn new(destination: Option<Destination<'a>>, request: &Request<'a>) -> Self {
        let questions = match destination {
            Some(destination) => destination.questions(request),
            None => Err(Refusal::UnknownService(excerpt(&request.service_name()))),
        };
        Self {
            request: *request,
            destination,
            questions,
        }
    }

    /// The reading that a verdict came from, without reading the request again.
    pub(crate) fn behind(
        verdict: &Verdict,
        destination: Option<Destination<'a>>,
        request: &Request<'a>,
    ) -> Self {
        let named = verdict.answers().iter().take(verdict.named_count);
        let asked = named.map(|answer| answer.question);
        Self {
            request: *request,
            destination,
            questions: Ok(Questions::of(asked, verdict.reply)),
        }
    }

    /// The request that was read.
    pub fn request(&self) -> &Request<'a> {
        &self.request
    }

    /// The service, if there is one of that name.
    pub fn destination(&self) -> Option<Destination<'a>> {
        self.destination
    }

    /// Whether the request needs this permission anywhere.
    pub fn needs(&self, permission: Permission) -> bool {
        self.needs_any(|needed| needed == permission)
    }

    /// Every question that the request raises, each once, whoever sends it.
    pub fn all_questions(self) -> impl Iterator<Item = Question> + use<> {
        self.questions.unwrap_or_default().distinct()
    }

    pub(crate) fn needs_any(&self, fits: impl Fn(Permission) -> bool) -> bool {
        let questions = self.questions.as_ref();
        questions.is_ok_and(|questions| questions.needs_any(&fits))
    }

    /// Answers the questions. `caller` must come from the policy of the site that read the request.
    pub fn judge(&self, caller: Principal<'_>) -> Verdict {
        match &self.questions {
            Ok(questions) => questions.judge(caller),
            Err(refusal) => Verdict::refused(refusal.clone()),
        }
    }

    /// Whether the backend may read cookies as parameters. A proxy that does not give the request its
    /// [cookies](Request::with_cookies) must then remove each for which
    /// [`is_parameter_cookie`](crate::ows::is_parameter_cookie) holds.
    pub fn takes_cookies(&self) -> bool {
        self.questions
            .as_ref()
            .is_ok_and(|questions| questions.takes_cookies)
    }

    /// Whether the request names something that another node may only just have registered, such as a job. A
    /// proxy should bring its policy up to date before it refuses such a request.
    pub fn may_be_recent(&self) -> bool {
        self.questions
            .as_ref()
            .is_ok_and(|questions| questions.may_be_recent)
    }

    /// Parameters that a proxy should add to the query, so that every backend reads the request as it
    /// was judged.
    pub fn added_query(&self) -> Option<&str> {
        self.questions.as_ref().ok()?.added_query.as_deref()
    }

    /// Whether the request may change something. WFS and WPS can do so by a `GET`.
    pub fn may_write(&self) -> bool {
        const WRITING: [Permission; 7] = [
            Permission::WRITE,
            Permission::TRANSACTION,
            Permission::EXECUTE,
            Permission::LOCK_FEATURE,
            Permission::GET_FEATURE_WITH_LOCK,
            Permission::CREATE_STORED_QUERY,
            Permission::DROP_STORED_QUERY,
        ];
        let is_safe_method = self.request.is_read() || self.request.method() == "OPTIONS";
        !is_safe_method
            || self.needs_unrestricted()
            || self.needs_any(|needed| WRITING.contains(&needed))
    }

    /// Whether the request has a part that only an unrestricted caller may send.
    pub(crate) fn needs_unrestricted(&self) -> bool {
        self.questions
            .as_ref()
            .is_ok_and(Questions::needs_unrestricted)
    }

    /// Whether a request for capabilities also asks for a map or for features, as when a client adds its
    /// own parameters to a pasted address. The backend answers one of the two, so a reply that
    /// [`is_surely_data`](crate::listing::is_surely_data) can be streamed.
    pub fn may_get_data(&self) -> bool {
        let gives_data =
            |needed| needed != Permission::GET_CAPABILITIES && is_map_operation(needed);
        self.needs(Permission::GET_CAPABILITIES) && self.needs_any(gives_data)
    }

    /// Whether the request asks for capabilities, or for anything else that its type calls a listing.
    pub fn asks_for_listing(&self) -> bool {
        match self.reply() {
            ReplyKind::Unsaid => self.needs(Permission::GET_CAPABILITIES),
            ReplyKind::Links => false,
            ReplyKind::Listing | ReplyKind::JsonListing => true,
        }
    }

    /// The `Accept` header that a proxy should send in place of the caller's, so that the listing comes
    /// in a form that can be filtered.
    pub fn accept(&self) -> Option<&'static str> {
        let is_filtered = self.destination?.service().gateway.filter_listings;
        (is_filtered && self.reply() == ReplyKind::JsonListing)
            .then_some("application/json, */*;q=0.1")
    }

    /// Whether a reply that is streamed should go through a
    /// [`LinkRewriter`](crate::listing::LinkRewriter), if it is text.
    pub fn may_have_links(&self) -> bool {
        self.reply() != ReplyKind::Unsaid || self.needs_any(is_map_operation)
    }

    fn reply(&self) -> ReplyKind {
        let questions = self.questions.as_ref();
        questions.map_or(ReplyKind::Unsaid, |questions| questions.reply)
    }

    /// Whether the reply may need [`ListingContext::rewrite`](crate::listing::ListingContext::rewrite). If not, it can be streamed.
    pub fn expects(&self) -> Option<Expect> {
        self.destination?.interface.listing_filter().expects(self)
    }
}
