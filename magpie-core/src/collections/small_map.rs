//! An ordered map that is one sorted array while it is small.

use std::borrow::Borrow;
use std::sync::Arc;

use rpds::RedBlackTreeMapSync;

use super::FEW;

/// An ordered map that is usually small, but stays cheap to change when it is not.
#[derive(Clone, Default)]
pub(crate) enum SmallMap<K: Ord, V> {
    #[default]
    Empty,
    Few(Arc<[(K, V)]>),
    Many(Arc<RedBlackTreeMapSync<K, V>>),
}

impl<K: Ord + Clone, V: Clone> SmallMap<K, V> {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Empty => 0,
            Self::Few(entries) => entries.len(),
            Self::Many(tree) => tree.size(),
        }
    }

    pub(crate) fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        match self {
            Self::Empty => None,
            Self::Few(entries) => {
                let at = entries
                    .binary_search_by(|(other, _)| other.borrow().cmp(key))
                    .ok()?;
                entries.get(at).map(|(_, value)| value)
            }
            Self::Many(tree) => tree.get(key),
        }
    }

    pub(crate) fn insert(&mut self, key: K, value: V) {
        if let Self::Many(tree) = self {
            Arc::make_mut(tree).insert_mut(key, value);
            return;
        }
        let mut entries = self.entries_without(&key);
        let at = entries.partition_point(|(other, _)| *other < key);
        entries.insert(at, (key, value));
        *self = Self::from_sorted(entries);
    }

    pub(crate) fn remove<Q: Ord + ?Sized>(&mut self, key: &Q)
    where
        K: Borrow<Q>,
    {
        match self {
            Self::Many(tree) => _ = Arc::make_mut(tree).remove_mut(key),
            _ => *self = Self::from_sorted(self.entries_without(key)),
        }
    }

    /// The entries, unless they are many.
    pub(crate) fn as_slice(&self) -> Option<&[(K, V)]> {
        match self {
            Self::Empty => Some(&[]),
            Self::Few(entries) => Some(entries),
            Self::Many(_) => None,
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        let few = self.as_slice().unwrap_or_default();
        let many = match self {
            Self::Many(tree) => Some(tree.iter()),
            Self::Empty | Self::Few(_) => None,
        };
        few.iter()
            .map(|(key, value)| (key, value))
            .chain(many.into_iter().flatten())
    }

    /// A copy of the entries other than that of `key`, with room for one more.
    fn entries_without<Q: Ord + ?Sized>(&self, key: &Q) -> Vec<(K, V)>
    where
        K: Borrow<Q>,
    {
        let mut entries = Vec::with_capacity(self.len() + 1);
        for (other, value) in self.iter() {
            if other.borrow() != key {
                entries.push((other.clone(), value.clone()));
            }
        }
        entries
    }

    fn from_sorted(entries: Vec<(K, V)>) -> Self {
        match entries.len() {
            0 => Self::Empty,
            1..=FEW => Self::Few(entries.into()),
            _ => Self::Many(Arc::new(entries.into_iter().collect())),
        }
    }
}

impl<K: Ord + Clone, V: Clone + PartialEq> PartialEq for SmallMap<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}
