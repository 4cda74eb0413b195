//! Rewriting a text in the memory that it has, so that a large one is not held twice.

use std::collections::VecDeque;
use std::ops::Range;

use super::error::ListingError;

/// About how much of the text is rewritten at a time.
const PIECE: usize = 64 << 10;

/// The text without the `cuts`, which are in order, and with the rest put through `rewrite`. That
/// appends to its first argument, and is given pieces that end before a tag.
pub(super) fn rewrite_in_place(
    text: String,
    cuts: &[Range<usize>],
    rewrite: impl Fn(&mut String, &str),
) -> Result<String, ListingError> {
    let mut bytes = text.into_bytes();
    let end = bytes.len();
    let mut read = 0;
    let mut written = 0;
    let mut piece = String::new();
    // What has been rewritten, and would overwrite text that has not been read yet.
    let mut waiting = VecDeque::new();
    for cut in cuts.iter().chain([&(end..end)]) {
        while read < cut.start {
            let original = next_piece(bytes.get(read..cut.start).unwrap_or_default());
            read += original.len();
            piece.clear();
            rewrite(
                &mut piece,
                str::from_utf8(original).map_err(|_| not_text())?,
            );
            waiting.extend(piece.as_bytes());

            let room = bytes.get_mut(written..read).unwrap_or_default();
            written += move_into(room, &mut waiting);
        }
        read = read.max(cut.end);
    }
    bytes.truncate(written);
    bytes.reserve_exact(waiting.len());
    bytes.extend(waiting);
    bytes.shrink_to_fit();
    String::from_utf8(bytes).map_err(|_| not_text())
}

/// The start of `rest`, up to the first tag after [`PIECE`] bytes. No link or attribute holds a `<`.
fn next_piece(rest: &[u8]) -> &[u8] {
    let tag = rest
        .get(PIECE..)
        .and_then(|later| memchr::memchr(b'<', later));
    let length = tag.map_or(rest.len(), |offset| PIECE + offset);
    rest.get(..length).unwrap_or(rest)
}

/// Fills as much of `room` as there are bytes for. Returns how many that was.
fn move_into(room: &mut [u8], waiting: &mut VecDeque<u8>) -> usize {
    let count = room.len().min(waiting.len());
    for (place, byte) in room.iter_mut().zip(waiting.drain(..count)) {
        *place = byte;
    }
    count
}

/// Pieces and cuts start and end at ASCII characters, so this is never returned.
fn not_text() -> ListingError {
    ListingError::new("it was cut inside a character")
}
