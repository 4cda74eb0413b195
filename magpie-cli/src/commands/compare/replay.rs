//! Having both sites judge the same requests.

use std::collections::BTreeSet;

use magpie_api::program::{Explanation, Trial};
use magpie_core::{Secret, Ticket, TicketKey, User, UserId};
use magpie_runtime::Settings;
use magpie_services::Site;
use magpie_store::now;

use super::deliberate;
use super::difference::{Difference, Subject};
use super::outline::Outline;
use super::requests::{Replayed, Requests};
use super::session::{CallError, Session};
use super::verify::{Verdict, VerifyRoute};
use super::workers::Workers;
use crate::lookup;
use crate::report::Outcome;

/// Tickets are dated so many seconds ahead, since one from before a change of password is void and
/// the clocks may differ.
const CLOCK_MARGIN: u64 = 5;

pub(super) struct Replay {
    pub(super) requests: Requests,
    pub(super) tickets: Tickets,
    pub(super) theirs: VerifyRoute,
    /// Without it, the database gives the verdict that this route would.
    pub(super) ours: Option<VerifyRoute>,
}

/// Makes session cookies with the secret that the sites share, if it is set.
pub(super) struct Tickets {
    cookie_name: String,
    key: Option<TicketKey>,
}

impl Tickets {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            cookie_name: settings
                .get("MAGPIE_COOKIE_NAME")
                .unwrap_or("auth_tkt")
                .to_owned(),
            key: settings.secret("MAGPIE_SECRET").map(TicketKey::new),
        }
    }

    fn cookie(&self, user: UserId) -> Option<Secret> {
        let issued = u32::try_from(now() + CLOCK_MARGIN).unwrap_or(u32::MAX);
        let ticket = self.key.as_ref()?.sign(Ticket::new(user, issued));
        Some(Secret::new(format!("{}={ticket}", self.cookie_name)))
    }
}

impl Replay {
    /// Fails unless Python takes each caller's ticket for that caller. It would otherwise judge their
    /// requests as the public's.
    pub(super) fn check_callers(
        &self,
        site: &Site,
        theirs: &Outline,
        session: &Session,
    ) -> Outcome<()> {
        let list = self.requests.list.iter();
        let names: BTreeSet<_> = list.filter_map(|it| it.user.as_deref()).collect();
        for name in names {
            let user = lookup::user(site.policy(), name)?;
            if site.policy().roles().anonymous_user == Some(user.id) {
                continue;
            }
            let failure = |cause| format!("cannot replay as {name}: {cause}");
            let id = their_id(theirs, user).ok_or_else(|| failure("Python has no such user"))?;
            let cookie = self
                .tickets
                .cookie(id)
                .ok_or_else(|| failure("MAGPIE_SECRET is not set"))?;
            if session.holder_of(&cookie)?.as_ref() != Some(&user.name) {
                let cause = "Python refuses the ticket; check MAGPIE_SECRET and MAGPIE_COOKIE_NAME";
                return Err(failure(cause).into());
            }
        }
        Ok(())
    }

    /// The requests that the sites judge differently. `known` has the differences in what they hold.
    pub(super) fn differences(
        &self,
        site: &Site,
        theirs: &Outline,
        known: &[Difference],
        workers: &Workers<'_>,
    ) -> Result<Vec<Difference>, CallError> {
        let found = workers.map("replaying requests", &self.requests.list, |request| {
            self.difference(request, site, theirs, known)
        })?;
        Ok(found.into_iter().flatten().collect())
    }

    fn difference(
        &self,
        request: &Replayed,
        site: &Site,
        theirs: &Outline,
        known: &[Difference],
    ) -> Result<Option<Difference>, CallError> {
        let policy = site.policy();
        let user = request
            .user
            .as_ref()
            .and_then(|name| policy.user_named(name));
        let target = request.target.as_str();
        let their_cookie = user.and_then(|user| self.tickets.cookie(their_id(theirs, user)?));
        let their_verdict = self.theirs.ask(&request.target, their_cookie.as_ref())?;
        let trial = Trial {
            user,
            remote: None,
            method: "GET",
            target,
            content_type: "",
            body: &[],
        };
        let explanation = trial.explain(site, None);
        let stored_verdict = Verdict::of(explanation.allowed);
        let our_verdict = match &self.ours {
            Some(route) => {
                let cookie = user.and_then(|user| self.tickets.cookie(user.id));
                route.ask(&request.target, cookie.as_ref())?
            }
            None => stored_verdict,
        };
        if their_verdict == our_verdict && !matches!(our_verdict, Verdict::Missing(_)) {
            return Ok(None);
        }
        let subject = Subject::Request {
            user: request.user.clone(),
            target: target.to_owned(),
            line: request.line,
        };
        let mut difference = Difference::new(
            subject,
            "",
            &their_verdict.in_words(),
            &our_verdict.in_words(),
        )
        .because(reasons(&explanation));
        if our_verdict != stored_verdict {
            let remark = format!(
                "by this database it is {}, unlike at --gateway",
                stored_verdict.in_words()
            );
            difference.explanation.insert(0, remark);
        } else if their_verdict == Verdict::Allowed {
            let caller = user.and_then(|user| policy.principal(user.id));
            let caller = caller.unwrap_or(policy.anonymous());
            difference.deliberate = deliberate::reason(site, caller, target, known);
        }
        Ok(Some(difference))
    }
}

fn their_id(theirs: &Outline, user: &User) -> Option<UserId> {
    theirs.users.get(&user.name)?.facts.user_id.map(UserId::new)
}

/// The refusal, and the questions that decided the verdict.
fn reasons(explanation: &Explanation) -> Vec<String> {
    let deciding = explanation
        .questions
        .iter()
        .filter(|asked| asked.ruling.allowed == explanation.allowed)
        .map(|asked| format!("{}: {}", asked.phrase(), asked.ruling.because));
    explanation
        .refusal
        .iter()
        .cloned()
        .chain(deciding)
        .collect()
}
