//! Reading gettext's PO format. The crate `polib` is not used: it panics on an unclosed quote.

/// One text and its translation.
#[derive(Default)]
pub(super) struct Entry {
    /// Where it starts in the file.
    pub(super) line: usize,
    pub(super) is_fuzzy: bool,
    pub(super) context: String,
    pub(super) id: String,
    pub(super) plural_id: String,
    /// The translation, or each of its plural forms.
    pub(super) forms: Vec<String>,
}

/// A keyword, and its strings joined.
struct Field<'a> {
    line: usize,
    follows_fuzzy_flag: bool,
    keyword: &'a str,
    text: String,
}

pub(super) fn parse(source: &str) -> Result<Vec<Entry>, String> {
    let mut fields = fields(source)?.into_iter().peekable();
    let mut entries = Vec::new();
    while let Some(first) = fields.peek() {
        let mut entry = Entry {
            line: first.line,
            is_fuzzy: first.follows_fuzzy_flag,
            ..Entry::default()
        };
        let line = entry.line;
        let missing = |keyword: &str| format!("line {line}: expected {keyword} in this entry");
        let mut take = |keyword: &str| {
            let field = fields.next_if(|field| field.keyword == keyword);
            field.map(|field| field.text)
        };
        entry.context = take("msgctxt").unwrap_or_default();
        entry.id = take("msgid").ok_or_else(|| missing("msgid"))?;
        if let Some(plural_id) = take("msgid_plural") {
            entry.plural_id = plural_id;
            while let Some(form) = take(&format!("msgstr[{}]", entry.forms.len())) {
                entry.forms.push(form);
            }
        } else {
            entry.forms.extend(take("msgstr"));
        }
        if entry.forms.is_empty() {
            return Err(missing("msgstr"));
        }
        entries.push(entry);
    }
    Ok(entries)
}

fn fields(source: &str) -> Result<Vec<Field<'_>>, String> {
    let mut fields: Vec<Field<'_>> = Vec::new();
    let mut is_fuzzy = false;
    for (line, content) in (1_usize..).zip(source.lines().map(str::trim)) {
        if let Some(flags) = content.strip_prefix("#,") {
            is_fuzzy |= flags.split(',').any(|flag| flag.trim() == "fuzzy");
        } else if content.starts_with("#~") {
            // The flags were those of this obsolete entry, and not of the next one.
            is_fuzzy = false;
        }
        if content.is_empty() || content.starts_with('#') {
            continue;
        }
        let malformed = || format!("line {line}: expected a keyword and a quoted string");
        let (keyword, quoted) = content.split_once('"').ok_or_else(malformed)?;
        let text = unquote(quoted).ok_or_else(malformed)?;
        if keyword.is_empty() {
            let continued = fields.last_mut().ok_or_else(malformed)?;
            continued.text.push_str(&text);
        } else {
            fields.push(Field {
                line,
                follows_fuzzy_flag: std::mem::take(&mut is_fuzzy),
                keyword: keyword.trim(),
                text,
            });
        }
    }
    Ok(fields)
}

/// The string that follows an opening quote, if it ends where the line does.
fn unquote(quoted: &str) -> Option<String> {
    let mut text = String::new();
    let mut characters = quoted.chars();
    loop {
        match characters.next()? {
            '"' => return characters.as_str().is_empty().then_some(text),
            '\\' => text.push(match characters.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                escaped @ ('"' | '\\') => escaped,
                _ => return None,
            }),
            other => text.push(other),
        }
    }
}
