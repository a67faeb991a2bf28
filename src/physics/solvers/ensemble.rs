//! The door for trajectories. Their steps never depend on how many are wanted, so that blocks of them can be reused. The
//! bias that those steps leave is measured instead, on the master equation with the same steps.

use super::choose::{converged, ranked};
use super::integrator::Pass;
use super::measure;
use super::method::Method;
use super::methods::{banded, long_steps};
use super::parts::liouvillian;
use super::parts::stepper::{Purpose, Stepper};
use super::problem::{Equation, Problem, Steps};
use super::sample::Sample;
use super::trajectories::{Basis, Moments, PRODUCTS_BUDGET, Probes, Products, Sampling, Tally, kraus, noise};
use crate::linalg::{Matrix, norm};
use crate::physics::model::state::density;
use crate::physics::model::{Condition, Schedule, Structure};
use crate::support::error::Result;
use std::ops::Range;
use std::sync::Arc;

/// How a problem's trajectories are to be sampled.
#[derive(Clone)]
pub struct Ensemble {
    pub method: Method,
    /// Its means leave out every trajectory from its first detected jump on.
    pub is_postselected: bool,
    /// It samples only Kraus trajectories that jump, and gives the one that does not its exact weight.
    pub is_weighted: bool,
    pub(super) schedule: Schedule,
    /// The bias of the mean state, if choosing the steps has measured it.
    known_bias: Option<f64>,
}

/// What the steps add to the mean of many trajectories.
pub struct Bias {
    /// The greatest, in an entry of the state or in the survival.
    pub greatest: f64,
    /// At each sample. These are empty where a bound shows that they are negligible.
    pub states: Vec<Matrix>,
    pub survival: Vec<f64>,
}

/// The equation that the mean obeys, with these steps. Noise with a memory obeys none, and white noise stands in for it.
fn of_mean(problem: &Problem, equation: Equation, schedule: &Schedule, tolerance: f64) -> Problem {
    let initial = if equation == Equation::Ket { problem.initial.clone() } else { density(&problem.initial) };
    Problem { equation, initial, steps: Steps::Given(schedule.clone()), tolerance, ..problem.clone() }
}

/// With its steps and without, at each sample: the state with unit trace, and the trace.
fn stepped_and_true(problem: &Problem) -> Option<Vec<[(Matrix, f64); 2]>> {
    let stepped = |(method, _): (Method, f64)| measure::fixed(problem, method.stepped()?, converged);
    let (measured, truth) = ranked(problem).into_iter().find_map(stepped)?;
    let both = |(sample, state): (Sample, _)| {
        [sample, Sample { state, rounding: 0.0 }].map(|sample| {
            let (density, log) = sample.density(problem.equation);
            (density.into_matrix(), if sample.state.is_zero() { 0.0 } else { log.exp() })
        })
    };
    Some(measured.samples.into_iter().zip(truth).map(both).collect())
}

/// Strang's splitting of constant generators `A` and `B` errs by at most `t·Δt²·(‖[A, [A, B]]‖/24 + ‖[B, [B, A]]‖/12)`. For a
/// large system that is far cheaper to know than the bias itself.
fn bound(problem: &Problem, dt: f64) -> f64 {
    let range = liouvillian::range(&problem.model, Condition::None);
    let [turning, damping] = [
        range.imaginary,
        range.real[0].abs().max(2.0 * problem.model.drive.damping(0.0).norm_bound() / problem.model.system.lambda),
    ];
    problem.end() * dt * dt * turning * damping * (turning / 6.0 + damping / 3.0)
}

