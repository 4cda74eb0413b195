//! Signs that a deny or a removal misses what it was meant for.
//!
//! A site file creates whatever it names, so a misspelt name is no error: the deny lands on a
//! resource that nobody asks for, or on a holder that nobody is.

use std::collections::HashSet;

use magpie_core::Policy;
use percent_encoding::percent_decode_str;

use crate::SiteFile;
use crate::draft::default_email;
use crate::site_file::permissions::{Rule, Target};
use crate::site_file::resemblance::is_one_slip_apart;

/// What a file says elsewhere, which shows that an odd name is meant.
pub(super) struct Declared<'a> {
    file: &'a SiteFile,
    /// Each path under `resources` and each of its parents, with the service first.
    paths: HashSet<Vec<&'a str>>,
    /// The services in which an allow's path starts with the service's own name.
    repeating_services: HashSet<&'a str>,
}

impl<'a> Declared<'a> {
    pub(super) fn in_file(file: &'a SiteFile) -> Self {
        let mut paths = HashSet::new();
        for entry in &file.resources {
            let mut path = names_of(&entry.target);
            while paths.insert(path.clone()) {
                path.pop();
            }
        }
        let repeating_services = file
            .permissions
            .iter()
            .filter(|entry| !entry.restricts)
            .filter_map(|entry| entry.rule.as_ref().ok())
            .filter(|rule| repeats_service(&rule.target))
            .map(|rule| rule.target.service.as_str())
            .collect();
        Self {
            file,
            paths,
            repeating_services,
        }
    }

    pub(super) fn has_path(&self, target: &'a Target) -> bool {
        self.paths.contains(&names_of(target))
    }

    pub(super) fn doubts_of_path(&self, target: &Target) -> Vec<String> {
        let mut doubts = Vec::new();
        if repeats_service(target) && !self.repeating_services.contains(target.service.as_str()) {
            doubts.push("the path starts with the service's own name".to_owned());
        }
        for (name, _) in target.steps() {
            if name.contains('*') {
                doubts.push(format!("the star in {name:?} is no wildcard"));
            }
            if percent_decode_str(name).decode_utf8_lossy() != name {
                doubts.push(format!(
                    "{name:?} is taken as it stands, and not decoded as in a URL"
                ));
            }
            if let Some(character) = name.chars().find(|character| is_invisible(*character)) {
                let code = u32::from(character);
                doubts.push(format!(
                    "{name:?} holds the invisible character U+{code:04X}"
                ));
            }
        }
        doubts
    }

    /// Only a holder that nothing but `permissions` seems to have made is in doubt.
    pub(super) fn doubts_of_holders(&self, rule: &Rule, policy: &Policy) -> Vec<String> {
        let mut doubts = Vec::new();
        if let Some(name) = &rule.group
            && !self.file.groups.contains_key(name)
            && policy
                .group_like(name)
                .is_none_or(|group| policy.members(group.id).next().is_none())
            && let Some(meant) = near(name, policy.groups().map(|group| group.name.as_str()))
        {
            doubts.push(format!(
                "the group {name:?} has no members; did you mean {meant}?"
            ));
        }
        if let Some(name) = &rule.user
            && !self.file.users.contains_key(name)
            && policy
                .user_named(name)
                .is_none_or(|user| user.email == default_email(name))
            && let Some(meant) = near(name, policy.users().map(|user| user.name.as_str()))
        {
            doubts.push(format!(
                "the user {name:?} is not under users; did you mean {meant}?"
            ));
        }
        doubts
    }
}

fn near<'a>(name: &str, mut known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    known.find(|other| !other.eq_ignore_ascii_case(name) && is_one_slip_apart(name, other))
}

fn names_of(target: &Target) -> Vec<&str> {
    let mut names = vec![target.service.as_str()];
    names.extend(target.steps().into_iter().map(|(name, _)| name));
    names
}

fn repeats_service(target: &Target) -> bool {
    matches!(names_of(target).as_slice(), [service, first, ..] if service == first)
}

/// A blank other than the space, or a character that only steers how text is laid out.
fn is_invisible(character: char) -> bool {
    (character.is_whitespace() && character != ' ')
        || matches!(
            character,
            '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}'
                | '\u{2060}'..='\u{206f}' | '\u{3164}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{e0000}'..='\u{e01ef}'
        )
}
