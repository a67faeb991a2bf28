//! What the problems of one model share, such as the step matrices of a sweep over initial states. A result never depends
//! on what is found here, not even in its last bits.

use crate::physics::model::Schedule;
use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

/// A drive's steps with and without its losses, and the coarser ones that check them.
const MOST_ITEMS: usize = 4;

/// What it is, and for which steps and places among them.
#[derive(PartialEq)]
pub struct Key(pub &'static str, pub Schedule, pub Vec<usize>);

#[derive(Default)]
pub struct Store(Mutex<Vec<(Key, Arc<dyn Any + Send + Sync>)>>);

impl Store {
    /// Nothing is made under the lock, since making may use the thread pool. Steps that are finer than the model's `own`
    /// are not kept, since no estimate of memory counts them.
    pub(in crate::physics::solvers) fn get<T: Any + Send + Sync>(
        &self,
        key: Key,
        own: usize,
        make: impl FnOnce() -> T,
    ) -> Arc<T> {
        let items = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = items().iter().find(|(known, _)| *known == key).and_then(|(_, item)| item.clone().downcast().ok());
        found.unwrap_or_else(|| {
            let made = Arc::new(make());
            if key.1.steps < 2 * own {
                let mut items = items();
                items.insert(0, (key, made.clone()));
                items.truncate(MOST_ITEMS);
            }
            made
        })
    }
}
