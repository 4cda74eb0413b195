//! Telling a client of a failure in the terms of its own protocol.

use quick_xml::escape::escape;
use serde_json::json;

use crate::Request;
use crate::ows::{Key, Parameters, Protocol};

const NO_CODE: &str = "NoApplicableCode";

/// The kind of document that a client takes for an error.
///
/// ```
/// use magpie_services::{Complaint, RefusalForm};
///
/// let complaint = Complaint::new(401, "Sign in first.");
/// let (content_type, document) = RefusalForm::Dap.write(&complaint);
/// assert!(content_type.starts_with("text/plain") && document.contains("code = 401;"));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RefusalForm {
    /// The `ExceptionReport` of OWS 1.1, for WMTS, WPS and WCS 1.1, and whenever nothing else is known.
    #[default]
    Ows,
    /// That of OWS 1.0, for WFS 1.1.
    Wfs11,
    /// That of OWS 1.1, for WFS 2.
    Wfs2,
    /// That of OWS 2.0, for WCS 2.
    Wcs2,
    /// The `ServiceExceptionReport` of WMS before 1.3.
    Wms11,
    /// That of WMS 1.3.
    Wms13,
    /// That of WFS 1.0 and WCS 1.0.
    Ogc12,
    /// The `TileMapServerError` of TMS.
    Tms,
    /// The JSON of the OGC APIs.
    Json,
    /// The `Error` of OPeNDAP.
    Dap,
    /// The `Error` of S3.
    S3,
}

/// What a client is told. [`RefusalForm`] has an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Complaint {
    /// The status of the reply.
    pub status: u16,
    /// An exception code of OWS, or of the form's own protocol.
    pub code: &'static str,
    /// The part of the request that is at fault.
    pub locator: &'static str,
    /// The cause, in sentences.
    pub text: String,
}

impl Complaint {
    /// A complaint that no code of OWS fits.
    pub fn new(status: u16, text: impl Into<String>) -> Self {
        Self {
            status,
            code: NO_CODE,
            locator: "NotAcceptable",
            text: text.into(),
        }
    }
}

impl RefusalForm {
    /// The form for the service and version in a request's query. `implied` is the protocol that the
    /// path or the service's type stands for.
    pub fn of_query(request: &Request<'_>, implied: Option<Protocol>) -> Self {
        let parameters = Parameters::parse(request.query().as_bytes());
        let stated = parameters.values(Key::Service).find_map(Protocol::named);
        // WMS needs no `service` outside its capabilities.
        let draws = parameters.has(Key::Layers) && parameters.has(Key::Request);
        let protocol = stated.or(implied).or(draws.then_some(Protocol::Wms));
        let version = parameters.values(Key::Version).next().unwrap_or_default();
        match (protocol, version.get(..3).unwrap_or_default()) {
            (Some(Protocol::Wms), "1.0" | "1.1") => Self::Wms11,
            (Some(Protocol::Wms), _) => Self::Wms13,
            (Some(Protocol::Wfs | Protocol::Wcs), "1.0") => Self::Ogc12,
            (Some(Protocol::Wfs), "1.1") => Self::Wfs11,
            (Some(Protocol::Wfs), "2.0") => Self::Wfs2,
            (Some(Protocol::Wcs), "2.0" | "2.1") => Self::Wcs2,
            _ => Self::Ows,
        }
    }

    /// The status that stands for `status` in this form. S3 has no 401.
    pub fn status_for(self, status: u16) -> u16 {
        match (self, status) {
            (Self::S3, 401) => 403,
            _ => status,
        }
    }

    /// The content type and the text of the document.
    pub fn write(self, complaint: &Complaint) -> (&'static str, String) {
        const XML: &str = "text/xml; charset=UTF-8";
        const OGC: &str = r#" xmlns="http://www.opengis.net/ogc""#;
        // XML has no way to write most control characters.
        let plain = complaint.text.replace(char::is_control, " ");
        let text = escape(&plain);
        let Complaint {
            status,
            code,
            locator,
            ..
        } = complaint;
        let service_report = |version: &str, namespace: &str| {
            format!(
                "<ServiceExceptionReport version=\"{version}\"{namespace}>\
                 <ServiceException code=\"{code}\">{text}</ServiceException></ServiceExceptionReport>"
            )
        };
        let report = |version: &str, ows: &str| {
            format!(
                "<ExceptionReport version=\"{version}\" xmlns=\"http://www.opengis.net/{ows}\">\
                 <Exception exceptionCode=\"{code}\" locator=\"{locator}\">\
                 <ExceptionText>{text}</ExceptionText></Exception></ExceptionReport>"
            )
        };
        let (content_type, root) = match self {
            Self::Ows => (XML, report("1.0.0", "ows/1.1")),
            Self::Wfs11 => (XML, report("1.0.0", "ows")),
            Self::Wfs2 => (XML, report("2.0.0", "ows/1.1")),
            Self::Wcs2 => (XML, report("2.0.0", "ows/2.0")),
            Self::Wms11 => (
                "application/vnd.ogc.se_xml; charset=UTF-8",
                service_report("1.1.1", ""),
            ),
            Self::Wms13 => (XML, service_report("1.3.0", OGC)),
            Self::Ogc12 => (XML, service_report("1.2.0", OGC)),
            Self::Tms => (
                XML,
                format!("<TileMapServerError><Message>{text}</Message></TileMapServerError>"),
            ),
            Self::S3 => {
                let code = if *code == NO_CODE {
                    s3_code(*status)
                } else {
                    code
                };
                (
                    "application/xml",
                    format!("<Error><Code>{code}</Code><Message>{text}</Message></Error>"),
                )
            }
            Self::Json => {
                // The first two are of OGC API 1.0, and the others of RFC 9457, which later ones use.
                let body =
                    json!({"code": code, "description": plain, "status": status, "detail": plain});
                return ("application/json", body.to_string());
            }
            Self::Dap => {
                let quoted = plain.replace('\\', "\\\\").replace('"', "\\\"");
                let body =
                    format!("Error {{\n    code = {status};\n    message = \"{quoted}\";\n}};\n");
                return ("text/plain; charset=UTF-8", body);
            }
        };
        let document = format!("<?xml version=\"1.0\" encoding=\"utf-8\"?>\n{root}\n");
        (content_type, document)
    }
}

fn s3_code(status: u16) -> &'static str {
    match status {
        401 | 403 => "AccessDenied",
        408 => "RequestTimeout",
        413 => "EntityTooLarge",
        429 | 503 => "SlowDown",
        501 => "NotImplemented",
        500.. => "InternalError",
        _ => "InvalidRequest",
    }
}
