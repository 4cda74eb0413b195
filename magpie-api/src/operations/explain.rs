//! Judging a request without sending it.

use super::context::Context;
use crate::routing::Admin;
use crate::views::{Explanation, Trial};

/// The trial's target may be a whole gateway URL, and its method in any letter case.
pub(crate) fn explain(_: &Admin, context: Context<'_>, trial: Trial<'_>) -> Explanation {
    let trial = Trial {
        method: &trial.method.to_uppercase(),
        target: &context
            .config
            .urls
            .pasted_target(context.policy(), trial.target),
        ..trial
    };
    trial.explain(context.site, Some(context.store()))
}
