//! Where a provider serves each step of signing in.

/// The URLs of the authorization code flow.
#[derive(Clone)]
pub(super) struct Endpoints {
    /// Where the browser is sent.
    pub(super) authorize: String,
    /// Where a code is traded for tokens.
    pub(super) token: String,
    /// Where an access token is traded for claims. Empty if the provider has no such place.
    pub(super) user_info: String,
}

impl Endpoints {
    /// The endpoints of GitHub, or of the GitHub Enterprise server at `site`.
    pub(super) fn of_github(site: Option<&str>) -> Self {
        const GITHUB: &str = "https://github.com";
        let site = site.unwrap_or(GITHUB).trim_end_matches('/');
        Self {
            authorize: format!("{site}/login/oauth/authorize"),
            token: format!("{site}/login/oauth/access_token"),
            user_info: if site == GITHUB {
                "https://api.github.com/user".to_owned()
            } else {
                format!("{site}/api/v3/user")
            },
        }
    }

    pub(super) fn of_wso2(base: &str) -> Self {
        let base = base.trim_end_matches('/');
        Self {
            authorize: format!("{base}/oauth2/authorize"),
            token: format!("{base}/oauth2/token"),
            user_info: format!("{base}/oauth2/userinfo"),
        }
    }
}