impl Ensemble {
    /// The problem's steps must be given, and its model have no absorption.
    pub fn new(problem: &Problem, wanted: Method) -> Result<Self> {
        wanted.check(problem.shape())?;
        let own = Self {
            method: Method::Split,
            is_postselected: false,
            is_weighted: false,
            schedule: problem.model.fitted(measure::first_schedule(problem, 2)),
            known_bias: None,
        };
        let is_offered =
            |method: Method| wanted == method || (wanted == Method::Auto && method.applies(problem.shape()).is_ok());
        if is_offered(Method::Banded) && (wanted == Method::Banded || banded::pays(problem)) {
            return Ok(Self { method: Method::Banded, ..own });
        }
        let error = |schedule: &Schedule| {
            let mean = of_mean(problem, Equation::Density(Condition::None), schedule, super::problem::TOLERANCE);
            let stepped = measure::unmeasured(&mean, Method::Split.stepped()?)?;
            let state = |sample: Sample| sample.density(mean.equation).0.into_matrix();
            let pairs = stepped.into_iter().zip(converged(&mean, mean.tolerance)?.samples);
            Some(pairs.map(|(stepped, exact)| norm(&(state(stepped) - state(exact)))).fold(0.0, f64::max))
        };
        match is_offered(Method::LongSteps).then(|| long_steps::lengthened(problem, &own.schedule, error)).flatten() {
            Some((schedule, bias)) => Ok(Self { method: Method::LongSteps, schedule, known_bias: Some(bias), ..own }),
            None => Ok(own),
        }
    }

    /// Any below `negligible` need not be known well.
    pub fn bias(&self, problem: &Problem, negligible: f64) -> Option<Bias> {
        // Postselection magnifies what that bounds.
        let is_bounded = problem.model.is_static() && !self.is_postselected;
        let bounded = || is_bounded.then(|| bound(problem, self.schedule.longest_step()));
        if let Some(greatest) = self.known_bias.or_else(bounded).filter(|&bias| bias <= negligible) {
            return Some(Bias { greatest, states: Vec::new(), survival: Vec::new() });
        }
        // Of very many steps, far fewer are quicker to measure. Their bias is greater by the square of the ratio, and
        // is trusted to be so by the ratio itself.
        let (model, steps) = (&problem.model, self.schedule.steps);
        let fits = |&count: &usize| {
            steps >= 64 * count && count as f64 * self.schedule.longest_step() <= model.features.longest_step()
        };
        let mut counts = [64, 16, 4].into_iter().filter(|count| fits(count) && model.structure == Structure::Written);
        if let Some((count, few)) =
            counts.find_map(|count| Some((count as f64, measure::joined(problem, &self.schedule, count)?)))
            && let Some(rough) = self.measured(problem, &few, negligible)
            && rough.greatest <= (count * negligible).min(0.01)
        {
            return Some(Bias { greatest: rough.greatest / count.powi(2), states: Vec::new(), survival: Vec::new() });
        }
        self.measured(problem, &self.schedule, negligible)
    }

    fn measured(&self, problem: &Problem, schedule: &Schedule, negligible: f64) -> Option<Bias> {
        let compared =
            |problem: &Problem, equation| stepped_and_true(&of_mean(problem, equation, schedule, negligible));
        let mut kept = Vec::new();
        if problem.equation == Equation::Kraus || self.is_postselected || problem.model.checks.is_some() {
            let problem = as_detected(problem);
            let is_mixed = problem.model.misses_jumps();
            kept = compared(
                &problem,
                if is_mixed { Equation::Density(Condition::NothingDetected) } else { Equation::Ket },
            )?;
        }
        let survival: Vec<f64> = kept.iter().map(|[stepped, truth]| stepped.1 - truth.1).collect();
        let means = if self.is_postselected { kept } else { compared(problem, Equation::Density(Condition::None))? };
        // Where no run is kept there is no state.
        let means = means.into_iter().take_while(|[stepped, truth]| stepped.1 > 0.0 && truth.1 > 0.0);
        let states: Vec<Matrix> = means.map(|[stepped, truth]| stepped.0 - truth.0).collect();
        let entries = states.iter().flatten().map(|entry| entry.norm()).chain(survival.iter().map(|bias| bias.abs()));
        Some(Bias { greatest: entries.fold(0.0, f64::max), states, survival })
    }

