//! What is asked of a design, and the scales that follow from it.

use super::pulses::{Hardware, Line};
use crate::linalg::{C64, Matrix, RealMatrix, Square, dagger, identity, inner, norm, resize};
use crate::physics::model::{Checks, Clock, Features, Loss, Model};
use crate::physics::solvers::{self, Equation, Method, Problem, Scaled};
use crate::support::error::Result;
use std::f64::consts::TAU;
use std::sync::Arc;

/// It is told of rounds that have just been made, and of the error that they have reached.
pub type Progress<'a> = &'a (dyn Fn(usize, f64) + Sync);

#[derive(Clone)]
pub struct Request {
    pub hardware: Hardware,
    /// An environment's, in the rotating frame. The cycle holds a whole number of the checks.
    pub losses: Vec<Loss>,
    pub checks: Option<Checks>,
    pub features: Arc<Features>,
    /// `P`, as orthonormal columns.
    pub subspace: Matrix,
    /// `G P`, with a greatest singular value of 1.
    pub wanted: Matrix,
    pub harmonics: usize,
    /// Beside the nominal drive, those whose error is to be least.
    pub deviations: Vec<Deviation>,
    pub tolerance: f64,
    pub seed: u64,
}

/// How a laboratory may differ from its description.
#[derive(Clone, Default)]
pub struct Deviation {
    /// The share by which all controls are too strong.
    pub gain: f64,
    /// An addition to the drift.
    pub drift: Option<Matrix>,
}

impl Deviation {
    pub fn times(&self, factor: f64) -> Self {
        Self { gain: self.gain * factor, drift: self.drift.as_ref().map(|drift| drift * factor) }
    }
}

/// How far a propagator is from a multiple of what is wanted.
#[derive(Clone)]
pub struct Miss {
    /// `‖K P/s − G P‖`, as far as that is small. It is never above `‖G P‖`.
    pub error: f64,
    /// `|s|`, whose limit is 1.
    pub factor: f64,
    /// `K P`
    pub made: Matrix,
}

impl Request {
    /// On so many levels. A cavity's hardware must have them, and its environment is continued by zeros.
    pub fn on_levels(&self, size: usize) -> Self {
        let square = |matrix: &Matrix| resize(matrix, size, size);
        let columns = |matrix: &Matrix| resize(matrix, size, matrix.ncols());
        let (system, lambda) = (self.hardware.system, self.hardware.system.lambda);
        let loss = |loss: &Loss| match loss.is_constant() {
            true => Loss::constant(square(&loss.jump(0.0)), lambda, loss.efficiency),
            false => {
                let (own, efficiency) = (loss.clone(), loss.efficiency);
                Loss::changing(move |t| resize(&own.jump(t), size, size), lambda, efficiency)
            }
        };
        // A check that passes one of its top levels, as that of parity does, may pass any beyond them.
        let keep = |checks: &Checks| {
            let passes_top = system.is_cavity() && !checks.drops_top();
            Checks { keep: Arc::new(checks.keep.resized(size, f64::from(passes_top).into())), ..*checks }
        };
        Self {
            hardware: self.hardware.cut(size),
            losses: self.losses.iter().map(loss).collect(),
            checks: self.checks.as_ref().map(keep),
            subspace: columns(&self.subspace),
            wanted: columns(&self.wanted),
            deviations: self
                .deviations
                .iter()
                .map(|own| Deviation { drift: own.drift.as_ref().map(square), ..*own })
                .collect(),
            features: self.features.clone(),
            ..*self
        }
    }

    /// The nominal drive, and then its deviations.
    pub fn cases(&self) -> Vec<Deviation> {
        [Deviation::default()].into_iter().chain(self.deviations.iter().cloned()).collect()
    }

    /// The error of a cycle that is good enough, unless the user says otherwise. After a hundred cycles of the paper's
    /// example it leaves an infidelity below 1e-8, and it is less for a weaker target, which needs more cycles.
    pub fn usual_tolerance(&self) -> f64 {
        if self.action() > 1e-12 { (2e-5 * self.action()).clamp(1e-11, 1e-6) } else { 1e-6 }
    }

    /// How much a cycle must change the states, beyond a common factor.
    pub fn action(&self) -> f64 {
        let along = inner(&self.subspace, &self.wanted) / self.subspace.ncols() as f64;
        norm(&(&self.wanted - &self.subspace * along))
    }

    /// How much a cycle must damp the mean state, beside the one that it damps least.
    pub fn damping(&self) -> f64 {
        -(norm(&self.wanted) / (self.wanted.ncols() as f64).sqrt()).ln().min(0.0)
    }

    /// The size of a loss of amplitude that matters. A Hermitian target has none of its own.
    pub fn loss_scale(&self) -> f64 {
        let scale = self.damping().max(0.05 * self.action().min(1.0));
        if scale > 1e-12 { scale } else { 1e-3 }
    }

    /// An amplitude at which a line does much in a cycle, or its limit if that is less. A control then turns the subspace
    /// twice around, and noise damps it ten times as much as matters.
    pub fn unit(&self, line: &Line) -> f64 {
        let cycle = self.hardware.cycle;
        let rate = if line.is_noise { (20.0 * self.loss_scale() / cycle).sqrt() } else { 2.0 * TAU / cycle };
        line.limit.min(rate / line.strength(&self.subspace))
    }

    pub fn miss(&self, made: Matrix) -> Miss {
        let factor = inner(&self.wanted, &made) / norm(&self.wanted).powi(2);
        let error = norm(&(&made - &self.wanted * factor)) * norm(&self.wanted) / norm(&made);
        Miss { error: if error.is_finite() { error } else { norm(&self.wanted) }, factor: factor.norm().min(1.0), made }
    }

    /// By the solvers, whose own error is measured and kept below the tolerance. It starts from so many `steps`.
    pub fn play(&self, coefficients: &RealMatrix, deviation: &Deviation, steps: usize) -> Result<Miss> {
        let mut hardware = self.hardware.clone();
        hardware
            .lines
            .iter_mut()
            .filter(|line| !line.is_noise)
            .for_each(|line| line.operator *= C64::from(1.0 + deviation.gain));
        hardware.drift = deviation.drift.iter().fold(hardware.drift, |drift, more| drift + more);
        let model = hardware.model(coefficients, Clock::periodic(hardware.cycle, 8 * steps));
        let model = self.losses.iter().cloned().fold(model, Model::with_loss);
        let model = Model { checks: self.checks.clone(), features: self.features.clone(), ..model };
        let size = norm(&self.subspace);
        let problem = Problem::new(model, Equation::Propagator, &self.subspace / size, [hardware.cycle]);
        let problem = Problem { tolerance: (self.tolerance / 3.0).max(1e-12), ..problem };
        let Scaled { matrix, log_norm } = solvers::solve(&problem, Method::Magnus)?.last().state.clone();
        Ok(self.miss(matrix * (size * log_norm.exp())))
    }

    /// `½ Σ C†C`, in the rotating frame.
    pub fn fixed_damping(&self, t: f64) -> Option<Matrix> {
        let damping = self.losses.iter().map(|loss| loss.damping(t)).reduce(Square::plus)?;
        Some(damping.into_matrix() / self.hardware.system.lambda)
    }

    /// Orthonormal rows that span whatever a cycle can end in.
    pub fn outcomes(&self) -> Matrix {
        match &self.checks {
            Some(checks) => dagger(&Checks { miss: 0.0, ..checks.clone() }.passed_basis()),
            None => identity(self.hardware.system.dimension),
        }
    }
}
