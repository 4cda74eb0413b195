//! The outcome of judging a request.

use magpie_core::{Decision, Question};
use smallvec::SmallVec;

use crate::Refusal;
use crate::questions::ReplyKind;

/// Whether a request may pass, with every question that it raised.
///
/// ```
/// # use magpie_services::*;
/// let file = SiteFile::parse("site.yml", b"
/// providers: {stac: {url: 'http://backend', type: api}}
/// permissions: [{service: stac, resource: items, permission: read, group: anonymous}]
/// ")?;
/// let (site, _warnings) = Site::from_file(&file, ServiceTypes::built_in())?;
/// let judge = |target| site.authorize(site.policy().anonymous(), &Request::new("GET", target));
///
/// let verdict = judge("/stac/items/1");
/// let grant = verdict.deciding().and_then(|answer| answer.decision.grant).ok_or("no grant decided")?;
/// assert_eq!(site.policy().holder_name(grant.holder), Some("anonymous"));
/// assert!(matches!(judge("/stac/items/../admin").refusal(), Some(Refusal::Path(_))));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Verdict {
    pub(crate) answers: Result<SmallVec<[Answer; 2]>, Refusal>,
    /// How many of the first answers are about what the request names. The rest are about its parts
    /// that are not understood.
    pub(crate) named_count: usize,
    pub(crate) reply: ReplyKind,
    /// Whether the request needs no permission.
    pub(crate) is_open: bool,
}

/// One question and its decision.
///
/// [`Verdict`] has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    /// What was asked.
    pub question: Question,
    /// What was decided, and by which grant.
    pub decision: Decision,
}

impl Verdict {
    pub(crate) fn refused(refusal: Refusal) -> Self {
        Self {
            answers: Err(refusal),
            named_count: 0,
            reply: ReplyKind::Unsaid,
            is_open: false,
        }
    }

    /// Whether the request may pass.
    pub fn is_allowed(&self) -> bool {
        self.deciding()
            .map_or(self.is_open, |answer| answer.decision.is_allowed())
    }

    /// Why the request could not be judged, if it could not.
    pub fn refusal(&self) -> Option<&Refusal> {
        self.answers.as_ref().err()
    }

    /// The questions that decide the matter, with their decisions. There are none after a refusal.
    pub fn answers(&self) -> &[Answer] {
        self.answers.as_ref().map_or(&[], |answers| answers)
    }

    /// The answer that settles the matter: the first denial, or else the first answer. There is none
    /// after a refusal, or if the request needs no permission.
    pub fn deciding(&self) -> Option<&Answer> {
        self.answers()
            .iter()
            .find(|answer| !answer.decision.is_allowed())
            .or(self.answers().first())
    }
}
