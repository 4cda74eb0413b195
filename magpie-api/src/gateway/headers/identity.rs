//! Telling a backend who is calling.

use magpie_core::Principal;

/// `X-Forwarded-User`, `-Email` and `-Groups`. A caller without credentials has none.
pub(crate) fn identity_headers(caller: Principal<'_>) -> Vec<(&'static str, String)> {
    let Some(user) = caller.user().filter(|_| !caller.is_anonymous()) else {
        return Vec::new();
    };
    let mut groups: Vec<_> = caller
        .groups()
        .map(|group| group.name.replace(',', "%2C"))
        .collect();
    groups.sort();
    vec![
        ("x-forwarded-user", user.name.clone()),
        ("x-forwarded-email", user.email.clone()),
        ("x-forwarded-groups", groups.join(",")),
    ]
}
