//! The language that this thread speaks just now.

use std::cell::RefCell;
use std::sync::Arc;

use super::catalogue::Catalogue;

/// The tag of the language in which the sources are written.
pub(super) const ENGLISH: &str = "en";

thread_local! {
    static CURRENT: RefCell<Option<Language>> = const { RefCell::new(None) };
}

/// One of the site's languages. It is cheap to clone.
#[derive(Clone)]
pub(crate) struct Language(pub(super) Arc<Catalogue>);

impl Language {
    /// Like `fr` or `pt-BR`.
    pub(crate) fn tag(&self) -> &str {
        &self.0.tag
    }

    /// What the language calls itself.
    pub(crate) fn name(&self) -> &str {
        &self.0.name
    }
}

/// Runs `work` with its texts in that language. Outside such a call they are in English.
pub(crate) fn speaking<T>(language: &Language, work: impl FnOnce() -> T) -> T {
    let _guard = Guard(CURRENT.replace(Some(language.clone())));
    work()
}

/// Puts the earlier language back, even after a panic, since the thread goes on to other requests.
struct Guard(Option<Language>);

impl Drop for Guard {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

/// The tag of the current language.
pub(crate) fn current_tag() -> String {
    with_catalogue(|catalogue| Some(catalogue.tag.clone())).unwrap_or_else(|| ENGLISH.to_owned())
}

pub(super) fn with_catalogue<T>(read: impl FnOnce(&Catalogue) -> Option<T>) -> Option<T> {
    CURRENT.with_borrow(|current| read(&current.as_ref()?.0))
}
