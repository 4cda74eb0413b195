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
            return Arc::make_mut(tree).insert_mut(key, value);
        }
        let mut entries = self.others(&key);
        entries.insert(
            entries.partition_point(|(other, _)| *other < key),
            (key, value),
        );
        *self = Self::from_sorted(entries);
    }

    pub(crate) fn remove<Q: Ord + ?Sized>(&mut self, key: &Q)
    where
        K: Borrow<Q>,
    {
        match self {
            Self::Many(tree) => _ = Arc::make_mut(tree).remove_mut(key),
            _ => *self = Self::from_sorted(self.others(key)),
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        let (few, many) = match self {
            Self::Empty => (&[][..], None),
            Self::Few(entries) => (&entries[..], None),
            Self::Many(tree) => (&[][..], Some(tree.iter())),
        };
        few.iter()
            .map(|(key, value)| (key, value))
            .chain(many.into_iter().flatten())
    }

    fn others<Q: Ord + ?Sized>(&self, key: &Q) -> Vec<(K, V)>
    where
        K: Borrow<Q>,
    {
        let mut entries = Vec::with_capacity(self.len() + 1);
        entries.extend(
            self.iter()
                .filter(|(other, _)| (*other).borrow() != key)
                .map(|(k, v)| (k.clone(), v.clone())),
        );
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
