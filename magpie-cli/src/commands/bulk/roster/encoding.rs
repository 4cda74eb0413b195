//! The text of a table, in the encodings that spreadsheets save.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};
use magpie_services::program::{TextError, decode_text};

/// How a ZIP archive starts (`.xlsx`, `.ods`, `.numbers`), and how an `.xls` file does.
const WORKBOOK_STARTS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    WORKBOOK_STARTS.iter().any(|start| bytes.starts_with(start))
}

/// Decodes UTF-8 or UTF-16, or else Windows-1252, which is Excel's plain CSV. That is a guess, so
/// it comes with a warning.
pub(super) fn decode_table<'a>(
    bytes: &'a [u8],
    warnings: &mut Vec<String>,
) -> Result<Cow<'a, str>, TextError> {
    let error = match decode_text(bytes) {
        Ok(text) => return Ok(text),
        Err(error) => error,
    };
    // A byte-order mark or a NUL shows that the file is in no code page.
    if Encoding::for_bom(bytes).is_some() || bytes.contains(&0) {
        return Err(error);
    }
    warnings.push("the table is not UTF-8, so it is read as Windows-1252".to_owned());
    let (text, _is_malformed) = WINDOWS_1252.decode_without_bom_handling(bytes);
    Ok(text)
}
