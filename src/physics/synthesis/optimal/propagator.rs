//! `iψ̇ = [(u² + p²)/2 + U(u, θ)]ψ` with `U = V₊ − iW`, in the laboratory frame and on a position grid.
//!
//! A step of length `h` is Chin's, of fourth order and forward in time, as damping needs. With `O` half a step of the
//! bare oscillator, which a harmonic kick, a drift and that kick again make exactly, it is
//!
//! ```text
//! exp(−ihU/6) · O · exp(−⅔ih[U − h²U′²/48]) · O · exp(−ihU/6)
//! ```

use super::fft::{Filter, multiply};
use super::problem::Problem;
use super::spots::{Sampler, Spots};
use crate::linalg::{C64, I, Matrix, RealMatrix, dagger, mul, product};
use crate::physics::synthesis::cavity::special::{fock_states, turning_point};
use ndarray::Axis;
use std::f64::consts::{PI, TAU};
use std::ops::Range;

/// The two potentials, with λ = ω = 1.
#[derive(Clone)]
pub struct Waveform {
    pub hamiltonian: Spots,
    pub damping: Spots,
}

/// What has become of some levels, in the rotating frame.
pub struct Evolved {
    /// `⟨n|K|m⟩` for `n` below the problem's `rows`, with one column to each level `m`.
    pub columns: Matrix,
    /// The Gram matrix of what lies above those rows.
    pub beyond: Matrix,
}

/// A waveform on a propagator's grid.
pub struct Kicks {
    /// For each kick, the factor at each active node.
    factors: Vec<C64>,
    uniform: C64,
    /// `V₊` less its offset, one row to a kick.
    pub hamiltonian: RealMatrix,
}

/// Serves all waveforms that have the combs and the harmonics of the one it was made for.
pub struct Propagator {
    /// The ends and midpoints of the steps in half a period, less one.
    kicks: usize,
    /// The position of each node of the grid.
    us: Vec<f64>,
    /// The Fock states, normalised on the grid, as columns.
    states: Matrix,
    /// `exp(−i tan(h/4) u²/2)`
    harmonic_once: Vec<C64>,
    harmonic_twice: Vec<C64>,
    drift: Filter,
    /// The nodes at which the potentials are not flat.
    active: Range<usize>,
    samplers: [Sampler; 2],
    /// A carrier's factor `2 sin²(Ku)` on `W`, and its slope, at each active node. Empty if there is none.
    carrier: Vec<[f64; 2]>,
}

impl Propagator {
    /// Each `refinement` has more steps, a wider grid and a finer one than the last.
    pub fn new(problem: &Problem, like: &Waveform, refinement: u32) -> Self {
        Self::within(like.hamiltonian.reach().max(like.damping.reach()), problem, like, refinement)
    }

    /// For potentials that are nowhere flat, and no finer than `like`.
    pub fn unbounded(problem: &Problem, like: &Waveform, refinement: u32) -> Self {
        Self::within(f64::INFINITY, problem, like, refinement)
    }

