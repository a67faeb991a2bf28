//! Reshapes a strong drive, for which the rotating wave is a poor guide, with gradients of the exact propagator. Over
//! the weights of `W` and the amplitudes of `V₊` it minimises the augmented Lagrangian
//!
//! ```text
//! c̄ + price·span(V₊) + penalty·‖R + Λ‖²        R = K·exp(iH_T T/2)/s − P
//! ```
//!
//! and adds `R` to `Λ` after each sweep. That brings `R` near enough to zero for the correction to finish.

use super::budget::Budget;
use super::damping::Damping;
use super::descent::Descent;
use super::problem::Problem;
use super::programme::Vector;
use super::propagator::{Propagator, Waveform};
use super::span::{Smoothing, soft_span};
use super::spots::Spots;
use crate::linalg::{C64, I, Matrix, expm, inner, mul, norm, product, resize};
use ndarray::s;
use std::f64::consts::{PI, TAU};

/// The rise in `c̄` that is worth a unit less of span. Spans are about ten times `c̄`, so success weighs five times as much.
pub const SPAN_PRICE: f64 = 0.02;

/// The updates of `Λ`, and the steps between them. They need only bring `R` within reach of the correction, and a hundred
/// gradients of two levels fit the budget.
const SWEEPS: usize = 5;
const GRADIENTS_IN_A_SWEEP: usize = 20;

/// The weights keep this far from their bounds, so that the correction can still move them.
const SLACK: f64 = 5e-4;

/// The unknowns are a smoothed change to the amplitudes of `V₊`, and then an angle `z` for each weight `sin² z`.
pub struct Reshaping<'a> {
    damping: Option<&'a Damping>,
    propagator: Propagator,
    start: Spots,
    smoothing: Smoothing,
    /// Turns an unknown into an angle, such that equal steps change `W` and `V₊` alike.
    angle_scale: f64,
    /// The chosen levels on the grid, as columns.
    states: Matrix,
    /// `exp(iH_T T/2)`
    back: Matrix,
    /// The size of the drive, which sets the first step and the penalty.
    scale: f64,
    price: f64,
    penalty: f64,
    /// `Λ`
    multipliers: Matrix,
    /// `R`, at the last point tried.
    defect: Matrix,
}

impl<'a> Reshaping<'a> {
    pub fn new(problem: &Problem, damping: Option<&'a Damping>, start: &Waveform, price: f64) -> Self {
        let harmonic = (3 * problem.damping_harmonic() / 2).min(problem.harmonic);
        let comb = start.hamiltonian.comb;
        let hamiltonian = Spots::new(comb, resize(&start.hamiltonian.amplitudes, comb.count, harmonic + 1), 0.0);
        let like = Waveform { hamiltonian, damping: start.damping.clone() };
        let propagator = Propagator::new(&Problem { harmonic: harmonic + 20, ..problem.clone() }, &like, 0);
        let states = propagator.states(&problem.levels);
        let scale = problem.strength + start.damping.offset / 2.0;
        let cell =
            |damping: &Damping| damping.height * (2.0 * damping.comb.spacing / damping.pulses.nrows() as f64).sqrt();
        Self {
            damping,
            propagator,
            start: like.hamiltonian,
            smoothing: Smoothing::new(problem, comb, 0.7 * problem.smoothness()),
            angle_scale: damping.map_or(0.0, |damping| (TAU * comb.width).sqrt() / cell(damping)),
            back: expm(&(&problem.target * (I * PI))),
            scale,
            price,
            penalty: 5000.0 * price / (PI * PI * scale * problem.levels.len() as f64),
            multipliers: Matrix::zeros(states.dim()),
            defect: Matrix::zeros(states.dim()),
            states,
        }
    }

    /// Returns the amplitudes of `V₊` and the weights of `W`, starting from `weights`, unless `work` allows under two sweeps.
    pub fn run(mut self, weights: &Vector, work: f64, budget: &mut Budget) -> Option<(Matrix, Vector)> {
        // A gradient takes a forward and a backward propagation, and half as much again for the sums over the grid.
        let cost = 2.5 * self.propagator.cost(self.states.ncols());
        let sweeps = ((work / (cost * GRADIENTS_IN_A_SWEEP as f64)) as usize).min(SWEEPS);
        if sweeps < 2 {
            return None;
        }
        // A weight at its bound has no gradient, so all start a little inside.
        let angles = weights.iter().map(|weight| weight.clamp(0.01, 0.99).sqrt().asin() / self.angle_scale);
        let mut x: Vector = std::iter::repeat_n(0.0, 2 * self.start.amplitudes.len()).chain(angles).collect();
        let mut descent = Descent::new(x.len());
        for _ in 0..sweeps {
            descent.run(&mut x, GRADIENTS_IN_A_SWEEP, 0.3 * self.scale, |x| {
                let answer = self.evaluate(x);
                budget.round(cost, 2.0 * norm(&self.defect));
                answer
            });
            // The last point tried may have been turned down.
            self.evaluate(&x);
            self.multipliers += &self.defect;
        }
        Some(self.unpack(&x))
    }

