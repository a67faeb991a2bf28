mod advice;
mod hardware;
mod plan;
mod tables;

use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::{Matrix, Padded, extremes, identity, mul, norm, orthonormal, resize};
use crate::physics::model::system::System;
use crate::physics::model::{Checks, Imperfections};
use crate::physics::synthesis::design::pulses::Hardware;
use crate::physics::synthesis::resolution;
use crate::pipeline::{Expr, Named, Reference};
use crate::stages::fields::{DEFAULT_SEED, Sign};
use crate::stages::products::surroundings::Surroundings;
use crate::stages::products::{Drive, Generator, Input, Target, Timed, Written};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, number};
use crate::table::Schema;
use hardware::{LineFields, Robust};
use plan::Plan;
use std::sync::Arc;
use tables::{DESIGN, HARMONICS, PULSES};

const DEFAULT_HARMONICS: u64 = 8;

/// Waveforms for the lines that a laboratory has: H(t)/λ = drift + Σ u_k(t) A_k, and the noise L(t) = Σ v_k(t) B_k. After
/// each cycle the evolution without jumps is the target's, as often as can be found. It stands wherever a drive can.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct DesignStage {
    /// A `target` stage, or an `environment` made from one, whose channels and checks the design allows for and carries on.
    from: Reference,
    /// The Hamiltonian that is always on, as a rate. A cavity's own oscillator is there besides.
    #[schemars(extend("default" = 0))]
    drift: Option<Expr>,
    /// The A_k by name.
    #[serde(default)]
    controls: Named<LineFields>,
    /// The B_k by name. One white noise is common to them all.
    #[serde(default)]
    noise: Named<LineFields>,
    /// Independent kets on whose span the target is made. By default its code; or else all levels that any checks
    /// keep, in a cavity up to the last that it acts on.
    subspace: Option<Vec<Expr>>,
    /// The highest harmonic of the cycle in any waveform. The cycle is one period, or the `periods` of a gate, a rotation
    /// or a ramp.
    #[schemars(extend("default" = DEFAULT_HARMONICS))]
    harmonics: Option<Expr>,
    /// Ways in which the hardware may be off, over which the error is kept small too.
    robust: Option<Robust>,
    /// The error of a cycle that is good enough. By default 1e-6, or less if a cycle does very little.
    tolerance: Option<Expr>,
    /// Of the starting guesses.
    #[schemars(extend("default" = DEFAULT_SEED))]
    seed: Option<Expr>,
    /// To a cycle, in the table `pulses`. By default 256, or 16 to the shortest wave.
    samples: Option<Expr>,
    /// To a period, as for a drive that is given directly. They play no part in the design.
    steps: Option<Expr>,
}

impl Stage for DesignStage {
    type Output = Drive;

    const KIND: &'static str = "design";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&PULSES, &HARMONICS, &DESIGN];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let input: Input<Generator> = r.input("from", self.from)?;
        let (target, environment) = target_of(r, &input)?;
        let (system, periods) = (target.system, target.periods().or(target.gate_periods).unwrap_or(1.0));
        warn_of_units(r, &target);
        let checks = environment.and_then(Drive::checks);
        // A cavity's design is measured beyond its cutoff.
        let large = System { dimension: system.dimension * if system.is_cavity() { 2 } else { 1 }, ..system };
        let drift = match self.drift {
            Some(expr) => hardware::hermitian(r, "drift", expr, large)?,
            None => Matrix::zeros((large.dimension, large.dimension)),
        };
        let (names, lines) = hardware::lines(r, [&self.controls, &self.noise], large)?;
        let hardware = Hardware { system: large, drift, lines, cycle: periods * system.period };
        let subspace = self.subspace(r, &target, checks)?;
        let harmonics = r.whole("harmonics", (self.harmonics, DEFAULT_HARMONICS), 0)? as usize;
        let samples = r.whole("samples", (self.samples, (16 * harmonics as u64).max(256)), 1)? as usize;
        if samples <= 2 * harmonics {
            r.warn(format!(
                "{samples} `samples` cannot hold {harmonics} harmonics. Give at least {}",
                2 * harmonics + 1
            ));
        }
        let ramp = target.ramp.iter().map(|ramp| &ramp.operator);
        let changing = environment.map_or(Vec::new(), Drive::changing);
        let plan = Plan {
            features: Arc::new(r.features(ramp.chain(changing), periods, system.period)),
            surroundings: environment.and_then(|environment| environment.surroundings.clone()),
            checks: within_a_cycle(r, checks, hardware.cycle)?,
            deviations: self.robust.as_ref().map_or(Ok(Vec::new()), |robust| robust.resolve(r, large))?,
            tolerance: self.tolerance.map(|expr| r.real("tolerance", expr, Sign::Positive)).transpose()?,
            seed: r.whole("seed", (self.seed, DEFAULT_SEED), 0)?,
            target,
            names,
            hardware,
            subspace,
            harmonics,
            samples,
        };
        r.afford("harmonics", 1e3 * (plan.names.len() as f64 * harmonics as f64).powi(2))?;
        let drive = self.drive(r, &plan, periods, environment)?;
        let (seconds, memory) = (if large.dimension > 10 { 30.0 } else { 2.0 }, 2.0 * plan.memory());
        let estimate =
            Estimate::work(seconds, memory) + Estimate::rows(&PULSES, samples as f64 * plan.names.len() as f64);
        Ok((drive, Resolved::new(Self::TABLES, estimate, move |work: &mut Work| plan.run(work))))
    }
}

