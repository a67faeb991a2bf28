//! A design stage with its fields evaluated, and its work.

use super::{advice, tables};
use crate::engine::Work;
use crate::linalg::{Matrix, dagger, mul, norm, svd};
use crate::physics::model::{Checks, Features, Imperfections};
use crate::physics::solvers::{Method, Problem, solve};
use crate::physics::synthesis::design::pulses::Hardware;
use crate::physics::synthesis::design::{self, Design, Deviation, Request};
use crate::stages::products::recipe::DriveRecipe;
use crate::stages::products::surroundings::Surroundings;
use crate::stages::products::{Target, records};
use crate::support::error::{Result, bail};
use crate::support::text::approximately;
use rayon::prelude::*;
use std::sync::{Arc, Mutex, PoisonError};

pub struct Plan {
    pub target: Arc<Target>,
    pub surroundings: Option<Arc<Surroundings>>,
    /// Those that fall within each cycle.
    pub checks: Option<Checks>,
    /// Of a ramp and of the channels.
    pub features: Arc<Features>,
    /// Of the lines.
    pub names: Vec<String>,
    pub hardware: Hardware,
    pub subspace: Matrix,
    pub harmonics: usize,
    /// Each stands for both of its signs.
    pub deviations: Vec<Deviation>,
    pub tolerance: Option<f64>,
    pub seed: u64,
    pub samples: usize,
}

impl Plan {
    fn request(&self, wanted: &Matrix) -> Request {
        let channels = self.surroundings.iter().flat_map(|surroundings| &surroundings.channels);
        let request = Request {
            hardware: self.hardware.clone(),
            losses: channels.map(|channel| channel.recipe.loss()).collect(),
            checks: self.checks.clone(),
            features: self.features.clone(),
            subspace: self.subspace.clone(),
            wanted: wanted.clone(),
            harmonics: self.harmonics,
            deviations: self
                .deviations
                .iter()
                .flat_map(|deviation| [deviation.times(-1.0), deviation.clone()])
                .collect(),
            tolerance: 0.0,
            seed: self.seed,
        };
        let request = request.on_levels(self.hardware.system.dimension);
        Request { tolerance: self.tolerance.unwrap_or_else(|| request.usual_tolerance()), ..request }
    }

    /// For each thread. What is wanted has next to no bearing on it.
    pub fn memory(&self) -> f64 {
        design::memory(&self.request(&self.subspace))
    }

    /// `G P` with a greatest singular value of 1, and the logarithm of the one that it had.
    fn wanted(&self) -> Result<(Matrix, f64)> {
        let size = norm(&self.subspace);
        let problem = self.target.problem(&(&self.subspace / size), self.hardware.cycle, self.features.clone());
        let end = solve(&Problem { tolerance: 1e-10, ..problem }, Method::Auto)?.last().state.clone();
        let greatest = svd(&end.matrix).values[0];
        Ok((end.matrix / greatest, end.log_norm + (greatest * size).ln()))
    }

    pub fn run(&self, work: &mut Work) -> Result<()> {
        let (wanted, log_norm) = self.wanted()?;
        let request = self.request(&wanted);
        self.check_kept(work, &wanted, request.tolerance)?;
        let (counter, so_far) = (work.rounds(), Mutex::new((0, f64::INFINITY)));
        let progress = |rounds: usize, error: f64| {
            let mut so_far = so_far.lock().unwrap_or_else(PoisonError::into_inner);
            *so_far = (so_far.0 + rounds, error.min(so_far.1));
            counter.tell(&format!("round {}, error {}", so_far.0, approximately(so_far.1, 2)));
        };
        let design = design::design(&request, &progress)?;
        if design.miss.error > request.tolerance {
            work.warn(advice::shortfall(&request, &design, &self.names, &progress)?);
        }
        drop(counter);
        self.check_cutoff(work, &request, &design)?;
        let robust_error = (!self.deviations.is_empty()).then(|| self.robust_error(&request, &design)).transpose()?;
        tables::write_waveforms(work, &self.hardware, &self.names, &design, self.samples)?;
        tables::write_figures(work, &self.hardware, &design, robust_error, -log_norm)?;

        let hardware = self.hardware.cut(self.target.system.dimension);
        let mut recipe = DriveRecipe::Pulsed { hardware, coefficients: design.coefficients };
        if let Some(Surroundings { channels, checks, .. }) = self.surroundings.as_deref() {
            let (inner, channels) = (Box::new(recipe), channels.iter().map(|channel| channel.recipe.clone()).collect());
            recipe =
                DriveRecipe::Surrounded { inner, imperfections: Imperfections::NONE, channels, checks: checks.clone() };
        }
        records::store(work, &recipe)
    }

    /// The next cycle, and the checks, must find the state where the design expects it.
    fn check_kept(&self, work: &mut Work, wanted: &Matrix, tolerance: f64) -> Result<()> {
        let checks = self.surroundings.as_ref().and_then(|surroundings| surroundings.checks.as_ref());
        let dropped = checks.map_or(0.0, |checks| norm(&checks.projectors()[1].apply(wanted)));
        if dropped > tolerance {
            bail!("in one cycle the target takes an amplitude of {} out of what the checks keep", approximately(dropped, 2);
                  "let them `keep` every state that the target leads to");
        }
        let outside = norm(&(wanted - mul(&self.subspace, &mul(&dagger(&self.subspace), wanted))));
        if outside > tolerance && self.target.periods().or(self.target.gate_periods).is_none() {
            work.warn(format!(
                "in one cycle the target takes an amplitude of {} out of the `subspace`, so only the first cycle is exact. \
                 Add the states that it leads to",
                approximately(outside, 2)
            ));
        }
        Ok(())
    }

    /// Later stages play the drive at the system's own cutoff.
    fn check_cutoff(&self, work: &mut Work, request: &Request, design: &Design) -> Result<()> {
        let cutoff = self.target.system.dimension;
        if design.levels <= cutoff {
            return Ok(());
        }
        let error = request.on_levels(cutoff).play(&design.coefficients, &Deviation::default(), design.steps)?.error;
        if error > 10.0 * request.tolerance.max(design.miss.error) {
            work.warn(format!(
                "with a cutoff of {cutoff}, the simulation misses this design by {} in a cycle, where the laboratory would \
                 miss it by {}. Use `cutoff: {}`",
                approximately(error, 2),
                approximately(design.miss.error, 2),
                design.levels
            ));
        }
        Ok(())
    }

    /// The greatest error at the ends of each deviation, halfway there, and where both are at an end.
    fn robust_error(&self, request: &Request, design: &Design) -> Result<f64> {
        let request = request.on_levels(design.miss.made.nrows());
        let mut cases: Vec<Deviation> =
            request.deviations.iter().flat_map(|own| [own.times(0.5), own.clone()]).collect();
        if let [less, more, lower, higher] = &request.deviations[..] {
            cases.extend(
                [less, more]
                    .iter()
                    .flat_map(|gain| [lower, higher].map(|drift| Deviation { gain: gain.gain, ..drift.clone() })),
            );
        }
        let errors = cases.par_iter().map(|case| Ok(request.play(&design.coefficients, case, design.steps)?.error));
        Ok(errors.collect::<Result<Vec<f64>>>()?.into_iter().fold(design.miss.error, f64::max))
    }
}
