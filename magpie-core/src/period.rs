//! The time for which a grant or a membership counts.

use std::num::NonZeroU64;

use serde::{Deserialize, Serialize};

/// A stretch of Unix time, which may be open at either end. It includes its start, and not its end.
///
/// ```
/// # use magpie_core::*;
/// # let mut policy = Policy::new();
/// # let ann = policy.next_ids().user;
/// # let tds = policy.next_ids().resource;
/// # policy.apply(&Change::CreateUser(User::new(ann, "ann", "ann@example.org")))?;
/// # policy.apply(&Change::create_service(tds, "tds", Service::new("thredds", "http://backend")))?;
/// let visit = Period::new(Some(100), Some(200)).ok_or("it ends before it starts")?;
/// policy.apply(&Change::Grant(Grant::new(Holder::User(ann), tds, "read".parse()?).during(visit)))?;
///
/// let ann = policy.principal(ann).ok_or("no such user")?;
/// let may_read = |caller: Principal| caller.decide(Question::exact(Permission::READ, tds)).is_allowed();
/// assert_eq!([99, 100, 199, 200].map(|now| may_read(ann.at(now))), [false, true, true, false]);
/// // Without a time, a dated allow does not count.
/// assert!(!may_read(ann));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Period {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    from: Option<NonZeroU64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    until: Option<NonZeroU64>,
}

impl Period {
    /// No start and no end.
    pub const ALWAYS: Self = Self {
        from: None,
        until: None,
    };

    /// `None` unless the end comes after the start.
    pub fn new(from: Option<u64>, until: Option<u64>) -> Option<Self> {
        let is_in_order = until.is_none_or(|until| until > from.unwrap_or(0));
        is_in_order.then(|| Self {
            from: from.and_then(NonZeroU64::new),
            until: until.and_then(NonZeroU64::new),
        })
    }

    /// Its first second, if it has a start.
    pub fn start(self) -> Option<u64> {
        self.from.map(NonZeroU64::get)
    }

    /// The first second after it, if it has an end.
    pub fn end(self) -> Option<u64> {
        self.until.map(NonZeroU64::get)
    }

    /// Whether it has neither.
    pub fn is_always(&self) -> bool {
        *self == Self::ALWAYS
    }

    /// Whether that second is within it.
    pub fn contains(self, now: u64) -> bool {
        self.start().is_none_or(|start| start <= now) && !self.has_ended(now)
    }

    /// Whether that second comes after it.
    pub fn has_ended(self, now: u64) -> bool {
        self.end().is_some_and(|end| end <= now)
    }

    /// The same without its start, if that has come.
    #[must_use]
    pub fn as_of(self, now: u64) -> Self {
        Self {
            from: self.from.filter(|from| from.get() > now),
            ..self
        }
    }
}
