//! Finding registered layers by a name in which case, a prefix and the spelling of a blank do not count.

use std::cell::{Cell, OnceCell};
use std::collections::HashMap;

use magpie_core::{Resource, fold_name};

use super::layers::without_prefix;

/// Going through the layers this often costs about as much as indexing them.
const MOST_SCANS: usize = 8;

/// The layers under a service, for the names of one request.
pub(super) struct Registered<'a> {
    pub(super) service: Resource<'a>,
    scans: Cell<usize>,
    index: OnceCell<HashMap<String, Vec<Resource<'a>>>>,
}

impl<'a> Registered<'a> {
    pub(super) fn under(service: Resource<'a>) -> Self {
        Self {
            service,
            scans: Cell::new(0),
            index: OnceCell::new(),
        }
    }

    /// The layers that a name may stand for.
    pub(super) fn called(&self, name: &str) -> Vec<Resource<'a>> {
        if self.scans.get() < MOST_SCANS {
            self.scans.set(self.scans.get() + 1);
            return called(self.service, name);
        }
        let index = self.index.get_or_init(|| {
            let mut index = HashMap::<_, Vec<_>>::new();
            for layer in self.service.children() {
                index.entry(loosely(layer.name())).or_default().push(layer);
            }
            index
        });
        index.get(&loosely(name)).cloned().unwrap_or_default()
    }
}

/// The layers that a name may stand for. It goes through them all.
pub(super) fn called<'a>(service: Resource<'a>, name: &str) -> Vec<Resource<'a>> {
    let wanted = loosely(name);
    let is_alike = |layer: &Resource| {
        let own = fold_name(without_prefix(layer.name()));
        own.len() == wanted.len() && own.chars().map(without_blank).eq(wanted.chars())
    };
    service.children().filter(is_alike).collect()
}

fn loosely(name: &str) -> String {
    fold_name(without_prefix(name))
        .chars()
        .map(without_blank)
        .collect()
}

pub(super) fn without_blank(character: char) -> char {
    if character == ' ' { '_' } else { character }
}
