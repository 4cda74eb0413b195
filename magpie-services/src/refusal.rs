//! Why a request cannot be judged by what it names.

/// Why a request cannot be judged by what it names.
///
/// A request that is malformed, or for a protocol that is switched off, is refused for everyone,
/// administrators included. An OGC request that is only not understood, because of an unknown operation
/// or part, passes for a caller from whom nothing on the service is hidden.
///
/// ```
/// # use magpie_services::*;
/// # let file = SiteFile::parse("site.yml", b"providers: {wps: {url: 'http://backend', type: wps}}
/// # permissions: [{service: wps, permission: getcapabilities, group: anonymous}]")?;
/// # let (site, _) = Site::from_file(&file, ServiceTypes::built_in())?;
/// let verdict = site.authorize(site.policy().anonymous(), &Request::new("GET", "/nowhere"));
/// assert_eq!(verdict.refusal(), Some(&Refusal::UnknownService("nowhere".to_owned())));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// No service has that name.
    #[error("there is no service {0:?}")]
    UnknownService(String),
    /// The service's type is not registered in this program, or its configuration cannot be read.
    #[error("the service cannot be used: {0}")]
    UnusableService(String),
    /// The path could lead anywhere, or leads nowhere that the service's type knows.
    #[error("the path {0}")]
    Path(&'static str),
    /// The parameters or the body cannot be read with certainty.
    #[error("the request cannot be read: {0}")]
    Unreadable(String),
    /// The request does not say what it wants done.
    #[error("the request names no operation")]
    NoOperation,
    /// The operation is not one of the service's permissions.
    #[error("the operation {0:?} is not offered by this service")]
    Operation(String),
    /// The protocol is not the service's, or is switched off.
    #[error("the protocol {0:?} is not offered by this service")]
    Protocol(String),
    /// The path fixes a workspace, and the request names a layer of another.
    #[error("there is no layer {0:?} in this workspace")]
    OutsideWorkspace(String),
    /// The request is over a limit.
    #[error("the request has more than {} names", crate::MAX_NAMES)]
    TooManyNames,
    /// A part of the request may change what the backend touches, in a way that we do not know.
    #[error(
        "{part} is not understood, so only a caller who may use the whole service can send it; \
         {remedy}"
    )]
    #[non_exhaustive]
    UnknownPart {
        /// The part, such as `the parameter "map"`.
        part: String,
        /// What would let it pass.
        remedy: &'static str,
    },
    /// The request gives another value to a parameter that is in the service's URL.
    #[error("the service's url gives the parameter {0:?} another value")]
    Pinned(String),
    /// A part of the request could do more than any permission stands for.
    #[error("{0} is never passed on to the backend")]
    Withheld(String),
}

impl Refusal {
    /// `kind` is a word such as "parameter".
    pub(crate) fn unknown(kind: &str, name: &str, remedy: &'static str) -> Self {
        let part = format!("the {kind} {:?}", excerpt(name));
        Self::UnknownPart { part, remedy }
    }

    /// A path that is none of the type's endpoints.
    pub(crate) fn unknown_path(path: &str) -> Self {
        Self::unknown(
            "path",
            path,
            "if it is an endpoint, make it the url of a service",
        )
    }

    pub(crate) fn unreadable(cause: impl ToString) -> Self {
        Self::Unreadable(excerpt(&cause.to_string()))
    }
}

/// The start of a caller's text, short enough to quote in a message.
pub(crate) fn excerpt(text: &str) -> String {
    text.chars().take(200).collect()
}
