//! INI and dotenv files, read as Python's `configparser` and `python-dotenv` read them.
//!
//! The Rust crates for these formats differ on `$`, `#`, blanks and quotes inside values, which would silently change a
//! password. No message here quotes a value.

use std::collections::BTreeMap;

pub(super) type Values = BTreeMap<String, String>;

/// The settings in the application sections, keyed like variables: `magpie.foo_bar` is `MAGPIE_FOO_BAR`.
pub(super) fn parse_ini(text: &str, folder: &str) -> Result<Values, String> {
    let (mut values, mut section, mut last) = (Values::new(), None, None::<(String, usize)>);
    let mut seen = std::collections::BTreeSet::new();
    for (line, number) in lines(text) {
        let (content, indent) = (line.trim(), line.len() - line.trim_start().len());
        if content.is_empty() || content.starts_with(['#', ';']) {
            continue;
        }
        if let Some((key, _)) = last.as_ref().filter(|(_, key_indent)| indent > *key_indent) {
            if content.starts_with("magpie.") || content.starts_with("twitcher.") {
                return Err(format!(
                    "line {number} is indented, which would make it part of the value above"
                ));
            }
            values
                .entry(key.clone())
                .and_modify(|value| value.extend(["\n", content]));
        } else if let Some((name, _)) = content
            .strip_prefix('[')
            .and_then(|rest| rest.split_once(']'))
        {
            (section, last) = (Some(name.trim().to_lowercase()), None);
        } else {
            let (key, value) = content
                .split_once(['=', ':'])
                .ok_or_else(|| format!("line {number} is not KEY = VALUE"))?;
            let section = section
                .as_deref()
                .ok_or_else(|| format!("line {number} comes before any [section]"))?;
            let (is_ours, name) = (
                section.starts_with("app:") || section == "default",
                key.trim().to_uppercase().replace(['.', '-'], "_"),
            );
            if is_ours && !seen.insert((section.to_owned(), name.clone())) {
                return Err(format!("line {number} gives {} a second time", key.trim()));
            }
            let value = value.trim().replace("%(here)s", folder).replace("%%", "%");
            let is_setting = ["MAGPIE_", "TWITCHER_"]
                .iter()
                .any(|start| name.starts_with(start));
            if is_setting && !is_ours {
                return Err(format!(
                    "line {number} is in [{section}], where it would have no effect; expected [app:NAME]"
                ));
            }
            let is_in_another_app = seen
                .iter()
                .any(|(other, key)| *key == name && other != section && other != "default");
            if is_setting
                && section.starts_with("app:")
                && is_in_another_app
                && values.get(&name) != Some(&value)
            {
                return Err(format!(
                    "line {number} gives {} another value than an earlier section",
                    key.trim()
                ));
            }
            if is_ours && (section != "default" || !values.contains_key(&name)) {
                values.insert(name.clone(), value);
            }
            last = Some((if is_ours { name } else { String::new() }, indent));
        }
    }
    Ok(values)
}

/// `${NAME}` in an unquoted or double-quoted value is replaced from earlier lines, then from `outer`.
pub(super) fn parse_dotenv(text: &str, outer: &Values) -> Result<Values, String> {
    let mut values = Values::new();
    for (line, number) in lines(text).map(|(line, number)| (line.trim(), number)) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let pair = line
            .strip_prefix("export ")
            .unwrap_or(line)
            .split_once('=')
            .map(|(key, value)| (key.trim(), value.trim()));
        let is_name = |key: &str| {
            !key.is_empty()
                && key
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte))
        };
        let (key, raw) = pair
            .filter(|(key, _)| is_name(key))
            .ok_or_else(|| format!("line {number} is not NAME=VALUE"))?;
        let mut value =
            unquote(raw).ok_or_else(|| format!("line {number} has unbalanced quotes"))?;
        if !raw.starts_with('\'') {
            value = substitute(&value, |name| values.get(name).or(outer.get(name)));
        }
        if values.get(key).is_some_and(|earlier| *earlier != value) {
            return Err(format!(
                "line {number} gives {key} a second, different value"
            ));
        }
        values.insert(key.to_owned(), value);
    }
    Ok(values)
}

fn lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    text.lines().flat_map(|line| line.split('\r')).zip(1..)
}

fn unquote(raw: &str) -> Option<String> {
    let mut characters = raw.chars();
    let Some(quote @ ('"' | '\'')) = characters.next() else {
        let comment = raw.find(" #").into_iter().chain(raw.find("\t#")).min();
        return Some(
            raw.split_at(comment.unwrap_or(raw.len()))
                .0
                .trim_end()
                .to_owned(),
        );
    };
    let mut value = String::new();
    loop {
        match characters.next()? {
            '\\' => match characters.next()? {
                'n' if quote == '"' => value.push('\n'),
                escaped if escaped == quote || escaped == '\\' => value.push(escaped),
                other => value.extend(['\\', other]),
            },
            closing if closing == quote => break,
            other => value.push(other),
        }
    }
    let rest = characters.as_str().trim();
    (rest.is_empty() || rest.starts_with('#')).then_some(value)
}

fn substitute<'a>(mut text: &str, lookup: impl Fn(&str) -> Option<&'a String>) -> String {
    let mut value = String::new();
    while let Some((before, (inner, after))) = text
        .split_once("${")
        .and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
    {
        let (name, default) = inner.split_once(":-").unwrap_or((inner, ""));
        value.extend([before, lookup(name).map_or(default, String::as_str)]);
        text = after;
    }
    value + text
}
