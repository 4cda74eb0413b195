//! The name under which an identity is stored, and the names that its new user may get.

use magpie_core::UserName;
use magpie_store::program::Identity;
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// OpenID Connect allows no longer subject, and a database's index has its limit too.
const MOST_SUBJECT_BYTES: usize = 255;
/// These three and two separators make the 64 characters that a user's name may have.
const MOST_STEM_LETTERS: usize = 32;
const MARK_DIGITS: usize = 10;
const MOST_PROVIDER_LETTERS: usize = 20;
/// How many names with a mark are tried. Only someone who takes them on purpose needs a second.
const MOST_MARKS: u32 = 100;

/// A subject as it is stored. One that is too long is cut and given its digest, which leaves it
/// longer than any that is stored whole.
pub(super) fn stored_subject(subject: &str) -> String {
    if subject.len() <= MOST_SUBJECT_BYTES {
        return subject.to_owned();
    }
    let (start, _) = subject.split_at(subject.floor_char_boundary(MOST_SUBJECT_BYTES));
    format!("{start}#{}", hex::encode(Sha256::digest(subject)))
}

/// The names for a new user, best first: `NAME_PROVIDER`, and then `NAME_MARK_PROVIDER`, whose mark
/// comes from the identity.
pub(super) fn user_names(identity: &Identity, preferred: &str) -> impl Iterator<Item = UserName> {
    let preferred = preferred.to_lowercase();
    let plain = plain_name(&preferred, &identity.provider);
    let stem = match shortened(&words(&preferred), MOST_STEM_LETTERS) {
        "" => "user".to_owned(),
        stem => stem.to_owned(),
    };
    let provider = shortened(&identity.provider, MOST_PROVIDER_LETTERS);
    let marked = (0..MOST_MARKS).filter_map(move |attempt| {
        let mark = mark(identity, attempt);
        format!("{stem}_{mark}_{provider}").parse().ok()
    });
    plain.into_iter().chain(marked)
}

/// The name without a mark, unless it would be too long, or would lose letters outside ASCII.
fn plain_name(preferred: &str, provider: &str) -> Option<UserName> {
    if !preferred.is_ascii() {
        return None;
    }
    let with_provider = |stem: &str| format!("{stem}_{provider}").parse().ok();
    with_provider(preferred).or_else(|| with_provider(&words(preferred)))
}

/// The ASCII letters and digits of a name without its accents, in words joined by `_`.
fn words(name: &str) -> String {
    let bare: String = name.nfkd().filter(|it| !is_combining_mark(*it)).collect();
    let words: Vec<_> = bare
        .split(|character: char| !character.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    words.join("_").to_ascii_lowercase()
}

fn shortened(name: &str, most: usize) -> &str {
    let start = name.get(..most).unwrap_or(name);
    start.trim_end_matches(['_', '-', '.'])
}

fn mark(identity: &Identity, attempt: u32) -> String {
    let text = format!("{attempt} {} {}", identity.provider, identity.external_id);
    let mut digits = hex::encode(Sha256::digest(text));
    digits.truncate(MARK_DIGITS);
    digits
}