    /// The potentials are flat beyond `|u| = reach`.
    fn within(reach: f64, problem: &Problem, like: &Waveform, refinement: u32) -> Self {
        let extent = turning_point(problem.reach()) + 2.5;
        let wave_number = extent.max(problem.aliasing_wave_number() / 2.0);
        let needed = 2.0 * extent * wave_number / PI;
        let points = (needed.ceil() as usize).next_power_of_two() << refinement;
        let spacing = 2.0 * extent * (points as f64 / needed).powf(0.4) / points as f64;
        let us: Vec<f64> = (0..points).map(|node| (node as f64 - (points - 1) as f64 / 2.0) * spacing).collect();

        let kicks = 2 * problem.steps() * (1 + refinement as usize);
        let angle = PI / kicks as f64;
        let thetas = angles(kicks);
        let potentials = [&like.hamiltonian, &like.damping];
        let wave = if problem.needs_damping() { 2.0 * problem.carrier } else { 0.0 };
        let reach = if wave > 0.0 { f64::INFINITY } else { reach };
        let active = us.partition_point(|&u| u < -reach)..us.partition_point(|&u| u < reach);
        let harmonic_once: Vec<C64> = us.iter().map(|u| C64::cis(-(angle / 2.0).tan() * u * u / 2.0)).collect();
        let unit = TAU / (points as f64 * spacing);
        Self {
            kicks,
            states: fock_states(&us, problem.rows()).mapv(|value| C64::from(value * spacing.sqrt())),
            harmonic_twice: harmonic_once.iter().map(|kick| kick * kick).collect(),
            harmonic_once,
            drift: Filter::new(points, |waves| C64::cis(-angle.sin() * (waves * unit).powi(2) / 2.0)),
            samplers: potentials.map(|v| Sampler::new(v.comb, &v.harmonics, &us[active.clone()], &thetas)),
            carrier: us
                .iter()
                .filter(|_| wave > 0.0)
                .map(|u| [1.0 - (wave * u).cos(), wave * (wave * u).sin()])
                .collect(),
            active,
            us,
        }
    }

    /// The `u` of each active node, and the θ of each kick.
    pub fn mesh(&self) -> (&[f64], Vec<f64>) {
        (&self.us[self.active.clone()], angles(self.kicks))
    }

    /// The work of half a period, in kicks of one node for two levels.
    pub fn cost(&self, levels: usize) -> f64 {
        // Making the kicks costs about as much as two more levels.
        (self.kicks * self.harmonic_once.len() * (levels.div_ceil(2) + 1)) as f64
    }

    /// The wave functions of some levels, as columns.
    pub fn states(&self, levels: &[usize]) -> Matrix {
        self.states.select(Axis(1), levels)
    }

    /// Takes each of `levels` through `halves` half periods.
    pub fn evolve(&self, kicks: &Kicks, levels: &[usize], halves: usize) -> Evolved {
        let mut waves = self.states(levels);
        for _ in 0..halves {
            waves = self.forward(kicks, &waves, |_, _| {});
        }
        let columns = product(self.states.t(), waves.view());
        let rest = waves - mul(&self.states, &columns);
        Evolved { columns, beyond: mul(&dagger(&rest), &rest) }
    }

    pub fn kicks(&self, waveform: &Waveform) -> Kicks {
        let Waveform { hamiltonian, damping } = waveform;
        let samples = [
            self.samplers[0].values_and_slopes(&hamiltonian.amplitudes),
            self.samplers[1].values_and_slopes(&damping.amplitudes),
        ];
        self.sampled_kicks(samples, hamiltonian.offset, damping.offset)
    }

    /// From the values and slopes on the `mesh` of `V₊` and of `W`, less their offsets.
    pub fn sampled_kicks(&self, samples: [[RealMatrix; 2]; 2], plus_offset: f64, minus_offset: f64) -> Kicks {
        let [[plus, plus_slopes], [mut minus, mut minus_slopes]] = samples;
        for (mut values, mut slopes) in minus.rows_mut().into_iter().zip(minus_slopes.rows_mut()) {
            for ((value, slope), [factor, its_slope]) in values.iter_mut().zip(&mut slopes).zip(&self.carrier) {
                let whole = *value + minus_offset;
                (*value, *slope) = (whole * factor - minus_offset, *slope * factor + whole * its_slope);
            }
        }
        let mut factors = Vec::with_capacity(plus.len());
        for kick in 0..=self.kicks {
            let length = self.length(kick);
            let gradient = if kick % 2 == 1 { (TAU / self.kicks as f64).powi(2) / 48.0 } else { 0.0 };
            factors.extend((0..self.active.len()).map(|node| {
                let value = C64::new(plus[[kick, node]], -minus[[kick, node]]);
                let slope = C64::new(plus_slopes[[kick, node]], -minus_slopes[[kick, node]]);
                let phase = (value - slope * slope * gradient) * length;
                C64::new(phase.im, -phase.re).exp()
            }));
        }
        // The offsets commute with everything, and the rotating frame leaves out the zero-point energy.
        let uniform = C64::new(plus_offset - 0.5, -minus_offset);
        Kicks { factors, uniform: (-I * uniform * PI).exp(), hamiltonian: plus }
    }

