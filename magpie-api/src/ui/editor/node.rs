//! Registered and discovered resources, as one tree.

use magpie_core::{Resource, ResourceType};
use magpie_store::program::Discovered;

#[derive(Clone)]
pub(super) struct Node<'a> {
    pub(super) names: Vec<&'a str>,
    /// The resource itself, or the nearest above a node that is only discovered.
    pub(super) nearest: Resource<'a>,
    pub(super) is_registered: bool,
    pub(super) has_vanished: bool,
    discovered: Option<&'a Discovered>,
}

impl<'a> Node<'a> {
    pub(super) fn root(service: Resource<'a>, discovered: &'a Discovered) -> Self {
        Self {
            names: Vec::new(),
            nearest: service,
            is_registered: true,
            has_vanished: false,
            discovered: Some(discovered),
        }
    }

    pub(super) fn at<'n>(&self, names: impl IntoIterator<Item = &'n str>) -> Option<Self> {
        names
            .into_iter()
            .try_fold(self.clone(), |node, name| node.child(name))
    }

    pub(super) fn name(&self) -> &'a str {
        self.names.last().copied().unwrap_or(self.nearest.name())
    }

    /// Its name for people, if that is another.
    pub(super) fn display_name(&self) -> Option<&'a str> {
        let registered = self.is_registered.then(|| self.nearest.display_name());
        let discovered = self
            .discovered
            .and_then(|node| node.display_name.as_deref());
        registered
            .into_iter()
            .chain(discovered)
            .find(|name| *name != self.name())
    }

    pub(super) fn child(&self, name: &str) -> Option<Self> {
        let resource = self.nearest.child(name).filter(|_| self.is_registered);
        let found = self
            .discovered
            .and_then(|node| node.children.get_key_value(name));
        let name = resource
            .map(Resource::name)
            .or(found.map(|(name, _)| name.as_str()))?;
        Some(Self {
            names: [&self.names[..], &[name]].concat(),
            nearest: resource.unwrap_or(self.nearest),
            is_registered: resource.is_some(),
            has_vanished: resource.zip(self.discovered).is_some_and(|(child, node)| {
                !node.children.contains_key(name) && node.lacks(child)
            }),
            discovered: found.map(|(_, node)| node),
        })
    }

    /// The first names under it, in order, and how many it has in all.
    pub(super) fn child_names(&self, most: usize) -> (Vec<&'a str>, usize) {
        let discovered = self.discovered.map(|node| &node.children);
        let registered = self
            .is_registered
            .then(|| self.nearest.children())
            .into_iter()
            .flatten();
        let is_only_registered = |name: &&str| discovered.is_none_or(|it| !it.contains_key(*name));
        let mut names: Vec<_> = registered
            .map(Resource::name)
            .filter(is_only_registered)
            .collect();
        let count = names.len() + discovered.map_or(0, |children| children.len());
        names.extend(
            discovered
                .into_iter()
                .flat_map(|it| it.keys())
                .take(most)
                .map(String::as_str),
        );
        names.sort_unstable();
        names.truncate(most);
        (names, count)
    }

    pub(super) fn has_children(&self) -> bool {
        (self.is_registered && self.nearest.has_children())
            || self
                .discovered
                .is_some_and(|node| !node.children.is_empty())
    }

    pub(super) fn resource_type(&self) -> ResourceType {
        self.discovered
            .and_then(|node| node.resource_type)
            .filter(|_| !self.is_registered)
            .unwrap_or(self.nearest.resource_type())
    }
}