/// With its environment, if it has one.
fn target_of<'a>(r: &Resolver, input: &'a Generator) -> Result<(Arc<Target>, Option<&'a Drive>)> {
    let problem = match input {
        Generator::Target(target) => return Ok((target.clone(), None)),
        Generator::Drive(drive) => match (&drive.target, drive.wandering().first()) {
            (Some(target), _) if drive.is_ideal() && target.ramp.is_some() => return Ok((target.clone(), Some(drive))),
            (Some(target), None) if drive.is_ideal() => return Ok((target.clone(), Some(drive))),
            (_, Some(channel)) if drive.is_ideal() => {
                problem!("a design needs every cycle to be the same, but the channel `{}` may not repeat", channel.name;
                         "write it with sines and cosines of whole multiples of 2*pi/T")
            }
            _ => problem!("a design starts from a target, but this is a drive already";
                          "name the `target` in `from`, or an environment that is made from it"),
        },
    };
    Err(problem.at(r.place_of("from")))
}

/// SI rates beside the default period give an exact design, for a cycle of seconds.
fn warn_of_units(r: &mut Resolver, target: &Target) {
    /// Nobody wants to see a target only once in so many of its turns.
    const MOST_TURNS: f64 = 100.0;
    let rate = target.matrix.plus(&Padded::uniform(-target.matrix.entry(0, 0))).norm_bound();
    let turns = rate / target.system.omega();
    if turns > MOST_TURNS && target.ramp.is_none() {
        r.warn(format!(
            "the target turns about {} times in one period, and a design follows it only at the ends of those. Give the \
             system a `period` or an `omega` in the unit of the rates",
            approximately(turns, 1)
        ));
    }
}

/// Those that the design must allow for. Rarer ones fall between two cycles, where the state is in the subspace anyway.
fn within_a_cycle(r: &Resolver, checks: Option<&Checks>, cycle: f64) -> Result<Option<Checks>> {
    let Some(checks) = checks else { return Ok(None) };
    match checks.common_cycle(cycle) {
        Some(common) if common.spans == 1 => Ok(Some(checks.clone())),
        Some(common) if common.checks == 1 => Ok(None),
        _ => Err(problem!("a design needs every cycle to be the same, but the checks come once in {} cycles",
                          approximately(checks.interval / cycle, 6);
                          "give them an `every` that divides the cycle, or is a multiple of it")
        .at(r.place_of("from"))),
    }
}

