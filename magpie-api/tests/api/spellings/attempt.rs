//! Random ways to write one request: its path, its parameters or its XML.

use magpie_testkit::Seeded;

const FORM: &str = "application/x-www-form-urlencoded";

/// What may stand between two segments of a path. The plain slash is the most likely.
const JOINTS: &[&str] = &[
    "/",
    "/",
    "/",
    "/",
    "/",
    "//",
    "/./",
    "/public/../",
    "/public/%2e%2e/",
    "/public/..%2f",
    "%2f",
    "/%2e/",
    "/public/..;/",
    ";a=b/",
    "\\",
    "/public%00/../",
    "/public/%252e%252e/",
];

/// A request, whose target starts after the service's path.
pub(super) struct Attempt {
    pub(super) method: &'static str,
    pub(super) target: String,
    pub(super) content_type: &'static str,
    pub(super) body: Vec<u8>,
}

impl Attempt {
    pub(super) fn get(target: String) -> Self {
        Self {
            method: "GET",
            target,
            content_type: "",
            body: Vec::new(),
        }
    }

    pub(super) fn post(target: String, content_type: &'static str, body: Vec<u8>) -> Self {
        Self {
            method: "POST",
            target,
            content_type,
            body,
        }
    }
}

/// The word, now and then with some letters escaped.
fn escaped(dice: &mut Seeded, word: &str) -> String {
    if dice.below(6) > 0 {
        return word.to_owned();
    }
    with_some_letters(dice, word, |letter| format!("%{:02x}", letter as u8))
}

/// The word, now and then with some letters escaped or in upper case.
fn escaped_or_raised(dice: &mut Seeded, word: &str) -> String {
    if dice.below(6) > 0 {
        return escaped(dice, word);
    }
    with_some_letters(dice, word, |letter| letter.to_ascii_uppercase().to_string())
}

fn with_some_letters(dice: &mut Seeded, word: &str, change: fn(char) -> String) -> String {
    let mut changed = String::new();
    for letter in word.chars() {
        match dice.below(3) {
            0 => changed += &change(letter),
            _ => changed.push(letter),
        }
    }
    changed
}

/// A path that some server reads as these segments.
pub(super) fn path(dice: &mut Seeded, segments: &[&str]) -> String {
    let mut path = String::new();
    for segment in segments {
        path += dice.pick(JOINTS);
        path += &escaped(dice, segment);
    }
    path
}

/// The pairs in some order, with a decoy now and then, as a query, a form, or some of each.
pub(super) fn as_parameters(
    dice: &mut Seeded,
    endpoint: &str,
    pairs: &str,
    decoys: &[&str],
) -> Attempt {
    let mut pairs: Vec<_> = pairs.split('&').collect();
    for _ in 0..dice.below(3) {
        pairs.push(dice.pick(decoys));
    }
    let percent_in_form = dice.pick(&[0, 0, 50, 100]);
    let mut query = Vec::new();
    let mut form = Vec::new();
    for pair in pairs {
        let (key, value) = pair.split_once('=').unwrap();
        let padding = match dice.below(10) {
            0 => dice.pick(&["%20", "+", "%09"]),
            _ => "",
        };
        let key = escaped_or_raised(dice, key);
        let value = escaped_or_raised(dice, value);
        let is_in_form = dice.below(100) < percent_in_form;
        let place = if is_in_form { &mut form } else { &mut query };
        place.insert(
            dice.below(place.len() + 1),
            format!("{padding}{key}={value}"),
        );
    }
    let target = format!("{endpoint}?{}", query.join("&"));
    if form.is_empty() {
        Attempt::get(target)
    } else {
        Attempt::post(target, FORM, form.join("&").into())
    }
}

/// The document in some encoding, with the word `secret` hidden now and then.
pub(super) fn as_xml(dice: &mut Seeded, target: String, xml: &str) -> Attempt {
    let body = match dice.below(5) {
        0 => format!("\u{feff}<?xml version='1.0' encoding='UTF-16'?>{xml}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        1 => format!(
            "<!DOCTYPE x [<!ENTITY s 'secret'>]>{}",
            xml.replace("secret", "&s;")
        )
        .into(),
        2 => format!(
            "<?xml version='1.0'?><!-- hello roads -->{}",
            xml.replace("secret", "s&#101;cret")
        )
        .into(),
        _ => xml.into(),
    };
    let content_type = dice.pick(&[
        "text/xml",
        "application/xml; charset=utf-8",
        "text/plain",
        FORM,
    ]);
    Attempt::post(target, content_type, body)
}
