//! A map from ids to values, which a lookup crosses in a few array reads.

use std::sync::Arc;

/// How many bits of an id each level of the trie takes.
const BITS: u32 = 5;
const WIDTH: usize = 1 << BITS;

/// A map from mostly consecutive ids to values: a trie of arrays, copied on write.
#[derive(Clone)]
pub(crate) struct IdMap<T> {
    root: Option<Level<T>>,
    /// How far an id is shifted to index the root.
    shift: u32,
}

#[derive(Clone)]
enum Level<T> {
    Values(Arc<[Option<T>; WIDTH]>),
    Branches(Arc<[Option<Level<T>>; WIDTH]>),
}

fn index(id: u32, shift: u32) -> usize {
    (id >> shift) as usize % WIDTH
}

impl<T> Default for IdMap<T> {
    fn default() -> Self {
        Self {
            root: None,
            shift: 0,
        }
    }
}

impl<T: Clone> IdMap<T> {
    /// Whether the trie has enough levels to hold `id`.
    fn reaches(&self, id: u32) -> bool {
        ((id >> self.shift) as usize) < WIDTH
    }

    pub(crate) fn get(&self, id: u32) -> Option<&T> {
        if !self.reaches(id) {
            return None;
        }
        let mut level = self.root.as_ref()?;
        let mut shift = self.shift;
        loop {
            match level {
                Level::Values(values) => return values.get(index(id, 0))?.as_ref(),
                Level::Branches(branches) => level = branches.get(index(id, shift))?.as_ref()?,
            }
            shift -= BITS;
        }
    }

    pub(crate) fn get_mut(&mut self, id: u32) -> Option<&mut T> {
        // Looking first keeps `slot` from copying or creating arrays for an id that is not there.
        self.get(id)?;
        self.slot(id)?.as_mut()
    }

    pub(crate) fn insert(&mut self, id: u32, value: T) {
        while !self.reaches(id) {
            // The old root becomes the first branch of a new one.
            let mut branches = [const { None }; WIDTH];
            branches[0] = self.root.take();
            self.root = Some(Level::Branches(Arc::new(branches)));
            self.shift += BITS;
        }
        if let Some(slot) = self.slot(id) {
            *slot = Some(value);
        }
    }

    pub(crate) fn remove(&mut self, id: u32) -> Option<T> {
        self.get(id)?;
        let removed = self.slot(id)?.take();
        Self::prune(&mut self.root, id, self.shift);
        removed
    }

    /// Frees the arrays on the way to `id` that have become empty: ids are never reused, so they
    /// would stay for ever.
    fn prune(place: &mut Option<Level<T>>, id: u32, shift: u32) {
        let is_empty = match place {
            None => true,
            Some(Level::Values(values)) => values.iter().all(Option::is_none),
            Some(Level::Branches(branches)) => {
                if let Some(below) = Arc::make_mut(branches).get_mut(index(id, shift)) {
                    Self::prune(below, id, shift - BITS);
                }
                branches.iter().all(Option::is_none)
            }
        };
        if is_empty {
            *place = None;
        }
    }

    /// The place of `id`, with every array on the way created or copied so that it can be written.
    fn slot(&mut self, id: u32) -> Option<&mut Option<T>> {
        let mut place = &mut self.root;
        let mut shift = self.shift;
        loop {
            let level = place.get_or_insert_with(|| match shift {
                0 => Level::Values(Arc::new(std::array::from_fn(|_| None))),
                _ => Level::Branches(Arc::new(std::array::from_fn(|_| None))),
            });
            match level {
                Level::Values(values) => return Arc::make_mut(values).get_mut(index(id, 0)),
                Level::Branches(branches) => {
                    place = Arc::make_mut(branches).get_mut(index(id, shift))?
                }
            }
            shift -= BITS;
        }
    }

    /// The values, in the order of their ids.
    pub(crate) fn values(&self) -> impl Iterator<Item = &T> {
        let mut pending: Vec<&Level<T>> = self.root.iter().collect();
        let arrays = std::iter::from_fn(move || {
            loop {
                match pending.pop()? {
                    Level::Values(values) => return Some(values.iter().flatten()),
                    Level::Branches(branches) => pending.extend(branches.iter().rev().flatten()),
                }
            }
        });
        arrays.flatten()
    }
}

/// Values carry their own ids, so comparing them is enough.
impl<T: Clone + PartialEq> PartialEq for IdMap<T> {
    fn eq(&self, other: &Self) -> bool {
        self.values().eq(other.values())
    }
}
