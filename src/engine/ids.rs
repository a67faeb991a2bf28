//! The numbers of stages and nodes, as types that cannot be mixed up.

use serde::{Deserialize, Serialize};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Index, IndexMut};

pub trait Id: Copy {
    fn new(index: usize) -> Self;
    fn index(self) -> usize;
}

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(usize);

        impl Id for $name {
            fn new(index: usize) -> Self {
                Self(index)
            }

            fn index(self) -> usize {
                self.0
            }
        }
    };
}

id! {
    /// A stage of the plan. Its inputs have lower numbers.
    StageId
}
id! {
    /// One stage at one sweep point. Its inputs have lower numbers.
    NodeId
}

/// A list with an item for each stage, or for each node.
#[derive(Clone)]
pub struct IdVec<I, T>(Vec<T>, PhantomData<I>);

pub type PerStage<T> = IdVec<StageId, T>;
pub type PerNode<T> = IdVec<NodeId, T>;

impl<I: Id, T> IdVec<I, T> {
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = I> + use<I, T> {
        (0..self.0.len()).map(I::new)
    }

    pub fn with_ids(&self) -> impl Iterator<Item = (I, &T)> {
        self.ids().zip(&self.0)
    }

    /// A list of the same length.
    pub fn map<U>(&self, function: impl FnMut(&T) -> U) -> IdVec<I, U> {
        self.0.iter().map(function).collect()
    }
}

impl<I, T> Default for IdVec<I, T> {
    fn default() -> Self {
        Self(Vec::new(), PhantomData)
    }
}

impl<I, T> FromIterator<T> for IdVec<I, T> {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        Self(Vec::from_iter(items), PhantomData)
    }
}

impl<I, T> Deref for IdVec<I, T> {
    type Target = Vec<T>;

    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<I, T> DerefMut for IdVec<I, T> {
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

impl<I: Id, T> Index<I> for IdVec<I, T> {
    type Output = T;

    fn index(&self, id: I) -> &T {
        &self.0[id.index()]
    }
}

impl<I: Id, T> IndexMut<I> for IdVec<I, T> {
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.index()]
    }
}

/// Consecutive sweep points of one stage.
#[derive(Clone, Copy, Default)]
pub struct Nodes {
    start: usize,
    count: usize,
}

impl Nodes {
    pub fn new(first: NodeId, count: usize) -> Self {
        Self { start: first.0, count }
    }

    pub fn first(self) -> NodeId {
        self.nth(0)
    }

    pub fn nth(self, point: usize) -> NodeId {
        NodeId(self.start + point)
    }

    pub fn len(self) -> usize {
        self.count
    }

    pub fn is_empty(self) -> bool {
        self.count == 0
    }

    pub fn iter(self) -> impl Iterator<Item = NodeId> {
        (self.start..self.start + self.count).map(NodeId)
    }

    /// Their items in a list.
    pub fn of<T>(self, list: &PerNode<T>) -> &[T] {
        &list.0[self.start..][..self.count]
    }
}
