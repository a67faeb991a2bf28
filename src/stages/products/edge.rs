//! Says where an oscillator's cutoff has changed an evolution.

use super::recipe::DriveRecipe;
use super::{Drive, Input, SampleTimes, Target, Timed};
use crate::engine::{Work, moment};
use crate::linalg::{Matrix, Square};
use crate::physics::analysis::edge::{reach, reach_of_symmetry};
use crate::physics::analysis::heating::{Heating, heating};
use crate::physics::model::state::Density;
use crate::physics::model::system::System;
use crate::physics::model::{Model, ladder};
use crate::physics::solvers::{Method, Problem, Steps, solve};
use crate::physics::synthesis::resolution::scattered;
use crate::support::error::Result;
use crate::support::text::{approximately, counted};

const EDGE_POPULATION: f64 = 1e-4;

/// Missed heating is reported above this share of all heating, and this many quanta.
const MISSED_SHARE: f64 = 0.05;
const MISSED_QUANTA: f64 = 1e-4;

/// Top levels, and the greatest population that they have had.
struct Top {
    /// Absent in a cavity.
    subsystem: Option<usize>,
    levels: Vec<usize>,
    most: f64,
    period: f64,
}

/// Follows the population of the top levels of a cavity, or of each subsystem that is an oscillator.
pub struct EdgeWatch {
    system: System,
    tops: Vec<Top>,
    /// The generator leads past the cutoff, so a state may go there and come back between two samples.
    pub is_open: bool,
}

impl EdgeWatch {
    pub fn nothing(system: System) -> Self {
        Self { system, tops: Vec::new(), is_open: false }
    }

    fn of_cavity(system: System, reach: usize, is_open: bool) -> Self {
        let levels = (0..system.dimension).rev().take(system.dimension.div_ceil(10).max(reach)).collect();
        Self { system, tops: vec![Top { subsystem: None, levels, most: 0.0, period: 0.0 }], is_open }
    }

    fn of_ladders(system: System, operators: &[Square]) -> Self {
        let mut tops = Vec::new();
        for (subsystem, levels) in ladder::tops(operators, system) {
            tops.push(Top { subsystem: Some(subsystem), levels, most: 0.0, period: 0.0 });
        }
        Self { system, is_open: !tops.is_empty(), tops }
    }

    pub fn for_target(target: &Target) -> Self {
        let system = target.system;
        if !system.is_cavity() {
            return Self::of_ladders(system, &target.patterns());
        }
        let reach = reach(&target.matrix.square(system.dimension));
        Self::of_cavity(system, reach.unwrap_or(0), reach.is_some())
    }

    pub fn for_drive(drive: &Drive) -> Self {
        let system = drive.system;
        if !system.is_cavity() {
            return Self::of_ladders(system, &drive.patterns());
        }
        let widest = |operator: &Timed| operator.patterns(drive.periods.unwrap_or(1.0)).iter().filter_map(reach).max();
        let (own, is_open) = match &drive.target {
            Some(target) if !drive.is_ideal() => {
                (Some(reach_of_symmetry(&target.matrix.block, system.dimension)), false)
            }
            Some(target) => (reach(&target.matrix.square(system.dimension)), true),
            None => (drive.written.iter().filter_map(|written| widest(&written.operator)).max(), true),
        };
        // A channel such as `a†²` may skip levels too.
        let channels = drive.channels().iter().filter_map(|channel| widest(&channel.recipe.operator));
        Self::of_cavity(system, channels.chain(own).max().unwrap_or(0), is_open && own.is_some())
    }

    pub fn add(&mut self, period: f64, density: &Density) {
        self.add_share(period, density, 1.0);
    }

    /// Of a state that is only so likely.
    fn add_share(&mut self, period: f64, density: &Density, share: f64) {
        if self.tops.is_empty() {
            return;
        }
        let populations = density.populations();
        for top in &mut self.tops {
            let population = share * top.levels.iter().map(|&level| populations[level]).sum::<f64>();
            if population > top.most {
                (top.most, top.period) = (population, period);
            }
        }
    }

    /// Looks between the samples of a problem, if a state may pass the cutoff and come back. It counts in full if it is
    /// `postselected`, and beside runs with jumps only as far as it is likely.
    pub fn follow(&mut self, problem: &Problem, periods: f64, is_postselected: bool) -> Result<()> {
        if !self.is_open {
            return Ok(());
        }
        let times = times_between(&problem.model, periods * self.system.period);
        let rough = Problem { times: times.into(), tolerance: f64::INFINITY, steps: Steps::Free, ..problem.clone() };
        for (t, sample) in rough.times.iter().zip(solve(&rough, Method::Auto)?.samples) {
            let (density, log_trace) = sample.density(problem.equation);
            self.add_share(t / self.system.period, &density, if is_postselected { 1.0 } else { log_trace.exp() });
        }
        Ok(())
    }