impl DesignStage {
    /// As orthonormal columns on all the system's levels.
    fn subspace(&self, r: &mut Resolver, target: &Target, checks: Option<&Checks>) -> Result<Matrix> {
        let size = target.system.dimension;
        let kets = match (&self.subspace, target.code(), checks) {
            (Some(list), ..) => r.kets("subspace", list, target.system)?,
            (None, Some(code), _) => code.clone(),
            (None, None, Some(checks)) if !target.system.is_cavity() => {
                Checks { miss: 0.0, ..checks.clone() }.passed_basis()
            }
            (None, None, _) => {
                let is_kept = |&level: &usize| checks.is_none_or(|checks| checks.keep.entry(level, level).re > 0.5);
                let levels: Vec<usize> = (0..target.levels.max(2).min(size)).filter(is_kept).collect();
                if levels.is_empty() || (target.system.is_cavity() && target.levels == size) {
                    let problem = problem!("the target acts on all {size} levels, or on none that the checks keep";
                                           "list the states that matter, as in `subspace: [\"|0>\", \"|1>\"]`");
                    return Err(problem.at(r.place_of("from")));
                }
                identity(size).select(ndarray::Axis(1), &levels)
            }
        };
        let subspace = orthonormal(&resize(&kets, size, kets.ncols()));
        let dropped = checks.map_or(0.0, |checks| norm(&checks.projectors()[1].apply(&subspace)).powi(2));
        if dropped > 1e-10 {
            let problem = problem!("the checks would drop a share of up to {} of the `subspace`", approximately(dropped.min(1.0), 2);
                                   "list only states that they `keep`");
            return Err(problem.at(r.place_of("subspace")));
        }
        Ok(subspace)
    }

    /// What is known of the drive before it is designed, for a cycle of so many periods.
    fn drive(&self, r: &mut Resolver, plan: &Plan, periods: f64, environment: Option<&Drive>) -> Result<Drive> {
        let (system, subspace) = (plan.target.system, &plan.subspace);
        let (hardware, frequency) = (plan.hardware.cut(system.dimension), plan.harmonics.max(4) as f64 / periods);
        // Beyond a few turns in its shortest wave, no design has a use for a line, whatever its limit.
        let (mut turning, mut noise, useful) = (0.0_f64, 0.0_f64, frequency * system.omega());
        for line in &hardware.lines {
            let size = line.limit * norm(&mul(&line.operator, subspace)) / (subspace.ncols() as f64).sqrt();
            if line.is_noise { noise = noise.hypot(size) } else { turning = turning.hypot(size) }
        }
        let (turning, damping) = (turning.min(useful), (noise * noise / 2.0).min(useful / 4.0));
        let [lowest, highest] = extremes(&hardware.drift.clone().into());
        let usual = resolution::for_pulses(system, frequency, [highest - lowest, turning, damping]);
        let steps =
            r.steps(self.steps, usual.max(environment.map_or(0, |drive| drive.steps / r.refinement().steps)))?;
        if periods * (steps as f64) < 1.0 {
            let problem = problem!("the cycle of {} periods is shorter than one of {steps} steps to a period", number(periods);
                                   "give the system a `period` near the cycle");
            return Err(problem.at(r.place_of("from")));
        }

        let operators = hardware.lines.iter().map(|line| &line.operator).chain([&hardware.drift]);
        let constant = |operator: &Matrix| Written {
            operator: Timed::constant(Padded::with_zeros(operator.clone()), system),
            field: "controls".to_owned(),
            work: 0.0,
            negligible: 0.0,
            asymmetry: 0.0,
        };
        let written: Vec<Written> = operators.map(constant).collect();
        r.note_ladders(system, || written.iter().map(|written| written.operator.whole(0.0)).collect());
        let carried = |surroundings: &Arc<Surroundings>| {
            let (imperfections, rest) = (Imperfections::NONE, Surroundings::clone(surroundings));
            Arc::new(Surroundings { imperfections, is_ideal: false, is_hermitian: true, ..rest })
        };
        let repeats = plan.target.ramp.is_none() && periods.fract() == 0.0;
        let is_filled = |&level: &usize| subspace.row(level).iter().any(|entry| entry.norm() > 1e-9);
        Ok(Drive {
            has_written_steps: self.steps.is_some(),
            target: Some(plan.target.clone()),
            jumps_per_period: 0.2 * damping * system.period + environment.map_or(0.0, |drive| drive.jumps_per_period),
            written,
            chosen: Some((0..system.dimension).filter(is_filled).collect()),
            subspace: Some(Arc::new(subspace.clone())),
            periods: (!repeats).then_some(periods),
            repeats_after: if repeats { periods as usize } else { 1 },
            surroundings: plan.surroundings.as_ref().map(carried),
            ..Drive::new(system, steps)
        })
    }
}
