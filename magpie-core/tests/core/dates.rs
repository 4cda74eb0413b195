//! Dated grants and memberships, against a model from which what does not count is left out.

use magpie_core::*;
use proptest::prelude::*;

use crate::model::{Model, NAMES, PUBLIC, edits};

const TIMES: [u64; 4] = [5, 10, 19, 20];

fn period(number: usize) -> Period {
    let ends = [
        (None, None),
        (Some(10), None),
        (None, Some(20)),
        (Some(10), Some(20)),
        (None, Some(10)),
    ];
    let (from, until) = ends[number % ends.len()];
    Period::new(from, until).unwrap()
}

proptest! {
    #![proptest_config(crate::seeded(60))]

    #[test]
    fn only_what_is_in_time_counts_and_no_time_never_opens(edits in edits(150), shift in 0..5usize) {
        let (model, mut policy) = Model::run(&edits);
        let undated = policy.clone();
        let dated_members = || model.members.iter().enumerate().filter(|(_, (_, group))| *group != PUBLIC);
        for (number, grant) in model.grants.iter().enumerate() {
            policy.apply(&Change::Revoke(*grant)).unwrap();
            policy.apply(&Change::Grant(grant.during(period(number + shift)))).unwrap();
        }
        for (number, (user, group)) in dated_members() {
            policy.apply(&Change::DateMember(*user, *group, period(number + shift))).unwrap();
        }

        for now in TIMES {
            let mut then = model.clone();
            let mut numbers = shift..;
            then.grants.retain(|_| period(numbers.next().unwrap()).contains(now));
            for (_, member) in dated_members().filter(|(number, _)| !period(number + shift).contains(now)) {
                then.members.remove(member);
            }
            for (user, resource) in model.users.iter().flat_map(|user| model.nodes.keys().map(move |id| (*user, *id))) {
                let caller = policy.principal(user).unwrap();
                for name in NAMES {
                    let decision = caller.at(now).decide(Question::exact(name, resource));
                    prop_assert_eq!((decision.access, decision.reason), then.resolve(user, name, resource, true));
                    for extent in [Extent::Exact, Extent::Below, Extent::Whole, Extent::Somewhere] {
                        let question = Question::new(name, resource, extent);
                        prop_assert!(!caller.decide(question).is_allowed() || caller.at(now).decide(question).is_allowed());
                    }
                }
            }
        }

        // Taking the dates away again leaves no trace of them.
        for grant in policy.dated_grants().collect::<Vec<_>>() {
            policy.apply(&Change::Revoke(grant)).unwrap();
            policy.apply(&Change::Grant(grant.during(Period::ALWAYS))).unwrap();
        }
        for (user, group, _) in policy.dated_memberships().collect::<Vec<_>>() {
            policy.apply(&Change::DateMember(user, group, Period::ALWAYS)).unwrap();
        }
        prop_assert!(policy == undated);
    }
}
