//! The memory that the gateway's bodies may hold while they are judged or filtered.

use crate::auth::Caller;
use crate::http::Budget;

/// What the bodies of requests may hold between them, unless one alone may be larger. Replies may hold as
/// much again.
const USUAL_TOTAL: usize = 512 << 20;

/// Requests and replies are counted apart, so that uploads cannot keep anyone from a listing. Callers who
/// are not signed in get half of each, so that they cannot take the room of those who are.
pub(crate) struct Budgets {
    requests: Split,
    replies: Split,
}

struct Split {
    all: Budget,
    anonymous: Budget,
}

impl Budgets {
    pub(crate) fn new(largest_request: usize) -> Self {
        Self {
            requests: Split::new(largest_request),
            replies: Split::new(0),
        }
    }

    pub(super) fn for_request(&self, caller: Caller) -> &Budget {
        self.requests.of(caller)
    }

    pub(super) fn for_reply(&self, caller: Caller) -> &Budget {
        self.replies.of(caller)
    }
}

impl Split {
    fn new(largest: usize) -> Self {
        let all = Budget::new(largest.max(USUAL_TOTAL));
        let anonymous = all.share(largest.max(USUAL_TOTAL / 2));
        Self { all, anonymous }
    }

    fn of(&self, caller: Caller) -> &Budget {
        if caller == Caller::Anonymous {
            &self.anonymous
        } else {
            &self.all
        }
    }
}