    /// Half a period. `watch` sees the active nodes of each column in turn, after every kick.
    pub fn forward(&self, kicks: &Kicks, waves: &Matrix, mut watch: impl FnMut(usize, &[C64])) -> Matrix {
        let mut columns: Vec<Vec<C64>> = waves.columns().into_iter().map(|column| column.to_vec()).collect();
        let mut scratch = self.drift.scratch();
        for state in &mut columns {
            for kick in 0..=self.kicks {
                self.kick(kicks, kick, state);
                watch(kick, &state[self.active.clone()]);
                if kick < self.kicks {
                    self.drift.apply(state, &mut scratch);
                }
            }
            // Half a turn of the frame is a reflection.
            state.reverse();
        }
        Matrix::from_shape_fn(waves.dim(), |(node, col)| columns[col][node] * kicks.uniform)
    }

    /// The derivatives of `Re Σ costates·waves` by `V₊` and by `W`, at each kick and active node. `history` is all that
    /// `forward` showed on the way to those waves. Every factor of a step is symmetric, so the costates run back
    /// through the same ones. The small term in `U′²` is left out.
    pub fn backward(&self, kicks: &Kicks, costates: &Matrix, history: &[C64]) -> [RealMatrix; 2] {
        let mut gradients = [(); 2].map(|_| RealMatrix::zeros((self.kicks + 1, self.active.len())));
        let histories = history.chunks((self.kicks + 1) * self.active.len());
        let mut scratch = self.drift.scratch();
        for (costate, history) in (costates * kicks.uniform).columns().into_iter().zip(histories) {
            let mut costate = costate.to_vec();
            costate.reverse();
            for (kick, state) in history.chunks(self.active.len()).enumerate().rev() {
                let length = self.length(kick);
                for (node, (wave, cowave)) in state.iter().zip(&costate[self.active.clone()]).enumerate() {
                    let overlap = wave * cowave * length;
                    gradients[0][[kick, node]] += overlap.im;
                    gradients[1][[kick, node]] -= overlap.re * self.carrier.get(node).map_or(1.0, |carrier| carrier[0]);
                }
                self.kick(kicks, kick, &mut costate);
                self.drift.apply(&mut costate, &mut scratch);
            }
        }
        gradients
    }

    /// Takes derivatives at the kicks to derivatives by the amplitudes of `V₊` and of `W`.
    pub fn pull_back(&self, gradients: &[RealMatrix; 2]) -> [Matrix; 2] {
        [0, 1].map(|part| self.samplers[part].pull_back(&gradients[part]))
    }

    /// Simpson's weights.
    fn length(&self, kick: usize) -> f64 {
        let thirds = if kick == 0 || kick == self.kicks { 1 } else { 2 + 2 * (kick % 2) };
        thirds as f64 * PI / (3 * self.kicks) as f64
    }

    /// The potentials, together with the harmonic kicks on either side of them.
    fn kick(&self, kicks: &Kicks, kick: usize, state: &mut [C64]) {
        let harmonic = if kick == 0 || kick == self.kicks { &self.harmonic_once } else { &self.harmonic_twice };
        multiply(state, harmonic);
        multiply(&mut state[self.active.clone()], &kicks.factors[kick * self.active.len()..]);
    }
}

fn angles(kicks: usize) -> Vec<f64> {
    let angle = PI / kicks as f64;
    (0..=kicks).map(|kick| kick as f64 * angle).collect()
}
