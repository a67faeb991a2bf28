//! A cavity's split steps without jumps, many at a time.
//!
//! Only the free rotation makes a cavity's steps differ quickly. With that taken out, the propagator over some steps is a
//! short Fourier series in its starting time, so a few starts give all the others. Twice as many steps then cost one
//! product for each of those few.

use crate::linalg::{C64, I, Matrix, Square, combination, expm_minus_one, mul};
use crate::physics::model::Harmonic;
use crate::physics::solvers::integrator::{Definition, Pass, Prepared, Reason, Work, require};
use crate::physics::solvers::parts::{
    powers::Scaled,
    stroboscope::{self, Stroboscope},
};
use crate::physics::solvers::problem::Shape;
use num_integer::gcd;
use rayon::prelude::*;
use std::f64::consts::{PI, TAU};
use std::ops::Range;

pub const METHOD: Definition = Definition { applies, work: Work::Stepped { order: 2, cost, prepare } };

/// The most bytes to hold.
const BUDGET: f64 = 4e8;

fn applies(shape: Shape) -> Result<(), Reason> {
    shape.require_period()?;
    require(
        shape.is_potential && shape.equation.condition().is_none(),
        "a cavity's potentials with no carrier, and an evolution without jumps",
    )
}

/// Of one step, by the harmonics that are left out.
fn allowed_error(pass: &Pass) -> f64 {
    let whole = pass.problem.precision() * if pass.is_rough { 1e4 } else { 1.0 };
    // In powers of ten, so that runs of like lengths share their propagators.
    10.0_f64.powf((whole / pass.length().max(1) as f64).log10().floor()).max(1e-18)
}

/// How many starts a stride of so many steps needs, unless it is too strong or too large for this method.
fn nodes_for(pass: &Pass, stride: usize) -> Option<usize> {
    let model = &pass.problem.model;
    let (harmonics, time) =
        (model.harmonics.as_ref()?, stride as f64 * pass.schedule.clock()?.dt() / model.system.lambda);
    // Moving the start by `i·r` lets each term grow by `cosh(d·r)`, which bounds the harmonic `m` with a factor `e^{−m·r}`.
    let highest_by = |r: f64| {
        let grown = harmonics.iter().map(|Harmonic { order, size }| size * (*order as f64 * r).cosh()).sum::<f64>();
        (grown * time + (4.0 / (allowed_error(pass) * stride as f64)).ln() - (-(-r).exp_m1()).ln()) / r - 1.0
    };
    let highest = (0..60).map(|index| highest_by(0.02 * 1.15_f64.powi(index))).fold(f64::INFINITY, f64::min).ceil();
    let count = 2.0 * (highest / folds(pass) as f64).ceil() + 1.0;
    let is_weak = harmonics.iter().map(|harmonic| harmonic.size).sum::<f64>() * time <= 1.0;
    (is_weak && 2.0 * 16.0 * count * (model.system.dimension as f64).powi(2) <= BUDGET).then_some(count as usize)
}

/// The cheapest stride that divides the steps between samples, and its cost.
fn best_stride(pass: &Pass) -> Option<(usize, f64)> {
    let (size, cycle) = (pass.problem.model.system.dimension, pass.schedule.cycle);
    let (entries, product) = ((size * size) as f64, Square::product_cost(size));
    let grain = pass.stops().fold(cycle, |grain, position| gcd(grain, pass.schedule.step_at(position)));
    let (mut best, mut stride, mut doubling) = (None::<(usize, f64)>, 1, 0.0);
    while let Some(nodes) = nodes_for(pass, stride).filter(|_| grain.is_multiple_of(stride)) {
        let interpolation = entries * (3.0 + 0.4 * nodes as f64);
        // A single step takes about ten products.
        doubling +=
            nodes as f64 * if stride == 1 { 10.0 * product + 20.0 * entries } else { product + 2.0 * interpolation };
        let cost = doubling + (cycle / stride) as f64 * (interpolation + product);
        best = best.filter(|best| best.1 <= cost).or(Some((stride, cost)));
        stride *= 2;
    }
    best
}

fn cost(pass: &Pass) -> f64 {
    best_stride(pass)
        .filter(|_| pass.schedule.repeats)
        .map_or(f64::INFINITY, |(_, cost)| cost + stroboscope::cost(pass))
}

