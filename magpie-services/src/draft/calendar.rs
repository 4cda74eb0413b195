//! Rules for dates.
//!
//! A decision needs none of this: it is given the time. But webhooks, the synchroniser and the audit trail follow
//! changes, so a start or an end is made into one. A stored period keeps its start only until that is done.

use magpie_core::{Change, Grant, GroupId, Period, Policy, UserId};

use super::{Draft, Kind, RuleError};

/// The same draft, which knows the Unix time.
pub fn at(draft: Draft, now: u64) -> Draft {
    Draft {
        now: Some(now),
        ..draft
    }
}

/// The changes that drop the starts which have come, and remove what has ended.
pub fn changes_due(policy: &Policy, now: u64) -> Vec<Change> {
    let mut changes = Vec::new();
    for grant in policy.dated_grants() {
        let period = grant.period.as_of(now);
        if period.has_ended(now) {
            changes.push(Change::Revoke(grant));
        } else if period != grant.period {
            changes.extend([Change::Revoke(grant), Change::Grant(grant.during(period))]);
        }
    }
    for (user, group, period) in policy.dated_memberships() {
        if period.has_ended(now) {
            changes.push(Change::RemoveMember(user, group));
        } else if period.as_of(now) != period {
            changes.push(Change::DateMember(user, group, period.as_of(now)));
        }
    }
    changes
}

/// Whether those who follow changes have yet to hear of the grant's start.
pub fn awaits_start(grant: Grant) -> bool {
    grant.period.start().is_some()
}

/// The period as it is stored. One that has passed would give nothing, and is more likely a slip.
pub fn checked_period(draft: &Draft, period: Period) -> Result<Period, RuleError> {
    if draft.has_passed(period) {
        return Err(RuleError::Invalid(
            Kind::Dates,
            "until has passed already".to_owned(),
        ));
    }
    Ok(draft.settled(period))
}

impl Draft {
    /// Says when a membership counts.
    pub fn date_member(
        &mut self,
        user: UserId,
        group: GroupId,
        period: Period,
    ) -> Result<(), RuleError> {
        let names = format!(
            "{} in {}",
            self.real_user(user)?.name,
            self.existing_group(group)?.name
        );
        let held = self.policy().membership(user, group);
        let held = held.ok_or(RuleError::Missing(Kind::Membership, names))?;
        let period = checked_period(self, period)?;
        if self.settled(held) == period {
            return Ok(());
        }
        let roles = self.policy().roles();
        if roles.anonymous_group == Some(group)
            || (roles.administrator, roles.administrators) == (Some(user), Some(group))
        {
            return Err(RuleError::Protected(
                Kind::Membership,
                "a built-in membership cannot have dates",
            ));
        }
        self.record(Change::DateMember(user, group, period))
    }

    pub(crate) fn has_passed(&self, period: Period) -> bool {
        self.now.is_some_and(|now| period.has_ended(now))
    }

    pub(super) fn settled(&self, period: Period) -> Period {
        self.now.map_or(period, |now| period.as_of(now))
    }
}
