//! The rules that show a refusal of what Python allows to be one of the documented changes.

use magpie_core::{Extent, Principal, Question};
use magpie_services::{Answer, Refusal, Request, Site};

use super::difference::{Difference, Subject};

const WHOLE: &str = "a request that is not pinned to names needs the whole workspace or service";
const NOT_UNDERSTOOD: &str = "a part that is not understood needs an unrestricted caller";

/// The change by which we refuse a `GET` that Python allows, if nothing else can be the cause.
/// `known` has the differences in what the sites hold.
pub(super) fn reason(
    site: &Site,
    caller: Principal<'_>,
    target: &str,
    known: &[Difference],
) -> Option<&'static str> {
    let request = Request::new("GET", target);
    let service = site.destination(&request)?.root().name();
    if known
        .iter()
        .any(|it| bears_on(&it.subject, site, caller, service))
    {
        return None;
    }
    let verdict = site.authorize(caller, &request);
    let answers = verdict.answers().iter();
    let refused: Vec<_> = answers.filter(|it| !it.decision.is_allowed()).collect();
    if !refused
        .iter()
        .all(|answer| fails_only_as_a_whole(caller, answer))
    {
        return None;
    }
    match verdict.refusal() {
        Some(Refusal::UnknownPart { .. }) => Some(NOT_UNDERSTOOD),
        None if !refused.is_empty() => Some(WHOLE),
        _ => None,
    }
}

/// Whether the caller has the permission on the resource itself, which is all that Python asks.
fn fails_only_as_a_whole(caller: Principal<'_>, answer: &Answer) -> bool {
    let question = answer.question;
    let on_itself = Question::exact(question.permission, question.resource);
    question.extent == Extent::Whole && caller.decide(on_itself).is_allowed()
}

/// Whether a difference in this subject could change a verdict for the caller on the service.
fn bears_on(subject: &Subject, site: &Site, caller: Principal<'_>, service: &str) -> bool {
    let is_caller = |name: &str| caller.user().is_none_or(|user| user.name == name);
    let is_callers_group = |name: &str| {
        let policy = site.policy();
        let is_own = |id| policy.groups_of(id).any(|group| group.name == name);
        caller.user().is_none_or(|user| is_own(user.id))
    };
    let is_in_service = |path: &str| path.split('/').next() == Some(service);
    match subject {
        Subject::User { user } => is_caller(user),
        Subject::Group { group } => is_callers_group(group),
        Subject::Resource { path } => is_in_service(path),
        Subject::UserGrants { user, path } | Subject::Effective { user, path } => {
            is_caller(user) && is_in_service(path)
        }
        Subject::GroupGrants { group, path } => is_callers_group(group) && is_in_service(path),
        Subject::Request { .. } => false,
    }
}