fn prepare<'a>(pass: &'a Pass) -> Prepared<'a> {
    let (stride, _) = best_stride(pass)?;
    let make = |parts: Vec<Range<usize>>| {
        let doubled = Doubled::new(pass, stride);
        parts.into_par_iter().map(|steps| doubled.propagator(steps)).collect()
    };
    let variant = vec![stride, -allowed_error(pass).log10() as usize];
    Some(Box::new(Stroboscope::new(pass, ("doubling", variant), stroboscope::ends(pass, stride), make)))
}

fn folds(pass: &Pass) -> usize {
    pass.schedule.steps / pass.schedule.cycle
}

/// `(1 + later)(1 + earlier) − 1`
fn compound(later: &Matrix, earlier: &Matrix) -> Matrix {
    mul(later, earlier) + later + earlier
}

struct Doubled<'a> {
    pass: &'a Pass<'a>,
    stride: usize,
    /// For evenly spaced starts within the cycle, the propagator less 1, with the rotation taken out.
    nodes: Vec<Matrix>,
}

impl<'a> Doubled<'a> {
    /// `stride` must be a power of two for which there are `nodes_for`.
    fn new(pass: &'a Pass, stride: usize) -> Self {
        let (model, dt, error) = (&pass.problem.model, pass.schedule.interval(0).length, allowed_error(pass));
        let mut doubled = Self { pass, stride: 0, nodes: Vec::new() };
        doubled.refill(1, |doubled, start| {
            let (t, length) = ((start + 0.5) * dt, dt / model.system.lambda);
            let half = expm_minus_one(&(model.hamiltonian.at(t) * (-I * length / 2.0)), error);
            let decay = expm_minus_one(&(model.ungauged_damping(t).into_matrix() * -length), error);
            doubled.rotated(compound(&half, &compound(&decay, &half)), -start)
        });
        while doubled.stride < stride {
            let shift = doubled.stride as f64;
            doubled.refill(2 * doubled.stride, |doubled, start| {
                compound(&doubled.rotated(doubled.unrotated(start + shift), shift), &doubled.unrotated(start))
            });
        }
        doubled
    }

    /// Goes on to this stride, whose `node` at each start follows from the present ones.
    fn refill(&mut self, stride: usize, node: impl Fn(&Self, f64) -> Matrix + Sync) {
        let count = nodes_for(self.pass, stride).expect("a stride that is allowed");
        let start = |index: usize| (index * self.pass.schedule.cycle) as f64 / count as f64;
        let nodes = (0..count).into_par_iter().map(|index| node(self, start(index))).collect();
        (self.nodes, self.stride) = (nodes, stride);
    }

    /// Puts in the free rotation over so many steps, or takes it out. What remains of it repeats with the cycle.
    fn rotated(&self, mut matrix: Matrix, steps: f64) -> Matrix {
        let turns =
            |level: usize| ((level / folds(self.pass)) as f64 * steps / self.pass.schedule.cycle as f64).fract();
        let back: Vec<C64> = (0..matrix.nrows()).map(|level| C64::cis(-TAU * turns(level))).collect();
        for (row, own) in matrix.as_slice_mut().expect("the standard layout").chunks_exact_mut(back.len()).zip(&back) {
            row.iter_mut().zip(&back).for_each(|(entry, other)| *entry *= own.conj() * other);
        }
        matrix
    }

    /// By trigonometric interpolation.
    fn unrotated(&self, start: f64) -> Matrix {
        let count = self.nodes.len() as f64;
        let mut weights = Vec::new();
        for (index, node) in self.nodes.iter().enumerate() {
            let turns = start / self.pass.schedule.cycle as f64 - index as f64 / count;
            let angle = PI * (turns - turns.round());
            if angle.abs() < 1e-15 {
                return node.clone();
            }
            weights.push((count * angle).sin() / (count * angle.sin()));
        }
        combination(&weights, &self.nodes)
    }

    /// Over whole strides.
    fn propagator(&self, steps: Range<usize>) -> Scaled {
        let strides = steps.step_by(self.stride).map(|first| {
            let mut matrix = self.rotated(self.unrotated(first as f64), first as f64);
            matrix.diag_mut().iter_mut().for_each(|entry| *entry += 1.0);
            Scaled::unit(matrix)
        });
        strides.reduce(|earlier, later| later.times(&earlier)).expect("a stride")
    }
}
