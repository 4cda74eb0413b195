//! Texts in the reader's language. A text is named by its English wording, as in gettext.
//!
//! A test finds the texts by reading the sources, so each must be a literal in one of these calls.

mod catalogue;
mod catalogues;
mod language;
mod messages;
mod placeholders;
mod plural;
mod po;
#[cfg(test)]
mod tests;

use std::fmt::Display;

use maud::{Markup, PreEscaped, html};

pub(crate) use self::catalogues::Catalogues;
use self::language::with_catalogue;
pub(crate) use self::language::{Language, current_tag, speaking};
pub(crate) use self::messages::translated;
use self::placeholders::fill;

/// A text in the current language, or in English if it has no translation.
pub(crate) fn t(text: &str) -> String {
    with_catalogue(|catalogue| catalogue.text(text).map(str::to_owned))
        .unwrap_or_else(|| text.to_owned())
}

/// A text with its `{placeholders}` filled in.
pub(crate) fn tf(text: &str, values: &[(&str, &dyn Display)]) -> String {
    fill(&t(text), |wanted| {
        let (_, value) = values.iter().find(|(name, _)| *name == wanted)?;
        Some(value.to_string())
    })
}

/// A sentence with markup in its `{placeholders}`. The sentence itself is escaped.
pub(crate) fn tm(text: &str, values: &[(&str, Markup)]) -> Markup {
    let escaped = html! { (t(text)) }.into_string();
    PreEscaped(fill(&escaped, |wanted| {
        let (_, markup) = values.iter().find(|(name, _)| *name == wanted)?;
        Some(markup.0.clone())
    }))
}

/// A text in the form that the language has for that `{count}`.
pub(crate) fn tn(count: usize, one: &str, many: &str) -> String {
    let english = if count == 1 { one } else { many };
    let text = with_catalogue(|catalogue| catalogue.counted(one, count).map(str::to_owned));
    fill(text.as_deref().unwrap_or(english), |name| {
        (name == "count").then(|| count.to_string())
    })
}

/// Marks a constant as a text, which is given to [`t`] later.
pub(crate) const fn marked(text: &'static str) -> &'static str {
    text
}
