//! The error of a listing.

use crate::Refusal;
use crate::xml::XmlError;

/// A document that cannot be filtered. It must not be passed on.
///
/// ```
/// # use magpie_services::*;
/// # let file = SiteFile::parse("site.yml", b"providers: {wps: {url: 'http://backend', type: wps}}
/// # permissions: [{service: wps, permission: getcapabilities, group: anonymous}]")?;
/// # let (site, _) = Site::from_file(&file, ServiceTypes::built_in())?;
/// let request = Request::new("GET", "/wps?service=WPS&request=GetCapabilities");
/// let cut_short = b"<Capabilities><Process>";
/// assert!(site.rewrite(site.policy().anonymous(), &request, "https://example.org/wps", cut_short).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the document cannot be read: {cause}")]
pub struct ListingError {
    cause: String,
    is_hidden: bool,
}

impl ListingError {
    /// An error that names its cause, in one lower-case line.
    pub fn new(cause: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            is_hidden: false,
        }
    }

    /// The error of a document that is all about something which the caller may not see.
    pub fn hidden() -> Self {
        Self {
            is_hidden: true,
            ..Self::new("it is about something hidden")
        }
    }

    /// Whether the caller should get a refusal, since the backend is not at fault.
    pub fn is_hidden(&self) -> bool {
        self.is_hidden
    }
}

impl From<XmlError> for ListingError {
    fn from(error: XmlError) -> Self {
        Self::new(error.to_string())
    }
}

impl From<Refusal> for ListingError {
    fn from(refusal: Refusal) -> Self {
        Self::new(refusal.to_string())
    }
}
