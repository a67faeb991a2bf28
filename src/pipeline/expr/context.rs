//! The system that an expression is evaluated in, the work that this has taken, and what was noticed on the way.

use super::Factoring;
use super::sparse::Noun;
use crate::physics::model::system::System;
use crate::support::error::{Result, problem};
use crate::support::limits::{Limit, Limits};
use std::cell::{Cell, RefCell, RefMut};

pub struct Context<'a> {
    system: Option<System>,
    pub limits: &'a Limits,
    /// In a cavity, whether to multiply in a larger space and then cut.
    pub(super) looks_past_cutoff: bool,
    /// The levels that `a`, `n`, `x`, `p`, `coherent` and `thermal` have just now.
    mode_size: Cell<usize>,
    work: Cell<f64>,
    /// The work that was done before the present attempt, which has the whole limit to itself.
    earlier_work: Cell<f64>,
    /// Which way to read a file that has several.
    reading: usize,
    notes: RefCell<Notes>,
}

#[derive(Default)]
pub struct Notes {
    /// The greatest share of a `coherent` or `thermal` state that did not fit its mode.
    pub lost_from_mode: f64,
    /// The share of the result's weight, or trace, that lay beyond a cavity's cutoff.
    pub lost_from_result: f64,
    /// How far the result still moved in the largest space that was tried, if it did.
    pub unsettled: Option<f64>,
    pub factorings: Vec<Factoring>,
    pub(super) uses_mode: bool,
    /// Something was done whose result the size of the mode may change.
    pub(super) depends_on_size: bool,
    /// The most readings that any file has had.
    readings: usize,
}

impl Notes {
    /// Whether a larger mode could give another result.
    pub(super) fn is_sensitive(&self) -> bool {
        self.uses_mode && self.depends_on_size
    }
}

impl<'a> Context<'a> {
    pub fn new(system: Option<System>, limits: &'a Limits) -> Self {
        Self {
            system,
            limits,
            looks_past_cutoff: true,
            mode_size: Cell::new(system.map_or(0, |system| system.dimension)),
            work: Cell::default(),
            earlier_work: Cell::default(),
            reading: 0,
            notes: RefCell::default(),
        }
    }

    /// Multiplies and exponentiates truncated matrices, which keeps a unitary unitary.
    pub fn truncating(self) -> Self {
        Self { looks_past_cutoff: false, ..self }
    }

    pub fn system(&self) -> Result<System> {
        self.system.ok_or_else(|| problem!("a state or operator cannot stand in this field"; "write a number"))
    }

    pub(super) fn is_cavity(&self) -> bool {
        self.system.is_some_and(|system| system.is_cavity())
    }

    /// The oscillator that `a` and its kin belong to.
    pub(super) fn mode(&self) -> Result<System> {
        self.notes().uses_mode = true;
        Ok(System { dimension: self.mode_size.get(), ..self.system()? })
    }

    pub(super) fn with_mode_size<T>(&self, size: usize, work: impl FnOnce() -> T) -> T {
        let outer = self.mode_size.replace(size);
        let outcome = work();
        self.mode_size.set(outer);
        outcome
    }

    pub(super) fn mode_size(&self) -> usize {
        self.mode_size.get()
    }

    pub fn notes(&self) -> RefMut<'_, Notes> {
        self.notes.borrow_mut()
    }

    pub(super) fn choose<'r, T>(&self, readings: &'r [T]) -> &'r T {
        let mut notes = self.notes();
        notes.readings = notes.readings.max(readings.len());
        &readings[self.reading.min(readings.len() - 1)]
    }

    /// For another try, if a file that leaves its zeros out can be read in another way.
    pub fn next_reading(&self) -> Option<Self> {
        let (reading, looks_past_cutoff) = (self.reading + 1, self.looks_past_cutoff);
        (reading < self.notes().readings).then(|| Self {
            reading,
            looks_past_cutoff,
            ..Self::new(self.system, self.limits)
        })
    }

    pub fn work(&self) -> f64 {
        self.work.get()
    }

    pub fn begin_attempt(&self) {
        self.earlier_work.set(self.work.get());
    }

    pub fn charge(&self, work: f64) -> Result<()> {
        self.work.set(self.work.get() + work);
        // One ket of a large system may be more work than a whole expression is otherwise allowed.
        let kets = self.system.filter(|system| system.is_large).map_or(0.0, |system| 200.0 * system.dimension as f64);
        self.limits.check(Limit::Work, self.work.get() - self.earlier_work.get() - kets)
    }

    /// Whether so many levels are too many for a full matrix.
    pub fn is_large(&self, size: usize) -> bool {
        size as f64 > self.limits.get(Limit::Dimension)
    }

    /// Charges, before it is made, for a full value of this kind.
    pub(super) fn charge_value(&self, noun: Noun, size: usize) -> Result<()> {
        match noun {
            Noun::Ket | Noun::Bra if self.is_large(size) => {
                self.limits.check(Limit::KetDimension, size as f64).and_then(|()| self.charge(3.0 * size as f64))
            }
            _ => self.charge_matrix(size, 0.0),
        }
    }

    /// Charges, before it is made, for a square matrix and so many products of that size.
    pub fn charge_matrix(&self, size: usize, products: f64) -> Result<()> {
        let size = size as f64;
        self.limits.check(Limit::Dimension, size)?;
        self.charge(size * size * (6.0 + products * size / 6.0))
    }
}
