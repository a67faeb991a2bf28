//! A request in units where λ = ω = 1, and the sizes that follow from it before any design is made.

use super::request::{DEFAULT_RESOLUTION, GREATEST_STRENGTH, Request};
use crate::linalg::{C64, I, Matrix, eigh, hermitian_part, identity, svd};
use crate::physics::synthesis::cavity::special::turning_point;
use std::f64::consts::{PI, TAU};

/// Keeps every drive within the harmonics that 512 samples of a period can hold.
const MOST_HARMONICS: usize = 250;

#[derive(Clone)]
pub struct Problem {
    /// `H_T/ω` less its multiple of the identity, which costs nothing to make.
    pub target: Matrix,
    /// The multiple of the identity in `H_T/ω`.
    pub shift: C64,
    pub levels: Vec<usize>,
    pub height: f64,
    pub resolution: f64,
    pub tolerance: f64,
    pub growth: Option<f64>,
    pub carrier: f64,
    /// The spectral norm of `target`.
    pub strength: f64,
    /// The least eigenvalue of the `H_I` of `target`, which is never positive.
    pub least_damping: f64,
    /// The greatest eigenvalue of that `H_I` less its least.
    pub damping_spread: f64,
    /// The highest harmonic of `V₊`.
    pub harmonic: usize,
}

impl Problem {
    pub fn new(request: &Request) -> Self {
        let (omega, size) = (TAU / request.period, request.levels.len());
        let shift = request.target.diag().sum() / (omega * size as f64);
        let target = &request.target / omega - identity(size) * shift;
        let rates = eigh(&hermitian_part(&(&target * I))).values;
        let spread = rates[size - 1] - rates[0];
        let problem = Self {
            shift,
            levels: request.levels.clone(),
            // Taller spots than this would gain next to nothing, and be far from the rotating wave.
            height: (request.height / request.lambda / omega).min(200.0 * spread).min(3.0_f64.max(8.0 * spread)),
            resolution: request.resolution / request.lambda.sqrt(),
            tolerance: request.tolerance,
            growth: request.growth.map(|growth| growth / omega),
            carrier: request.carrier * request.lambda.sqrt(),
            strength: svd(&target).values[0],
            least_damping: rates[0],
            damping_spread: spread,
            harmonic: 0,
            target,
        };
        problem.with_tolerance(request.tolerance)
    }

    pub fn with_tolerance(&self, tolerance: f64) -> Self {
        let problem = Self { tolerance, ..self.clone() };
        Self { harmonic: problem.needed_harmonic(), ..problem }
    }

    pub fn top(&self) -> usize {
        self.levels[self.levels.len() - 1]
    }

    /// The levels into which leakage can be cancelled.
    pub fn rows(&self) -> usize {
        self.top() + self.harmonic + 1
    }

    /// The levels that a propagator must hold. A carrier's damping has waves of twice its wave number, which lead further.
    pub fn reach(&self) -> usize {
        if self.carrier == 0.0 || !self.needs_damping() {
            return self.rows();
        }
        let wave_number = 2.0 * self.carrier + turning_point(self.top()) + 2.0 / self.resolution;
        self.rows().max((wave_number.powi(2) / 2.0) as usize)
    }

    /// `H_I`, without its trace.
    pub fn imaginary_part(&self) -> Matrix {
        hermitian_part(&(&self.target * I))
    }

    /// Whether `H_I` differs from a multiple of the identity by more than rounding, or than could ever be noticed.
    pub fn needs_damping(&self) -> bool {
        self.damping_spread > (1e-13 * (self.strength + self.shift.norm())).max(1e-5 * self.tolerance.min(1e-6))
    }

    /// The highest harmonic of `W`: enough that a pulse is over before the fastest state has crossed a spot.
    pub fn damping_harmonic(&self) -> usize {
        let width = if self.needs_damping() { self.resolution } else { DEFAULT_RESOLUTION };
        let crossing = (4.5 * turning_point(self.top()) / width).min(64.0) as usize;
        crossing.max(2 * (self.top() - self.levels[0]) + 8)
    }

    /// Where the correction stops. Errors add up over the periods, of which a weak target needs more, and the last
    /// rounds are cheap; so this is well below the tolerance.
    pub fn goal(&self) -> f64 {
        // Most of a carrier's tolerance is for leakage, which does not add up.
        let margin = if self.carrier > 0.0 { 1000.0 } else { 30.0 };
        (self.tolerance / margin * (100.0 * self.strength).min(1.0)).max(1e-13)
    }

    /// The harmonics to fall back on, if the first estimate proves too low.
    pub fn most_harmonics(&self) -> usize {
        (2 * self.harmonic).min(MOST_HARMONICS)
    }

    /// The width of the spots of `V₊`, which are narrow enough to make the waves that join the chosen levels to the highest row.
    pub fn hamiltonian_width(&self) -> f64 {
        2.4 / (turning_point(self.rows()) + 0.5 * turning_point(self.top()) + 1.0)
    }

    /// The width of the narrowest feature that is added to `V₊` by choice.
    pub fn smoothness(&self) -> f64 {
        self.resolution.clamp(0.25, 0.35).min(1.2 / turning_point(self.top()))
    }

    /// Steps to a period that keep a solver of second order within about 2e-4 of its converged state.
    pub fn solver_steps(&self) -> usize {
        (3300.0 * self.strength.min(GREATEST_STRENGTH))
            .max(1200.0 * self.height.min(8.0 * self.damping_spread).min(3.0)) as usize
    }

    /// The least wave number that a grid may mistake for zero.
    pub fn aliasing_wave_number(&self) -> f64 {
        let states = turning_point(self.top() + self.damping_harmonic()) + turning_point(self.top());
        if self.needs_damping() { 5.0 / self.resolution + states + 2.0 * self.carrier } else { 0.0 }
    }

    /// Fourth-order steps in half a period, which must tell apart the harmonics that the drive has.
    pub fn steps(&self) -> usize {
        (1.25 * self.reach() as f64 * (1.0 + self.strength).min(2.0)) as usize
    }

    /// Beyond the rotating wave, a spot of width σ leaks into level n as `exp(−σ²k²/2)/n`, with k the wave number
    /// between n and the chosen levels. `V₊` must reach the level at which that is within the tolerance.
    fn needed_harmonic(&self) -> usize {
        let (width, height, fewest) = match self.needs_damping() {
            true => (self.resolution.min(0.35), self.height.min(30.0 * self.damping_spread), self.damping_harmonic()),
            false => (0.3, 0.0, 2 * self.top() + 16),
        };
        let size = height + 2.0 * self.strength;
        let leak = |harmonic: usize| {
            let gap = turning_point(self.top() + harmonic) - turning_point(self.top());
            size * (size * PI).min(1.0) * (-(width * gap).powi(2) / 2.0).exp() / harmonic as f64
        };
        (2 * fewest..MOST_HARMONICS).find(|&harmonic| leak(harmonic) < self.tolerance).unwrap_or(MOST_HARMONICS)
    }
}
