//! What a test expects of a verdict, with its cause.

use magpie_core::Extent;
use magpie_services::{Site, Verdict};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Outcome {
    Allowed,
    /// A question on, or under, the resource at this path is denied.
    Denied(&'static str),
    /// The request may reach anything under the resource at this path, which the caller may not.
    Whole(&'static str),
    /// The request is refused whoever sends it, with a message that holds this.
    Refused(&'static str),
}

impl Outcome {
    #[track_caller]
    pub(crate) fn assert(self, site: &Site, verdict: &Verdict, case: &str) {
        let mut denials = Vec::new();
        for answer in verdict.answers() {
            if !answer.decision.is_allowed() {
                let resource = site.policy().resource(answer.question.resource).unwrap();
                denials.push((resource.path(), answer.question.extent == Extent::Whole));
            }
        }
        let holds = match self {
            Self::Allowed => verdict.is_allowed(),
            Self::Denied(path) => denials.contains(&(path.to_owned(), false)),
            Self::Whole(path) => denials.contains(&(path.to_owned(), true)),
            Self::Refused(cause) => verdict
                .refusal()
                .is_some_and(|refusal| refusal.to_string().contains(cause)),
        };
        let refusal = verdict.refusal();
        assert!(
            holds,
            "{case}: expected {self:?}, got the refusal {refusal:?} and the denials {denials:?}"
        );
    }
}
