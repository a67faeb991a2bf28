//! Things derived from an input that several stages want, such as a drive's step matrices.

use super::store::Digest;
use crate::support::error::Result;
use std::any::Any;
use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

/// Bytes to hold for stages that have yet to ask.
const BUDGET: f64 = 3e8;
const MOST_ITEMS: usize = 64;

type Slot = Arc<Mutex<Option<Arc<dyn Any + Send + Sync>>>>;

#[derive(Default)]
pub struct Memo(Mutex<VecDeque<(Digest, f64, Slot)>>);

impl Memo {
    /// `make` must not use the thread pool: a thread that waited there could be handed a stage that wants this slot.
    pub fn get<T: Any + Send + Sync>(
        &self,
        key: Digest,
        bytes: f64,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let slot = {
            let mut slots = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            let known = slots.iter().position(|(known, ..)| *known == key).and_then(|place| slots.remove(place));
            while !slots.is_empty()
                && (slots.len() >= MOST_ITEMS || slots.iter().map(|slot| slot.1).sum::<f64>() + bytes > BUDGET)
            {
                slots.pop_front();
            }
            let slot = known.map_or_else(Slot::default, |(.., slot)| slot);
            slots.push_back((key, bytes, slot.clone()));
            slot
        };
        let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = slot.clone().and_then(|known| known.downcast().ok()) {
            return Ok(known);
        }
        let made = Arc::new(make()?);
        *slot = Some(made.clone());
        Ok(made)
    }
}
