//! An ordered set that is cheap to fill in order and to read by range.

use std::sync::Arc;

use super::FEW;

/// An ordered set, as a list of short sorted runs. A write copies the list and one run.
///
/// Sites are mostly loaded in order, and adding to the end reads only the last entry, however large
/// the set.
#[derive(Clone)]
pub(crate) struct RunSet<T>(Arc<Vec<Arc<Vec<T>>>>);

impl<T> Default for RunSet<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T: Ord + Clone> RunSet<T> {
    /// No run is ever empty, so the set is empty only if it has none.
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn insert(&mut self, value: T) {
        let Place { number, at } = self.place(&value);
        let runs = Arc::make_mut(&mut self.0);
        let Some(run) = runs.get_mut(number).map(Arc::make_mut) else {
            runs.push(Arc::new(vec![value]));
            return;
        };
        if run.get(at) != Some(&value) {
            run.insert(at, value);
        }
        if run.len() == FEW {
            let upper = run.split_off(FEW / 2);
            run.shrink_to_fit();
            runs.insert(number + 1, Arc::new(upper));
        }
    }

    pub(crate) fn remove(&mut self, value: &T) {
        let Place { number, at } = self.place(value);
        let runs = Arc::make_mut(&mut self.0);
        let Some(run) = runs.get_mut(number) else {
            return;
        };
        if run.get(at) != Some(value) {
            return;
        }
        if run.len() > 1 {
            Arc::make_mut(run).remove(at);
        } else {
            runs.remove(number);
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flat_map(|run| run.iter())
    }

    /// The values that are not less than `least`.
    pub(crate) fn iter_from(&self, least: &T) -> impl Iterator<Item = &T> + use<'_, T> {
        let Place { number, at } = self.place(least);
        self.0
            .iter()
            .skip(number)
            .flat_map(|run| run.iter())
            .skip(at)
    }

    /// Where `value` is or belongs.
    fn place(&self, value: &T) -> Place {
        let ends_before = |run: &Arc<Vec<T>>| run.last().is_some_and(|last| last < value);
        if let Some(last) = self.0.last().filter(|run| ends_before(run)) {
            return Place {
                number: self.0.len() - 1,
                at: last.len(),
            };
        }
        let number = self.0.partition_point(ends_before);
        let at = match self.0.get(number) {
            Some(run) => run.partition_point(|other| other < value),
            None => 0,
        };
        Place { number, at }
    }
}

struct Place {
    /// The number of the run.
    number: usize,
    /// The position in that run.
    at: usize,
}

impl<T: Ord + Clone> PartialEq for RunSet<T> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}
