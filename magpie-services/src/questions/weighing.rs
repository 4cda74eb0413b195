//! From questions to a verdict.

use magpie_core::{Principal, Question};
use smallvec::SmallVec;

use super::{Choice, Questions, Terms};
use crate::{Answer, Refusal, Verdict};

pub(super) fn weigh(questions: &Questions, caller: Principal<'_>) -> Verdict {
    let mut weighing = Weighing {
        caller,
        answers: SmallVec::new(),
        refusal: None,
    };
    // Each is answered even after a denial, so that an explanation shows them all.
    let mut is_allowed = true;
    for question in &questions.named {
        is_allowed &= weighing.allows(*question);
    }
    for choice in &questions.choices {
        is_allowed &= weighing.allows_choice(choice);
    }
    let named_count = weighing.answers.len();
    // A plain denial says more than that a part is not understood, so it goes first.
    if is_allowed {
        weighing.allows_provisos(questions);
    }
    match weighing.refusal {
        Some(refusal) => Verdict::refused(refusal.clone()),
        None => Verdict {
            answers: Ok(weighing.answers),
            named_count,
            reply: questions.reply,
            is_open: questions.is_open && is_allowed,
        },
    }
}

/// The answers so far. One of them is a denial exactly if something has failed.
struct Weighing<'a> {
    caller: Principal<'a>,
    answers: SmallVec<[Answer; 2]>,
    /// The part that is not understood, if that is why something has failed.
    refusal: Option<&'a Refusal>,
}

impl<'a> Weighing<'a> {
    fn allows(&mut self, question: Question) -> bool {
        let decision = self.caller.decide(question);
        self.answers.push(Answer { question, decision });
        decision.is_allowed()
    }

    fn allows_provisos(&mut self, questions: &'a Questions) -> bool {
        for proviso in &questions.provisos {
            if !proviso.questions.iter().all(|it| self.allows(*it)) {
                self.refusal = Some(&proviso.refusal);
                return false;
            }
        }
        true
    }

    /// Stops at the first thing that fails.
    fn allows_side(&mut self, side: &'a Questions) -> bool {
        self.answers.reserve(side.named.len());
        (!side.named.is_empty() || side.has_choices())
            && side.named.iter().all(|question| self.allows(*question))
            && side.choices.iter().all(|choice| self.allows_choice(choice))
            && self.allows_provisos(side)
    }

    /// Leaves the answers of the side that allows, or else those that show why neither does.
    fn allows_choice(&mut self, choice: &'a Choice) -> bool {
        let start = self.answers.len();
        let earlier_refusal = self.refusal;
        if self.allows_side(&choice.second) && choice.terms != Terms::FirstUndenied {
            return choice.terms == Terms::Either || self.is_undenied(&choice.first, start);
        }
        let second_answers = self.answers.drain(start..);
        let mut denials = second_answers.filter(|answer| !answer.decision.is_allowed());
        let second_denial = denials.next();
        drop(denials);
        let second_refusal = std::mem::replace(&mut self.refusal, earlier_refusal);

        if self.allows_side(&choice.first) {
            return choice.terms == Terms::Either || self.is_undenied(&choice.second, start);
        }
        self.answers.extend(second_denial);
        self.refusal = self.refusal.or(second_refusal);
        false
    }

    /// If a deny wins on anything in `side`, it replaces the answers from `start` on.
    fn is_undenied(&mut self, side: &Questions, start: usize) -> bool {
        let Some(denial) = self.denial_in(side) else {
            return true;
        };
        self.answers.truncate(start);
        self.answers.push(denial);
        false
    }

    fn denial_in(&self, side: &Questions) -> Option<Answer> {
        let in_provisos = side.provisos.iter().flat_map(|proviso| &proviso.questions);
        let denial = side.named.iter().chain(in_provisos).find_map(|question| {
            Some(Answer {
                question: *question,
                decision: self.caller.denial(*question)?,
            })
        });
        denial.or_else(|| {
            let mut inner_sides = side.choices.iter().flat_map(|it| [&it.first, &it.second]);
            inner_sides.find_map(|inner| self.denial_in(inner))
        })
    }
}
