//! A cavity's propagator over many steps, as a function of the step at which they begin.
//!
//! Only the free rotation makes a cavity's steps differ quickly. With that taken out, the propagator is a short Fourier
//! series in its starting time, so a few starts give all the others. Twice as many steps then cost one product for each of
//! those few.

use crate::linalg::{C64, I, Matrix, expm_minus_one, identity, mul, product};
use crate::physics::model::{Harmonic, Midpoint, Model};
use ndarray::Axis;
use rayon::prelude::*;
use std::f64::consts::{PI, TAU};

/// The most bytes to hold.
const BUDGET: usize = 400_000_000;

/// Of one step, by the harmonics that are left out.
const ERROR: f64 = 1e-18;

/// With the gauge of the first step throughout.
pub struct Doubled {
    stride: usize,
    /// For evenly spaced starts within the cycle, each row has the propagator less 1, with the rotation taken out.
    nodes: Matrix,
}

/// How many starts a stretch of so many steps needs, unless it is too strong or too large for this method.
pub fn nodes_for(model: &Model, stride: usize) -> Option<usize> {
    let (harmonics, time) = (model.harmonics.as_ref()?, stride as f64 * model.dt() / model.system.lambda);
    let size = harmonics.iter().map(|harmonic| harmonic.size).sum::<f64>() + model.channels[0].gauge(0).abs();
    // Moving the start by `i·r` lets each term grow by `cosh(d·r)`, which bounds the harmonic `m` with a factor `e^{−m·r}`.
    let highest_by = |r: f64| {
        let grown = harmonics.iter().map(|Harmonic { order, size }| size * (*order as f64 * r).cosh()).sum::<f64>();
        (grown * time + (4.0 / (ERROR * stride as f64)).ln() - (-(-r).exp_m1()).ln()) / r - 1.0
    };
    let highest = (0..60).map(|index| highest_by(0.02 * 1.15_f64.powi(index))).fold(f64::INFINITY, f64::min).ceil();
    let count = 2.0 * (highest / folds(model) as f64).ceil() + 1.0;
    let bytes = 3.0 * 16.0 * count * (model.system.dimension as f64).powi(2);
    (size * time <= 1.0 && bytes <= BUDGET as f64).then_some(count as usize)
}

fn folds(model: &Model) -> usize {
    model.clock.steps / model.cycle
}

/// Puts in the free rotation over so many steps, or takes it out. What remains of it repeats with the cycle.
fn rotated(model: &Model, mut matrix: Matrix, steps: f64) -> Matrix {
    let turns = |level: usize| ((level / folds(model)) as f64 * steps / model.cycle as f64).fract();
    let phases: Vec<C64> = (0..matrix.nrows()).map(|level| C64::cis(TAU * turns(level))).collect();
    for (mut row, own) in matrix.rows_mut().into_iter().zip(&phases) {
        row.iter_mut().zip(&phases).for_each(|(entry, other)| *entry *= own * other.conj());
    }
    matrix
}

/// `(1 + later)(1 + earlier) − 1`
fn compound(later: &Matrix, earlier: &Matrix) -> Matrix {
    mul(later, earlier) + later + earlier
}

fn starts(model: &Model, count: usize) -> Vec<f64> {
    (0..count).map(|node| (node * model.cycle) as f64 / count as f64).collect()
}

impl Doubled {
    /// `stride` must be a power of two for which there are `nodes_for`.
    pub fn new(model: &Model, stride: usize) -> Self {
        let length = model.dt() / model.system.lambda;
        let step = |&start: &f64| {
            let at = Midpoint { step: 0, t: (start + 0.5) * model.dt() };
            let half = expm_minus_one(&(model.hamiltonian.at(at.t) * (-I * length / 2.0)));
            let decay = expm_minus_one(&(model.damping(at).into_matrix() * -length));
            rotated(model, compound(&half, &compound(&decay, &half)), -start)
        };
        let count = |stride: usize| nodes_for(model, stride).expect("a stride that is allowed");
        let mut doubled = Self::from_nodes(1, starts(model, count(1)).par_iter().map(step).collect());
        while doubled.stride < stride {
            let (shift, starts) = (doubled.stride as f64, starts(model, count(2 * doubled.stride)));
            let ends: Vec<f64> = starts.iter().map(|start| start + shift).collect();
            let (earlier, later) =
                rayon::join(|| doubled.unrotated(model, &starts), || doubled.unrotated(model, &ends));
            let both = |node: usize| {
                let [earlier, later] = [&earlier, &later].map(|rows| square(model, rows, node));
                compound(&rotated(model, later, shift), &earlier)
            };
            doubled = Self::from_nodes(2 * doubled.stride, (0..starts.len()).into_par_iter().map(both).collect());
        }
        doubled
    }

    fn from_nodes(stride: usize, matrices: Vec<Matrix>) -> Self {
        let mut nodes = Matrix::zeros((matrices.len(), matrices[0].len()));
        nodes.rows_mut().into_iter().zip(matrices).for_each(|(mut row, matrix)| row.assign(&matrix.flatten()));
        Self { stride, nodes }
    }

    /// A row for each start, by trigonometric interpolation.
    fn unrotated(&self, model: &Model, starts: &[f64]) -> Matrix {
        let count = self.nodes.nrows() as f64;
        let weights = Matrix::from_shape_fn((starts.len(), self.nodes.nrows()), |(row, node)| {
            let turns = starts[row] / model.cycle as f64 - node as f64 / count;
            let angle = PI * (turns - turns.round());
            (if angle == 0.0 { 1.0 } else { (count * angle).sin() / (count * angle.sin()) }).into()
        });
        product(weights.view(), self.nodes.view())
    }

    /// From each of these steps, with the logarithm of the factor by which the true gauge differs.
    pub fn propagators(&self, model: &Model, firsts: &[usize]) -> Vec<(Matrix, f64)> {
        let rows = self.unrotated(model, &firsts.iter().map(|&first| first as f64).collect::<Vec<_>>());
        let gauge = |step: usize| model.channels[0].gauge(step);
        let propagator = |(row, &first): (usize, &usize)| {
            let excess = (first..first + self.stride).map(|step| gauge(step) - gauge(0)).sum::<f64>();
            let matrix = rotated(model, square(model, &rows, row), first as f64) + identity(model.system.dimension);
            (matrix, -excess * model.dt() / model.system.lambda)
        };
        firsts.iter().enumerate().map(propagator).collect()
    }
}

fn square(model: &Model, rows: &Matrix, row: usize) -> Matrix {
    let size = model.system.dimension;
    rows.index_axis(Axis(0), row).to_owned().into_shape_with_order((size, size)).expect("a square matrix")
}