    fn unpack(&self, x: &Vector) -> (Matrix, Vector) {
        let (spots, harmonics) = self.start.amplitudes.dim();
        let change = Matrix::from_shape_fn((spots, harmonics), |(spot, order)| {
            let place = 2 * (spot * harmonics + order);
            C64::new(x[place], x[place + 1])
        });
        let weight = |x: f64| SLACK + (1.0 - 2.0 * SLACK) * (x * self.angle_scale).sin().powi(2);
        (self.smoothing.apply(&change) + &self.start.amplitudes, x.slice(s![2 * change.len()..]).mapv(weight))
    }

    /// The augmented Lagrangian and its gradient, by the adjoint method.
    fn evaluate(&mut self, x: &Vector) -> (f64, Vector) {
        let (amplitudes, weights) = self.unpack(x);
        let kicks = self.propagator.kicks(&Waveform {
            hamiltonian: Spots::new(self.start.comb, amplitudes, 0.0),
            damping: self.damping.map_or(Spots::flat(0.0), |damping| damping.potential(&weights)),
        });
        let mut history = Vec::new();
        let waves = self.propagator.forward(&kicks, &self.states, |_, state| history.extend_from_slice(state));

        let size = self.states.ncols() as f64;
        let undone = mul(&waves, &self.back);
        let factor = inner(&self.states, &undone) / size;
        self.defect = &undone / factor - &self.states;
        let shifted_defect = &self.defect + &self.multipliers;
        let (span, span_slopes) = soft_span(&kicks.hamiltonian);
        let mut value = -factor.norm().ln() / PI + self.price * span + self.penalty * norm(&shifted_defect).powi(2);

        let through_factor = (2.0 * self.penalty * inner(&shifted_defect, &undone) / factor + 1.0 / PI) / size;
        let costates =
            (shifted_defect.mapv(|z| z.conj()) * (2.0 * self.penalty) - &self.states * through_factor) / factor;
        let mut gradients = self.propagator.backward(&kicks, &product(costates.view(), self.back.t()), &history);
        gradients[0].scaled_add(self.price, &span_slopes);
        let [by_hamiltonian, by_damping] = self.propagator.pull_back(&gradients);

        let mut gradient: Vec<f64> = self.smoothing.apply(&by_hamiltonian).iter().flat_map(|z| [z.re, z.im]).collect();
        if let Some(damping) = self.damping {
            // The programme's penalty on the growth is kept, as a linear term in the weights.
            let growth_prices = &damping.programme.prices - &damping.costs;
            value += damping.height * growth_prices.dot(&weights);
            let by_weights = product(by_damping.mapv(|z| z.conj()).view(), damping.pulses.t());
            let angles = x.slice(s![gradient.len()..]);
            for ((by_weight, growth_price), x) in by_weights.iter().zip(growth_prices).zip(angles) {
                let slope = (1.0 - 2.0 * SLACK) * (2.0 * x * self.angle_scale).sin() * self.angle_scale;
                gradient.push(damping.height * (by_weight.re + growth_price) * slope);
            }
        }
        (value, gradient.into())
    }
}

#[test]
fn the_gradient_is_that_of_finite_differences() {
    use super::gradient_tests::{assert_gradient, least_drive, noise};
    let (problem, mut damping, weights, least) = least_drive();
    damping.programme.prices += &(noise(weights.len(), 1) * 1e-3);
    let mut reshaping = Reshaping::new(&problem, Some(&damping), &least, SPAN_PRICE);
    reshaping.multipliers = &reshaping.states * C64::new(0.003, -0.002);
    let amplitudes = 2 * reshaping.start.amplitudes.len();
    let mut x = noise(amplitudes + weights.len(), 2) * 1e-4;
    x.slice_mut(s![amplitudes..])
        .zip_mut_with(&weights, |x, weight| *x += weight.sqrt().asin() / reshaping.angle_scale);
    // The penalty would hide the other terms, so they are also checked without it.
    for penalty in [reshaping.penalty, 0.0] {
        reshaping.penalty = penalty;
        let gradient = reshaping.evaluate(&x).1;
        for part in [0..amplitudes, amplitudes..x.len()] {
            // The adjoint method leaves out Chin's term in U′², which is what the tolerance allows for.
            assert_gradient(|x| reshaping.evaluate(x).0, &x, &gradient, part, 1e-4);
        }
    }
}
