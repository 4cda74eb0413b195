//! A request that has been read, and can be judged for any caller.

use magpie_core::{Permission, Principal, Question};

use crate::listing::Expect;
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
        let asked = verdict.answers().iter().map(|answer| answer.question);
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

    /// What the request needs. There is nothing if it is refused whoever sends it.
    pub fn questions(&self) -> &[Question] {
        self.questions.as_ref().map_or(&[], Questions::as_slice)
    }

    /// Whether the request needs this permission anywhere.
    pub fn needs(&self, permission: Permission) -> bool {
        self.questions()
            .iter()
            .any(|question| question.permission == permission)
    }

    /// Answers the questions. `caller` must come from the policy of the site that read the request.
    pub fn judge(&self, caller: Principal<'_>) -> Verdict {
        if let Err(refusal) = &self.questions {
            return Verdict(Err(refusal.clone()));
        }
        let answers = self.questions().iter().map(|question| Answer {
            question: *question,
            decision: caller.decide(*question),
        });
        Verdict(Ok(answers.collect()))
    }

    /// Whether the reply may need [`Destination::rewrite`]. If not, it can be streamed.
    pub fn expects(&self) -> Option<Expect> {
        self.destination?.interface.listing_filter().expects(self)
    }
}
