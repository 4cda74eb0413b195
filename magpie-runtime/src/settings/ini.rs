//! INI files, read as Python's `configparser` reads them.
//!
//! Where Python would silently ignore a setting or let one replace another, this reader refuses the
//! file.

use std::collections::BTreeSet;

use super::files::{Values, numbered_lines};

/// The settings in the application sections, keyed like variables: `magpie.foo_bar` is
/// `MAGPIE_FOO_BAR`. `folder` replaces `%(here)s`.
pub(super) fn parse_ini(text: &str, folder: &str) -> Result<Values, String> {
    let mut reader = Reader {
        folder,
        ..Reader::default()
    };
    for (number, line) in numbered_lines(text) {
        reader
            .read_line(line)
            .map_err(|fault| format!("line {number} {fault}"))?;
    }
    Ok(reader.values)
}

/// What is wrong with a line. None of these holds a value.
#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("is not KEY = VALUE")]
    NotAnEntry,
    #[error("comes before any [section]")]
    NoSection,
    #[error("is indented, which would make it part of the value above")]
    Indented,
    #[error("gives {key} a second time")]
    Repeated { key: String },
    #[error("is in [{section}], where it would have no effect; expected [app:NAME]")]
    Misplaced { section: String },
    #[error("gives {key} another value than an earlier section")]
    Contradictory { key: String },
}

#[derive(Default)]
struct Reader<'a> {
    folder: &'a str,
    values: Values,
    /// The section that is being read.
    section: Option<Section>,
    /// The entry that a more deeply indented line would continue.
    open_entry: Option<OpenEntry>,
    /// The names that any application section has given so far.
    given_by_apps: BTreeSet<String>,
    /// Each name that has been given, with the section that gave it.
    given: BTreeSet<(Section, String)>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Section {
    /// `[app:NAME]`, by its whole title.
    App(String),
    /// `[DEFAULT]`, whose entries count wherever an application section lacks them.
    Default,
    /// A section of another program, such as `[server:main]`, by its title.
    Foreign(String),
}

struct OpenEntry {
    /// The name under which its value is kept, unless the value is not kept.
    name: Option<String>,
    indent: usize,
}

impl Reader<'_> {
    fn read_line(&mut self, line: &str) -> Result<(), Fault> {
        let content = line.trim();
        if content.is_empty() || content.starts_with(['#', ';']) {
            return Ok(());
        }
        let indent = line.len() - line.trim_start().len();
        if let Some(entry) = &self.open_entry
            && indent > entry.indent
        {
            return entry.continue_with(content, &mut self.values);
        }
        if let Some(section) = Section::headed_by(content) {
            self.section = Some(section);
            self.open_entry = None;
            return Ok(());
        }
        let (key, value) = content.split_once(['=', ':']).ok_or(Fault::NotAnEntry)?;
        let name = self.add_entry(key.trim(), value.trim())?;
        self.open_entry = Some(OpenEntry { name, indent });
        Ok(())
    }

    /// Returns the entry's name as a variable, or `None` if its value is not kept: it is another
    /// program's, or a default that an application section overrides.
    fn add_entry(&mut self, key: &str, value: &str) -> Result<Option<String>, Fault> {
        let section = self.section.clone().ok_or(Fault::NoSection)?;
        let name = key.to_uppercase().replace(['.', '-'], "_");
        let is_ours = name.starts_with("MAGPIE_") || name.starts_with("TWITCHER_");
        if let Section::Foreign(section) = section {
            if is_ours {
                return Err(Fault::Misplaced { section });
            }
            return Ok(None);
        }

        let key = key.to_owned();
        let value = value.replace("%(here)s", self.folder).replace("%%", "%");
        let is_default = section == Section::Default;
        if !self.given.insert((section, name.clone())) {
            return Err(Fault::Repeated { key });
        }
        if is_default {
            if self.given_by_apps.contains(&name) {
                return Ok(None);
            }
            self.values.insert(name.clone(), value);
            return Ok(Some(name));
        }

        // All application sections are read as one, so they must agree.
        let is_new = self.given_by_apps.insert(name.clone());
        if is_ours && !is_new && self.values.get(&name) != Some(&value) {
            return Err(Fault::Contradictory { key });
        }
        self.values.insert(name.clone(), value);
        Ok(Some(name))
    }
}

impl Section {
    /// The section that a line such as `[app:main]` begins.
    fn headed_by(line: &str) -> Option<Self> {
        let (title, _) = line.strip_prefix('[')?.split_once(']')?;
        let title = title.trim().to_lowercase();
        Some(if title == "default" {
            Self::Default
        } else if title.starts_with("app:") {
            Self::App(title)
        } else {
            Self::Foreign(title)
        })
    }
}

impl OpenEntry {
    /// Adds an indented line to the value, unless it looks like a setting that was indented by
    /// mistake.
    fn continue_with(&self, line: &str, values: &mut Values) -> Result<(), Fault> {
        if line.starts_with("magpie.") || line.starts_with("twitcher.") {
            return Err(Fault::Indented);
        }
        if let Some(name) = &self.name
            && let Some(value) = values.get_mut(name)
        {
            value.extend(["\n", line]);
        }
        Ok(())
    }
}
