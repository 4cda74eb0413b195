//! A request that has been read, and can be judged for any caller.

use magpie_core::{Permission, Principal, Question};
use smallvec::SmallVec;

use crate::listing::Expect;
use crate::ows::{WFS, WMS};
use crate::refusal::excerpt;
use crate::{Answer, Destination, Questions, Refusal, Request, Verdict};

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
            questions: Ok(Questions::of(asked)),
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

    /// What the request needs for the operations and the data that it names. There is nothing if it is
    /// refused whoever sends it.
    pub fn questions(&self) -> &[Question] {
        self.questions.as_ref().map_or(&[], Questions::named)
    }

    /// Whether the request needs this permission anywhere.
    pub fn needs(&self, permission: Permission) -> bool {
        self.questions()
            .iter()
            .any(|question| question.permission == permission)
    }

    /// Answers the questions. `caller` must come from the policy of the site that read the request.
    pub fn judge(&self, caller: Principal<'_>) -> Verdict {
        let questions = match &self.questions {
            Ok(questions) => questions,
            Err(refusal) => return Verdict::refused(refusal.clone()),
        };
        let answer = |question: &Question| Answer {
            question: *question,
            decision: caller.decide(*question),
        };
        let mut answers: SmallVec<_> = questions.named().iter().map(answer).collect();
        let named_count = answers.len();
        // A plain denial says more than that a part is not understood, so it goes first.
        if answers
            .iter()
            .all(|answer: &Answer| answer.decision.is_allowed())
        {
            for proviso in questions.provisos() {
                for further in proviso.questions.iter().map(answer) {
                    if !further.decision.is_allowed() {
                        return Verdict::refused(proviso.refusal.clone());
                    }
                    answers.push(further);
                }
            }
        }
        Verdict {
            answers: Ok(answers),
            named_count,
        }
    }

    /// Whether the backend may read cookies as parameters. A proxy that does not give the request its
    /// [cookies](Request::with_cookies) must then remove each for which
    /// [`is_parameter_cookie`](crate::is_parameter_cookie) holds.
    pub fn takes_cookies(&self) -> bool {
        self.questions
            .as_ref()
            .is_ok_and(|questions| questions.takes_cookies)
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
            || WRITING.into_iter().any(|permission| self.needs(permission))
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
        let gives_data = |question: &Question| {
            let operation = question.permission;
            let is_of_a_map_service = WMS.contains(&operation)
                || WFS.contains(&operation)
                || operation == Permission::GET_METADATA;
            is_of_a_map_service && operation != Permission::GET_CAPABILITIES
        };
        self.needs(Permission::GET_CAPABILITIES) && self.questions().iter().any(gives_data)
    }

    /// Whether the reply may need [`Destination::rewrite`]. If not, it can be streamed.
    pub fn expects(&self) -> Option<Expect> {
        self.destination?.interface.listing_filter().expects(self)
    }
}
