//! One thing on which the two sites disagree.

use serde::Serialize;

#[derive(Clone, Serialize)]
pub(super) struct Difference {
    #[serde(flatten)]
    pub(super) subject: Subject,
    /// The field or the permission that differs. It is empty if the subject as a whole does.
    pub(super) aspect: String,
    pub(super) python: String,
    pub(super) ours: String,
    /// Why our side is as it is.
    pub(super) explanation: Vec<String>,
    /// The documented change that accounts for it.
    pub(super) deliberate: Option<&'static str>,
}

/// What a difference is about. Subjects go by name, so that one which was made again still matches.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(super) enum Subject {
    User {
        user: String,
    },
    Group {
        group: String,
    },
    Resource {
        path: String,
    },
    UserGrants {
        user: String,
        path: String,
    },
    GroupGrants {
        group: String,
        path: String,
    },
    Effective {
        user: String,
        path: String,
    },
    Request {
        user: Option<String>,
        target: String,
        line: usize,
    },
}

impl Difference {
    pub(super) fn new(subject: Subject, aspect: &str, python: &str, ours: &str) -> Self {
        Self {
            subject,
            aspect: aspect.to_owned(),
            python: python.to_owned(),
            ours: ours.to_owned(),
            explanation: Vec::new(),
            deliberate: None,
        }
    }

    /// What could not be compared counts as a difference, since nothing shows that it is the same.
    pub(super) fn unread(subject: Subject, cause: &str) -> Self {
        Self::new(
            subject,
            "",
            &format!("unreadable ({cause})"),
            "not compared",
        )
    }

    pub(super) fn because(self, explanation: impl IntoIterator<Item = String>) -> Self {
        Self {
            explanation: explanation.into_iter().collect(),
            ..self
        }
    }
}

impl Subject {
    pub(super) fn phrase(&self) -> String {
        match self {
            Self::User { user } => format!("user {user}"),
            Self::Group { group } => format!("group {group}"),
            Self::Resource { path } if path.contains('/') => format!("resource {path}"),
            Self::Resource { path } => format!("service {path}"),
            Self::UserGrants { user, path } => format!("grants of user {user} on {path}"),
            Self::GroupGrants { group, path } => format!("grants of group {group} on {path}"),
            Self::Effective { user, path } => format!("what {user} may do on {path}"),
            Self::Request { user, target, line } => {
                let caller = user.as_deref().unwrap_or("the public");
                format!("request {target} by {caller} (line {line})")
            }
        }
    }
}

pub(super) fn allowed_or_refused(is_allowed: bool) -> &'static str {
    if is_allowed { "allowed" } else { "refused" }
}
