//! One decision six levels deep, by Magpie and by Cedar.

use cedar_policy::{PolicySet, Request};
use magpie_core::{Holder, Permission, Policy, Question, Resource, ResourceId, UserId};

use crate::Outcome;
use crate::cedar::{self, Cedar};
use crate::timing::time;

/// Cedar is slow with every policy, so it then gets one case in this many.
const SAMPLE_STEP: usize = 50;

pub(crate) fn measure(policy: &Policy, rounds: usize) -> Outcome {
    let cedar = Cedar::new(policy)?;
    let service = policy
        .service_named("tds")
        .ok_or("the site has no service tds")?;
    let every_policy = cedar.policies(service.subtree().flat_map(Resource::grants))?;
    let reader = policy.user_named("user0").ok_or("the site has no user0")?;

    let mut timed = Vec::new();
    // The holders of the leaves' own grants are not timed. They bring refusals into the comparison.
    let mut untimed = Vec::new();
    for leaf in service.subtree().filter(|node| !node.has_children()) {
        timed.push(Case::new(policy, &cedar, reader.id, leaf)?);
        if let Some(user) = user_with_grant_on(policy, leaf) {
            untimed.push(Case::new(policy, &cedar, user, leaf)?);
        }
    }

    let ours = |case: &Case| case.is_allowed_by(policy);
    let cedar_whole = |case: &Case| cedar.allows(&case.request, &every_policy);
    let cedar_slice = |case: &Case| cedar.allows(&case.request, &case.slice);

    // The times can be compared only if the engines agree, on both kinds of answer.
    assert!(timed.iter().all(ours));
    assert!(untimed.iter().any(ours));
    assert!(!untimed.iter().all(ours));
    for (number, case) in timed.iter().chain(&untimed).enumerate() {
        assert_eq!(ours(case), cedar_slice(case), "{}", case.request);
        if number % SAMPLE_STEP == 0 {
            assert_eq!(ours(case), cedar_whole(case), "{}", case.request);
        }
    }

    let sample: Vec<_> = timed.iter().step_by(SAMPLE_STEP).collect();
    for _ in 0..rounds {
        time("magpie", &timed, ours);
        time("cedar-whole", &sample, |case| cedar_whole(case));
        time("cedar-slice", &timed, cedar_slice);
    }
    Ok(())
}

fn user_with_grant_on(policy: &Policy, leaf: Resource<'_>) -> Option<UserId> {
    leaf.grants().find_map(|grant| match grant.holder {
        Holder::User(user) => Some(user),
        Holder::Group(group) => policy.members(group).next().map(|user| user.id),
    })
}

/// Whether a user may read a resource, as a question for each engine.
struct Case {
    user: UserId,
    resource: ResourceId,
    request: Request,
    /// The policies whose scope matches, as an indexed store would return them.
    slice: PolicySet,
}

impl Case {
    fn new(policy: &Policy, cedar: &Cedar, user: UserId, leaf: Resource<'_>) -> Outcome<Self> {
        let principal = policy.principal(user).ok_or("no such user")?;
        let holders: Vec<_> = principal.holders().collect();
        let grants = leaf
            .lineage()
            .into_iter()
            .flat_map(Resource::grants)
            .filter(|grant| holders.contains(&grant.holder));
        Ok(Self {
            user,
            resource: leaf.id(),
            request: cedar::request(user, leaf.id())?,
            slice: cedar.policies(grants)?,
        })
    }

    fn is_allowed_by(&self, policy: &Policy) -> bool {
        let question = Question::below(Permission::READ, self.resource);
        policy
            .principal(self.user)
            .is_some_and(|caller| caller.decide(question).is_allowed())
    }
}