    /// For unit eigenvectors of a generator that leads past the cutoff.
    pub fn report_modes<'a>(&self, work: &mut Work, vectors: impl ExactSizeIterator<Item = &'a Matrix>) {
        let total = vectors.len();
        let at_edge = |vector: &&Matrix| {
            let population = |top: &Top| top.levels.iter().map(|&level| vector[[level, 0]].norm_sqr()).sum::<f64>();
            self.tops.iter().any(|top| population(top) > EDGE_POPULATION)
        };
        if let count @ 1.. = vectors.filter(at_edge).count()
            && self.is_open
        {
            work.warn(format!(
                "{count} of the {total} eigenvectors reach the cutoff, so their eigenvalues depend on it, whatever `error` \
                 says. Raise `{}`, and keep those that do not move",
                self.system.size_field()
            ));
        }
    }

    pub fn is_quiet(&self) -> bool {
        self.tops.iter().all(|top| top.most <= EDGE_POPULATION)
    }

    pub fn report(&self, work: &mut Work) {
        for top in self.tops.iter().filter(|top| top.most > EDGE_POPULATION) {
            let (when, most) = (moment(top.period, self.system.period), approximately(top.most, 2));
            work.warn(match top.subsystem {
                None => format!(
                    "population reaches the cutoff: at {when} there is {most} in the top {}. Raise `cutoff`, and check \
                     with `sfe converge`",
                    counted(top.levels.len(), "level"),
                ),
                Some(subsystem) => format!(
                    "population reaches the top level of {}, which the model treats as an oscillator: at {when} a \
                     share of {most} would go on to levels that are cut off. Raise its size in `{}`",
                    ladder::name(subsystem, self.system),
                    self.system.size_field()
                ),
            });
        }
    }
}

/// Rising times up to `end` at which to look between the samples.
fn times_between(model: &Model, end: f64) -> Vec<f64> {
    if model.is_static() || !model.clock.repeats {
        // Equal intervals are the cheapest, and a prime number of them falls on no sample.
        let count = if model.system.is_large { 7 } else { 61 };
        return (0..count).map(|index| end * f64::from(index) / f64::from(count)).collect();
    }
    // Through the first period and then spread to the end, all at the same few places within a period.
    let part = model.clock.span.min(end) / 16.0;
    let late = scattered(32).map(|share| (share * end / part).floor());
    let mut times: Vec<f64> = (0..=16).map(f64::from).chain(late).map(|parts| parts * part).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}

/// From the density matrix at the first of these times. Postselection has let the share `unseen` of the drive's jumps pass;
/// without that, all runs count.
pub fn report_heating(
    work: &mut Work,
    drive: &Input<Drive>,
    unseen: Option<f64>,
    times: &SampleTimes,
    densities: &[Matrix],
) -> Result<()> {
    let (imperfections, share) = (drive.imperfections(), unseen.unwrap_or(1.0));
    if !drive.system.is_cavity() || drive.gauge.is_none() || share == 0.0 || imperfections.correlation_time > 0.0 {
        return Ok(());
    }
    // A carrier's kicks show in the top levels themselves, and a check may drop every run that has been heated so far.
    let is_dropped = unseen.is_some() && drive.checks().is_some_and(|checks| checks.miss == 0.0 && checks.drops_top());
    if drive.carrier > 0.0 || is_dropped || densities.len() < 2 {
        return Ok(());
    }
    let periods: Vec<f64> = times.periods().take(densities.len()).collect();
    let recipe = drive.read(work)?;
    let DriveRecipe::Synthesised { waves, gauge, .. } = recipe.bare() else { return Ok(()) };
    let modulation = waves.modulation();
    let Some(damping) = modulation.damping.potential() else { return Ok(()) };
    let end = periods[periods.len() - 1];
    let mut mean = Matrix::zeros(densities[0].dim());
    for (periods, pair) in periods.windows(2).zip(densities.windows(2)) {
        mean += &((&pair[0] + &pair[1]) * ((periods[1] - periods[0]) / (2.0 * end)));
    }
    let steps = ((end * waves.steps as f64) as usize).min(waves.clock().steps);
    let model = match drive.surroundings {
        Some(_) => recipe.bare().model(waves.clock(), drive.gauge),
        None => drive.model(work)?.0.clone(),
    };
    let Heating { exact, truncated } = heating(&model, damping, &mean, steps);
    let missed = (exact - truncated) * end * drive.system.period * share * imperfections.noise_gain.powi(2);
    if exact - truncated > MISSED_SHARE * exact && missed > MISSED_QUANTA {
        let quanta: f64 =
            densities[densities.len() - 1].diag().iter().enumerate().map(|(level, z)| level as f64 * z.re).sum();
        work.warn(format!(
            "jumps heat the cavity beyond its cutoff: by {} it misses about {} quanta, beside <n> = {}. The noise \
             amplitude √(V₋ + c) has a corner where it touches zero, and raising `cutoff` helps only slowly. Give the \
             gauge a larger `margin`, such as {}, which rounds the corner but makes jumps more likely",
            moment(end, drive.system.period),
            approximately(missed, 1),
            approximately(quanta, 3),
            approximately((gauge.mean() + damping.offset(0.0)).abs() / 2.0, 1)
        ));
    }
    Ok(())
}
