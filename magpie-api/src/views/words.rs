//! Small things in words.

use magpie_core::Holder;

/// `1 grant`, `2 grants`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `user` or `group`.
pub fn holder_type(holder: Holder) -> &'static str {
    match holder {
        Holder::User(_) => "user",
        Holder::Group(_) => "group",
    }
}
