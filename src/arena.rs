//! Vectors indexed by their own id types, so that ids of different tables cannot mix.

use std::hash::Hash;
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

/// A position in an [`Arena`].
pub trait Id: Copy {
    fn new(index: usize) -> Self;
    fn index(self) -> usize;
}

/// Declares id types.
macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $crate::arena::Id for $name {
            fn new(index: usize) -> Self {
                Self(index as u32)
            }
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}
pub(crate) use ids;

/// An append-only table of `T`, indexed by `I`.
#[derive(Clone, Debug)]
pub struct Arena<I, T>(Vec<T>, PhantomData<I>);

impl<I, T> Default for Arena<I, T> {
    fn default() -> Self {
        Self(Vec::new(), PhantomData)
    }
}

impl<I: Id, T> Arena<I, T> {
    pub fn push(&mut self, item: T) -> I {
        self.0.push(item);
        I::new(self.0.len() - 1)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = I> + use<I, T> {
        (0..self.0.len()).map(I::new)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (I, &T)> {
        self.0.iter().enumerate().map(|(i, item)| (I::new(i), item))
    }

    pub fn values(&self) -> std::slice::Iter<'_, T> {
        self.0.iter()
    }

    /// A table with the same ids.
    pub fn map<'a, U>(&'a self, each: impl FnMut(&'a T) -> U) -> Arena<I, U> {
        self.0.iter().map(each).collect()
    }

    /// The items before this one, and itself.
    pub fn split_at_mut(&mut self, id: I) -> (&[T], &mut T) {
        let (before, rest) = self.0.split_at_mut(id.index());
        (before, &mut rest[0])
    }

    pub fn values_mut(&mut self) -> std::slice::IterMut<'_, T> {
        self.0.iter_mut()
    }
}

impl<I, T> FromIterator<T> for Arena<I, T> {
    fn from_iter<It: IntoIterator<Item = T>>(items: It) -> Self {
        Self(items.into_iter().collect(), PhantomData)
    }
}

impl<I, T> IntoIterator for Arena<I, T> {
    type Item = T;
    type IntoIter = std::vec::IntoIter<T>;
    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<I: Id, T> Index<I> for Arena<I, T> {
    type Output = T;
    fn index(&self, id: I) -> &T {
        &self.0[id.index()]
    }
}

impl<I: Id, T> IndexMut<I> for Arena<I, T> {
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.index()]
    }
}

pub type Reached<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;

/// All that can be reached from the start, the nearest first. `visit` sees each once, and adds
/// what it leads to.
pub fn reach<T: Clone + Eq + Hash>(
    start: impl IntoIterator<Item = T>,
    mut visit: impl FnMut(T, &mut Reached<T>),
) -> Reached<T> {
    let (mut found, mut done) = (Reached::from_iter(start), 0);
    while let Some(next) = found.get_index(done).cloned() {
        visit(next, &mut found);
        done += 1;
    }
    found
}

/// The root of a tree and all that is beneath it, each before its children.
pub fn preorder<T>(root: &T, children: fn(&T) -> &[T]) -> impl Iterator<Item = &T> {
    let mut pending = vec![root];
    std::iter::from_fn(move || {
        let next = pending.pop()?;
        pending.extend(children(next).iter().rev());
        Some(next)
    })
}

/// The values of each key, with the keys in the order in which they first occur.
pub fn grouped<K: Eq + Hash, V>(pairs: impl IntoIterator<Item = (K, V)>) -> IndexMap<K, Vec<V>> {
    let mut groups = IndexMap::<K, Vec<V>>::new();
    for (key, value) in pairs {
        groups.entry(key).or_default().push(value);
    }
    groups
}

/// The name as it is where it first occurs, and after that as `name#2`, `name#3` and so on.
pub fn numbered(counts: &mut FxHashMap<String, usize>, name: String) -> String {
    let count = counts.entry(name.clone()).or_default();
    *count += 1;
    match count {
        1 => name,
        _ => format!("{name}#{count}"),
    }
}

/// Runs one level of a recursion whose depth the input decides, growing the stack as needed.
#[inline]
pub fn deeper<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 8 << 20, level)
}
