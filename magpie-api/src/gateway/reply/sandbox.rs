//! Keeping a user's page, which a data server returns under our origin, from acting as that origin.

use actix_http::ResponseHead;
use actix_http::StatusCode;
use actix_http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE, HeaderValue};

/// Without `allow-same-origin`, the page has an origin of its own. It can still run its scripts, submit its
/// forms and start downloads, as OPeNDAP's form does.
const POLICY: &str = "sandbox allow-scripts allow-forms allow-modals allow-downloads allow-popups \
                      allow-popups-to-escape-sandbox";

/// Sandboxes the reply if a browser could run it. A browser obeys the backend's own policy as well.
pub(super) fn apply(head: &mut ResponseHead) {
    // The browser has the reply that this one confirms, with the policy that its type called for.
    if head.status == StatusCode::NOT_MODIFIED {
        return;
    }
    let mut types = head.headers.get_all(CONTENT_TYPE).peekable();
    if types.peek().is_none() || types.any(may_run) {
        head.headers.append(
            CONTENT_SECURITY_POLICY,
            const { HeaderValue::from_static(POLICY) },
        );
    }
}

/// Whether the type is HTML, any XML, which may hold XHTML or SVG, or one for which a browser guesses.
/// Others are left alone, since browsers do not show a PDF in a sandbox.
fn may_run(content_type: &HeaderValue) -> bool {
    let Ok(text) = content_type.to_str() else {
        return true;
    };
    let text = text.to_ascii_lowercase();
    let media_type = text.split(';').next().unwrap_or_default().trim();
    let is_token = |word: &str| {
        !word.is_empty()
            && word
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"+-._".contains(&byte))
    };
    let is_well_formed = media_type
        .split_once('/')
        .is_some_and(|(kind, subtype)| is_token(kind) && is_token(subtype));
    // Of a list of types, a browser takes the last.
    !is_well_formed
        || text.contains(',')
        || ["html", "xml", "xsl", "multipart", "unknown"]
            .iter()
            .any(|word| media_type.contains(word))
}
