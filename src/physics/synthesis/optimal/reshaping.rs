//! Reshapes a strong drive, for which the rotating wave is a poor guide, with gradients of the exact propagator. Over
//! the weights of `W` and the amplitudes of `V₊` it minimises the augmented Lagrangian
//!
//! ```text
//! c̄ + price·span(V₊) + stiffness·‖R + Λ‖²        R = K·exp(iH_T T/2)/s − P
//! ```
//!
//! and adds `R` to `Λ` after each sweep. That brings `R` near enough to zero for the correction to finish.

use super::damping::Damping;
use super::descent::Descent;
use super::problem::Problem;
use super::programme::Vector;
use super::propagator::{Propagator, Waveform};
use super::span::{Smoothing, soft_span};
use super::spots::Spots;
use super::tally::Tally;
use crate::linalg::{C64, I, Matrix, expm, inner, mul, norm, product, resize};
use ndarray::s;
use std::f64::consts::{PI, TAU};

/// The rise in `c̄` that is worth a unit less of span.
pub const SPAN_PRICE: f64 = 0.02;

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
    gearing: f64,
    /// `P`, on the grid.
    states: Matrix,
    /// `exp(iH_T T/2)`
    back: Matrix,
    /// The size of the drive.
    scale: f64,
    price: f64,
    stiffness: f64,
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
            gearing: damping.map_or(0.0, |damping| (TAU * comb.width).sqrt() / cell(damping)),
            back: expm(&(&problem.target * (I * PI))),
            scale,
            price,
            stiffness: 5000.0 * price / (PI * PI * scale * problem.levels.len() as f64),
            multipliers: Matrix::zeros(states.dim()),
            defect: Matrix::zeros(states.dim()),
            states,
        }
    }

    /// The amplitudes of `V₊` and the weights of `W`, starting from `weights`. Nothing, if `work` is too little.
    pub fn run(mut self, weights: &Vector, work: f64, tally: &mut Tally) -> Option<(Matrix, Vector)> {
        // There and back, and the sums over the grid.
        let cost = 2.5 * self.propagator.cost(self.states.ncols());
        let sweeps = ((work / (cost * GRADIENTS_IN_A_SWEEP as f64)) as usize).min(SWEEPS);
        if sweeps < 2 {
            return None;
        }
        // A weight at its bound has no gradient, so all start a little inside.
        let angles = weights.iter().map(|weight| weight.clamp(0.01, 0.99).sqrt().asin() / self.gearing);
        let mut x: Vector = std::iter::repeat_n(0.0, 2 * self.start.amplitudes.len()).chain(angles).collect();
        let mut descent = Descent::new(x.len());
        for _ in 0..sweeps {
            descent.run(&mut x, GRADIENTS_IN_A_SWEEP, 0.3 * self.scale, |x| {
                let answer = self.evaluate(x);
                tally.round(cost, 2.0 * norm(&self.defect));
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
        let weight = |x: f64| SLACK + (1.0 - 2.0 * SLACK) * (x * self.gearing).sin().powi(2);
        (self.smoothing.apply(&change) + &self.start.amplitudes, x.slice(s![2 * change.len()..]).mapv(weight))
    }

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
        let strain = &self.defect + &self.multipliers;
        let (span, span_slopes) = soft_span(&kicks.hamiltonian);
        let mut value = -factor.norm().ln() / PI + self.price * span + self.stiffness * norm(&strain).powi(2);

        let through_factor = (2.0 * self.stiffness * inner(&strain, &undone) / factor + 1.0 / PI) / size;
        let costates = (strain.mapv(|z| z.conj()) * (2.0 * self.stiffness) - &self.states * through_factor) / factor;
        let mut gradients = self.propagator.backward(&kicks, &product(costates.view(), self.back.t()), &history);
        gradients[0].scaled_add(self.price, &span_slopes);
        let [by_hamiltonian, by_damping] = self.propagator.pull_back(&gradients);

        let mut gradient: Vec<f64> = self.smoothing.apply(&by_hamiltonian).iter().flat_map(|z| [z.re, z.im]).collect();
        if let Some(damping) = self.damping {
            // What the programme is paid for holding down the growth.
            let rebates = &damping.programme.prices - &damping.costs;
            value += damping.height * rebates.dot(&weights);
            let by_weights = product(by_damping.mapv(|z| z.conj()).view(), damping.pulses.t());
            let angles = x.slice(s![gradient.len()..]);
            for ((by_weight, rebate), x) in by_weights.iter().zip(rebates).zip(angles) {
                let slope = (1.0 - 2.0 * SLACK) * (2.0 * x * self.gearing).sin() * self.gearing;
                gradient.push(damping.height * (by_weight.re + rebate) * slope);
            }
        }
        (value, gradient.into())
    }
}
