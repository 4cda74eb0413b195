//! The language in which each user gets mail. It is kept by name, since an applicant has no id.

use magpie_store::{Store, StoreError, Transaction};

const SCOPE: &str = "language";

/// The tag of a user's language, if one is remembered.
pub(super) fn language_of(store: &Store, user_name: &str) -> Result<Option<String>, StoreError> {
    store.memo(SCOPE, user_name)
}

/// A failure is only logged, since it must not keep anyone from signing in.
pub(crate) fn remember_language(store: &Store, user_name: &str, tag: &str) {
    let outcome = match language_of(store, user_name) {
        Ok(Some(known)) if known == tag => Ok(()),
        Ok(_) => store.set_memo(SCOPE, user_name, Some(&tag)),
        Err(error) => Err(error),
    };
    if let Err(error) = outcome {
        tracing::warn!("the language of user {user_name} was not remembered: {error}");
    }
}

/// Remembers a language in the transaction that posts a letter, which so cannot leave before it.
pub(crate) fn set_language(
    transaction: &mut Transaction<'_>,
    user_name: &str,
    tag: &str,
) -> Result<(), StoreError> {
    let known: Option<String> = transaction.memo(SCOPE, user_name)?;
    if known.as_deref() == Some(tag) {
        return Ok(());
    }
    transaction.set_memo(SCOPE, user_name, Some(&tag))
}

/// As [`set_language`], for a request that anyone can make: it never replaces a user's own choice.
pub(crate) fn suggest_language(
    transaction: &mut Transaction<'_>,
    user_name: &str,
    tag: &str,
) -> Result<(), StoreError> {
    let known: Option<String> = transaction.memo(SCOPE, user_name)?;
    if known.is_some() {
        return Ok(());
    }
    transaction.set_memo(SCOPE, user_name, Some(&tag))
}