    /// The trajectory that never jumps, by the very steps that the others take.
    pub fn without_jumps(&self, problem: &Problem) -> Vec<Sample> {
        let kets = of_mean(problem, Equation::Ket, &self.schedule, super::problem::TOLERANCE);
        ranked(&kets)
            .into_iter()
            .find_map(|(method, _)| measure::unmeasured(&kets, method.stepped()?))
            .expect("`split` always serves")
    }

    /// `observe` gives the Hermitian observables at a time. Trajectories below the number `keep` leave their traces.
    pub fn sampler(
        &self,
        problem: Problem,
        seed: u64,
        keep: u64,
        observe: impl Fn(f64) -> Vec<Matrix> + Sync,
    ) -> Sampler {
        let is_kraus = problem.equation == Equation::Kraus;
        let pass = Pass::new(&problem, self.schedule.clone());
        let stepper = Stepper::shared(&problem, &pass.schedule, if is_kraus { Purpose::Kraus } else { Purpose::Noise });
        let banded = (self.method == Method::Banded).then(|| banded::step_without_jump(&pass));
        let products = is_kraus.then(|| Products::new(&stepper, banded, &pass.positions, PRODUCTS_BUDGET));
        let basis = products.as_ref().map_or(Basis::Steps, Products::basis);
        let mut probes = Probes::new(&stepper, basis, pass.positions, keep, |sample| observe(problem.times[sample]));
        probes.is_postselected = self.is_postselected;
        let never = |products| {
            kraus::run((&stepper, products), &probes, &problem.initial, (seed, Sampling::WithoutJumps), 0..1)
        };
        let without_jumps = products.as_ref().filter(|_| self.is_weighted).map(never);
        Sampler { stepper, products, probes, initial: problem.initial, seed, without_jumps }
    }
}

/// Noise trajectories have no jumps of the drive's own to detect.
fn as_detected(problem: &Problem) -> Problem {
    let mut problem = problem.clone();
    if problem.equation == Equation::Noise && problem.model.drive.efficiency > 0.0 {
        (problem.model.drive.efficiency, problem.store) = (0.0, Arc::default());
    }
    problem
}

/// All that the blocks of one ensemble share.
pub struct Sampler {
    stepper: Arc<Stepper>,
    /// For Kraus trajectories.
    products: Option<Products>,
    probes: Probes,
    initial: Matrix,
    seed: u64,
    /// If it is weighted: that run, with its weight.
    without_jumps: Option<Tally>,
}

impl Sampler {
    pub fn run(&self, trajectories: Range<u64>) -> Tally {
        let Some(products) = &self.products else {
            return noise::run(&self.stepper, &self.probes, &self.initial, self.seed, trajectories);
        };
        let weighting = self.without_jumps.as_ref().and_then(|run| run.weighting.as_ref());
        let sampling = weighting.map_or(Sampling::Plain, |weighting| Sampling::Weighted(weighting.no_jump));
        let mut tally =
            kraus::run((&self.stepper, products), &self.probes, &self.initial, (self.seed, sampling), trajectories);
        self.without_jumps.iter().for_each(|without_jumps| tally.weigh(without_jumps));
        tally
    }

    /// For noise trajectories: the moments of so many values of each one's columns at the last sample. Those are in the
    /// levels' basis, and have the norm that they began with.
    pub fn moments(
        &self,
        trajectories: Range<u64>,
        count: usize,
        values: impl Fn(&Matrix) -> Vec<f64>,
    ) -> Vec<Moments> {
        let end = &self.probes.positions[self.probes.positions.len() - 1..];
        let (back, mut moments) = (crate::linalg::dagger(&self.stepper.frame(end[0])), vec![Moments::default(); count]);
        noise::propagate(&self.stepper, &self.initial, self.seed, trajectories, end, |_, runs| {
            let states = runs.states.states();
            for state in 0..states.len() {
                // Between the losses' jumps a trajectory loses norm, which is not its weight.
                let columns = states.matrix(state);
                let columns = crate::linalg::mul(&back, &columns) * (norm(&self.initial) / norm(&columns));
                moments.iter_mut().zip(values(&columns)).for_each(|(moments, value)| moments.add(value, 1.0));
            }
        });
        moments
    }
}
