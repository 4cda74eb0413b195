//! Why a signature is not accepted, in the terms of S3.

use actix_http::StatusCode;

use crate::gateway::failure::Failure;

#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum SignatureFault {
    #[error(
        "Signature Version 2 is not accepted. Use Version 4: in boto3 and s3fs, set signature_version to s3v4."
    )]
    Version2,
    #[error("The signature is malformed: {0}.")]
    Malformed(&'static str),
    #[error("No token has this access key id. It may have been revoked, or have expired.")]
    UnknownKey,
    #[error(
        "The signature does not match. Check the secret access key, and that the endpoint is the service's public URL."
    )]
    Mismatch,
    #[error("The request's time is more than 15 minutes off the server's.")]
    Skewed,
    #[error("The presigned URL has expired.")]
    Expired,
    #[error("Host and every x-amz- header must be signed.")]
    UnsignedHeader,
}

impl SignatureFault {
    pub(crate) fn status(self) -> StatusCode {
        match self {
            Self::Version2 | Self::Malformed(_) => StatusCode::BAD_REQUEST,
            _ => StatusCode::FORBIDDEN,
        }
    }

    pub(crate) fn code(self) -> &'static str {
        match self {
            Self::Version2 => "InvalidRequest",
            Self::Malformed(_) => "AuthorizationHeaderMalformed",
            Self::UnknownKey => "InvalidAccessKeyId",
            Self::Mismatch => "SignatureDoesNotMatch",
            Self::Skewed => "RequestTimeTooSkewed",
            Self::Expired | Self::UnsignedHeader => "AccessDenied",
        }
    }
}

impl From<SignatureFault> for Failure {
    fn from(fault: SignatureFault) -> Self {
        Self::Signature(fault)
    }
}
