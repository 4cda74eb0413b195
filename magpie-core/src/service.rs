//! What is known of a protected backend.

use std::num::NonZeroU32;

use serde::{Deserialize, Serialize};

/// A protected backend. Its name and id are those of the [`Resource`](crate::Resource) at the root
/// of its tree.
///
/// ```
/// let mut service = magpie_core::Service::new("geoserver", "http://localhost:8080/geoserver");
/// service.gateway.cors_origins.push("https://maps.example.org".to_owned());
/// assert!(service.gateway.filter_listings);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Service {
    /// How requests to it are read, such as `thredds`.
    pub service_type: String,
    /// Where allowed requests go.
    pub url: String,
    /// How its resources are discovered.
    pub sync_type: Option<String>,
    /// Settings of its type, as they were given.
    pub configuration: Option<serde_json::Map<String, serde_json::Value>>,
    /// How the gateway treats it.
    pub gateway: GatewayOptions,
    /// How far discovery goes.
    pub discovery: DiscoveryOptions,
}

impl Service {
    /// A service with every option at its default.
    pub fn new(service_type: impl Into<String>, url: impl Into<String>) -> Self {
        Self {
            service_type: service_type.into(),
            url: url.into(),
            sync_type: None,
            configuration: None,
            gateway: GatewayOptions::default(),
            discovery: DiscoveryOptions::default(),
        }
    }
}

/// How the gateway treats one service.
///
/// [`Service`] has an example.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct GatewayOptions {
    /// Capabilities and catalogs show only what the caller may use.
    pub filter_listings: bool,
    /// The session cookie is passed on. If unset, the service's type chooses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub forward_session: Option<bool>,
    /// The backend is told the caller's name, address and groups.
    pub identity_headers: bool,
    /// Origins whose preflights the gateway answers.
    pub cors_origins: Vec<String>,
    /// Seconds that the backend may stay silent.
    pub timeout: NonZeroU32,
    /// An OGC parameter that Magpie does not know needs an unrestricted caller, unless its value is a
    /// number. Otherwise it passes when its value is harmless. If unset, the service's type chooses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strict_parameters: Option<bool>,
    /// Keys of OGC parameters that the site declares harmless, whatever their value.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub extra_parameters: Vec<String>,
    /// A name that fits a resource only when case is ignored must also be allowed as an
    /// unregistered one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub case_sensitive: bool,
    /// Pages that the backend returns run in a sandbox, apart from the gateway's origin. If unset, the
    /// service's type chooses for each request.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sandbox: Option<bool>,
    /// A personal token in the parameter `magpie_token` identifies the caller.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub token_in_url: bool,
    /// The `Authorization` header is the backend's, and is never tried on Magpie.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub backend_authorization: bool,
}

impl Default for GatewayOptions {
    fn default() -> Self {
        Self {
            filter_listings: true,
            forward_session: None,
            identity_headers: false,
            cors_origins: Vec::new(),
            timeout: NonZeroU32::new(300).unwrap_or(NonZeroU32::MIN),
            strict_parameters: None,
            extra_parameters: Vec::new(),
            case_sensitive: false,
            sandbox: None,
            token_in_url: false,
            backend_authorization: false,
        }
    }
}

/// How far the discovery of one service's resources goes.
///
/// ```
/// # use magpie_core::*;
/// let mut service = Service::new("thredds", "http://backend/thredds");
/// service.discovery.max_depth = std::num::NonZeroU32::new(3);
/// assert!(!service.discovery.include_files);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DiscoveryOptions {
    /// Levels to fetch under the service. If unset, the `sync_type` chooses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_depth: Option<NonZeroU32>,
    /// THREDDS files are listed as well as directories.
    pub include_files: bool,
    /// Every node that is found becomes a real resource.
    pub create_all: bool,
}
