//! A cycle cut into strides of equally many steps, each of them one matrix.

use super::doubling::{Doubled, nodes_for};
use super::step;
use crate::linalg::{Columns, Matrix, Square, identity};
use crate::physics::model::Model;
use crate::physics::solvers::powers::Scaled;
use rayon::prelude::*;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// Strides are computed in runs, which share one interpolation.
const RUN: usize = 4;

/// The product over a cycle is made of so many parts, however many threads there are.
const PARTS: usize = 4;

/// A matrix, and the logarithm of a factor that is left out of it.
type Stride = (Columns, f64);

/// How strides are made.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Method {
    /// Each is one step.
    Plain,
    /// Of so many steps.
    Doubling(usize),
}

impl Method {
    /// The cheapest whose strides divide `grain`, for making so many steps and taking so many with these columns; and what
    /// that costs.
    pub fn cheapest(model: &Model, grain: u64, [made, taken]: [f64; 2], columns: usize) -> (Self, f64) {
        let size = model.system.dimension;
        let (entries, product) = ((size * size) as f64, Square::product_cost(size));
        let (plain, taking) =
            (step::PRODUCTS * product + 20.0 * entries, taken * (60.0 + entries * (0.3 + 0.1 * columns as f64)));
        let mut best = (Self::Plain, made * plain + taking);
        let (mut stride, mut doubling) = (1, 0.0);
        while let Some(nodes) = nodes_for(model, stride).filter(|_| grain.is_multiple_of(stride as u64)) {
            let interpolation = entries * (6.0 + 0.2 * nodes as f64);
            doubling += nodes as f64 * if stride == 1 { plain } else { product + 2.0 * interpolation };
            let cost = doubling + (made * interpolation + taking) / stride as f64;
            if cost < best.1 {
                best = (Self::Doubling(stride), cost);
            }
            stride *= 2;
        }
        best
    }
}

pub struct Strides {
    model: Arc<Model>,
    pub stride: usize,
    doubled: Option<Doubled>,
    /// The cycle's first runs, as many as the budget holds.
    stored: Vec<OnceLock<Vec<Stride>>>,
}

impl Strides {
    pub fn new(model: Arc<Model>, method: Method, budget: usize) -> Self {
        let (stride, doubled) = match method {
            Method::Plain => (1, None),
            Method::Doubling(stride) => (stride, Some(Doubled::new(&model, stride))),
        };
        let count = (model.cycle / stride).div_ceil(RUN).min(budget / Columns::bytes(model.system.dimension) / RUN);
        Self { stored: (0..count).map(|_| OnceLock::new()).collect(), model, stride, doubled }
    }

    /// Computes in parallel those that it stores of the cycle's first steps.
    pub fn prepare(&self, steps: u64) {
        let runs = self.stored.len().min(steps.div_ceil((RUN * self.stride) as u64) as usize);
        (0..runs).into_par_iter().for_each(|run| _ = self.run(run));
    }

    fn run(&self, run: usize) -> Cow<'_, [Stride]> {
        let compute = || {
            let firsts: Vec<usize> =
                (run * RUN * self.stride..self.model.cycle).step_by(self.stride).take(RUN).collect();
            let matrices: Vec<(Matrix, f64)> = match &self.doubled {
                Some(doubled) => doubled.propagators(&self.model, &firsts),
                None => firsts.iter().map(|&first| step::matrix(&self.model, first)).collect(),
            };
            matrices.into_iter().map(|(matrix, log)| (Columns::new(&matrix), log)).collect::<Vec<_>>()
        };
        self.stored.get(run).map_or_else(|| compute().into(), |stored| stored.get_or_init(compute).into())
    }

    /// Through these steps, which count from `t = 0` and are whole strides.
    pub fn advance(&self, positions: Range<u64>, state: &Scaled) -> Scaled {
        let (mut columns, mut log_norm) = (Columns::new(&state.matrix), state.log_norm);
        // The squared norm that the last stride left, which the next one divides out.
        let (mut weight, mut held) = (1.0_f64, (usize::MAX, Cow::default()));
        for index in positions.step_by(self.stride).map(|position| self.model.step_at(position) / self.stride) {
            if held.0 != index / RUN {
                held = (index / RUN, self.run(index / RUN));
            }
            let (matrix, log_factor) = &held.1[index % RUN];
            columns.scale(1.0 / weight.sqrt());
            log_norm += weight.ln() / 2.0 + log_factor;
            weight = columns.multiply_and_weigh(matrix);
        }
        Scaled::new(columns.to_matrix(), log_norm)
    }

    pub fn over_cycle(&self) -> Scaled {
        let (cycle, one) = (self.model.cycle, Scaled::unit(identity(self.model.system.dimension)));
        let length = cycle.div_ceil(PARTS).next_multiple_of(RUN * self.stride);
        let part = |first: usize| self.advance(first as u64..cycle.min(first + length) as u64, &one);
        let parts: Vec<Scaled> = (0..cycle).into_par_iter().step_by(length).map(part).collect();
        parts.into_iter().reduce(|earlier, later| later.times(&earlier)).expect("a step")
    }
}
