//! One decision six levels deep, by Magpie and by Cedar.

use cedar_policy::{PolicySet, Request};
use magpie_core::{Holder, Permission, Policy, Question, Resource, ResourceId, UserId};

use crate::cedar::{self, Cedar};
use crate::{Outcome, time};

/// Cedar is slow with every policy, so it then gets one case in this many.
const SAMPLE: usize = 50;

struct Case {
    user: UserId,
    resource: ResourceId,
    request: Request,
    /// The policies whose scope matches, as an indexed store would return them.
    slice: PolicySet,
}

pub(crate) fn measure(policy: &Policy, rounds: usize) -> Outcome {
    let cedar = Cedar::new(policy)?;
    let service = policy
        .service_named("tds")
        .ok_or("the site has no service tds")?;
    let whole = cedar.policies(service.subtree().flat_map(Resource::grants))?;
    let reader = policy
        .user_named("user0")
        .ok_or("the site has no user0")?
        .id;
    let case = |user, leaf: Resource<'_>| -> Outcome<Case> {
        let holders: Vec<_> = policy
            .principal(user)
            .ok_or("no such user")?
            .holders()
            .collect();
        let grants = leaf
            .lineage()
            .into_iter()
            .flat_map(Resource::grants)
            .filter(|it| holders.contains(&it.holder));
        Ok(Case {
            user,
            resource: leaf.id(),
            request: cedar::request(user, leaf.id())?,
            slice: cedar.policies(grants)?,
        })
    };
    // The holders of the leaves' own grants are not timed. They bring refusals into the comparison.
    let (mut timed, mut others) = (Vec::new(), Vec::new());
    for leaf in service.subtree().filter(|node| !node.has_children()) {
        timed.push(case(reader, leaf)?);
        let holder = leaf.grants().find_map(|grant| match grant.holder {
            Holder::User(user) => Some(user),
            Holder::Group(group) => policy.members(group).next().map(|user| user.id),
        });
        others.extend(holder.map(|user| case(user, leaf)).transpose()?);
    }
    let allows = |case: &Case| {
        let question = Question::below(Permission::READ, case.resource);
        policy
            .principal(case.user)
            .is_some_and(|caller| caller.decide(question).is_allowed())
    };
    assert!(timed.iter().all(allows) && others.iter().any(allows) && !others.iter().all(allows));
    for (number, case) in timed.iter().chain(&others).enumerate() {
        assert_eq!(
            allows(case),
            cedar.allows(&case.request, &case.slice),
            "{}",
            case.request
        );
        if number % SAMPLE == 0 {
            assert_eq!(
                allows(case),
                cedar.allows(&case.request, &whole),
                "{}",
                case.request
            );
        }
    }
    let sample: Vec<_> = timed.iter().step_by(SAMPLE).collect();
    for _ in 0..rounds {
        time("magpie", &timed, allows);
        time("cedar-whole", &sample, |case| {
            cedar.allows(&case.request, &whole)
        });
        time("cedar-slice", &timed, |case| {
            cedar.allows(&case.request, &case.slice)
        });
    }
    Ok(())
}
