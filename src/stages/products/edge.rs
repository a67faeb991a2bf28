//! Says where a cavity's cutoff has changed an evolution.

use super::recipe::DriveRecipe;
use super::{Drive, Input, Played};
use crate::engine::Work;
use crate::linalg::{Matrix, Square};
use crate::physics::analysis::edge::{reach, reach_of_symmetry};
use crate::physics::analysis::heating::{Heating, heating};
use crate::physics::model::state::Density;
use crate::physics::model::system::System;
use crate::physics::model::{Condition, Periodic};
use crate::physics::solvers::{Solver, no_jump};
use crate::physics::synthesis::resolution::scattered;
use crate::physics::synthesis::synthesise;
use crate::pipeline::expr::Signals;
use crate::support::error::Result;
use crate::support::text::{approximately, counted, number};

const EDGE_POPULATION: f64 = 1e-4;

/// Missed heating is reported above this share of all heating, and this many quanta.
const MISSED_SHARE: f64 = 0.05;
const MISSED_QUANTA: f64 = 1e-4;

/// Follows the population of the top levels. By default there are none.
#[derive(Default)]
pub struct EdgeWatch {
    /// None, unless it is a cavity.
    levels: usize,
    /// The generator leads past the cutoff, so a state may go there and come back between two samples.
    pub is_open: bool,
    most: f64,
    period: f64,
}

impl EdgeWatch {
    fn new(system: System, reach: usize, is_open: bool) -> Self {
        let levels = if system.is_cavity { system.dimension.div_ceil(10).max(reach) } else { 0 };
        Self { levels, is_open: is_open && system.is_cavity, most: 0.0, period: 0.0 }
    }

    pub fn for_target(system: System, hamiltonian: &Square) -> Self {
        let reach = reach(hamiltonian);
        Self::new(system, reach.unwrap_or(0), reach.is_some())
    }

    pub fn for_drive(drive: &Drive) -> Self {
        let system = drive.system;
        if let Some(target) = &drive.target {
            let reach = match drive.is_ideal() {
                true => reach(&target.matrix.square(system.dimension)).unwrap_or(0),
                false => reach_of_symmetry(&target.matrix.block, system.dimension),
            };
            return Self::new(system, reach, drive.is_ideal() && reach > 0).with_channels(drive);
        }
        let clock = drive.clock();
        let times: Vec<f64> = (0..clock.steps)
            .step_by(clock.steps.div_ceil(1 << 16))
            .map(|step| (step as f64 + 0.5) * clock.dt())
            .collect();
        let mut widest = None;
        for operator in drive.written.iter().map(|written| &written.operator).filter(|_| system.is_cavity) {
            for t in Signals::of(&operator.term).spanning(&times) {
                widest = widest.max(reach(&operator.square(t)));
            }
        }
        Self::new(system, widest.unwrap_or(0), widest.is_some()).with_channels(drive)
    }

    /// A channel such as `a†²` may skip levels too.
    fn with_channels(mut self, drive: &Drive) -> Self {
        for channel in drive.channels().iter().filter(|_| drive.system.is_cavity) {
            let jump = channel.recipe.operator.whole(0.113 * drive.system.period);
            self.levels = self.levels.max(reach(&jump).unwrap_or(0));
        }
        self
    }

    pub fn add(&mut self, period: f64, density: &Density) {
        self.add_share(period, density, 1.0);
    }

    /// Of a state that is only so likely.
    fn add_share(&mut self, period: f64, density: &Density, share: f64) {
        let population = share * density.populations().iter().rev().take(self.levels).sum::<f64>();
        if population > self.most {
            (self.most, self.period) = (population, period);
        }
    }

    /// Looks at a state without jumps between the start and the end, if it may pass the cutoff and come back.
    pub fn follow(&mut self, played: &Played, solver: &Solver, initial: &Matrix, condition: Condition) {
        if self.is_open {
            let positions = glimpses(played.steps(), (played.times.end * played.per_period).round() as u64);
            for (position, glimpse) in positions.iter().zip(no_jump::stepped(solver, initial, &positions)) {
                // Beside trajectories with jumps, it counts only as far as it is likely.
                let share = if condition == Condition::None { (2.0 * glimpse.state.log_norm).exp() } else { 1.0 };
                self.add_share(played.period_at(*position), &Density::of_factor(&glimpse.state.matrix), share);
            }
        }
    }

    /// For unit eigenvectors of a generator that leads past the cutoff.
    pub fn report_modes<'a>(&self, work: &mut Work, vectors: impl ExactSizeIterator<Item = &'a Matrix>) {
        let total = vectors.len();
        let at_edge = |vector: &&Matrix| {
            vector.iter().skip(vector.len().saturating_sub(self.levels)).map(|z| z.norm_sqr()).sum::<f64>()
                > EDGE_POPULATION
        };
        if let count @ 1.. = vectors.filter(at_edge).count()
            && self.is_open
        {
            work.warn(format!(
                "{count} of the {total} eigenvectors reach the cutoff, so their eigenvalues depend on it, whatever `error` \
                 says. Raise `cutoff`, and keep those that do not move"
            ));
        }
    }

    pub fn is_quiet(&self) -> bool {
        self.most <= EDGE_POPULATION
    }

    pub fn report(&self, work: &mut Work) {
        if !self.is_quiet() {
            work.warn(format!(
                "population reaches the cutoff: at period {} there is {} in the top {}. Raise `cutoff`, and check with \
                 `sfe converge`",
                approximately(self.period, 6),
                approximately(self.most, 2),
                counted(self.levels, "level"),
            ));
        }
    }
}

/// Rising counts of steps at which to look between the samples: through the first period, and then spread to `end`.
pub fn glimpses(steps: usize, end: u64) -> Vec<u64> {
    let early = (0..=16).map(|index| index * (steps as u64).min(end) / 16);
    let late = scattered(32).map(|share| (share * end as f64) as u64);
    let mut positions: Vec<u64> = early.chain(late).collect();
    positions.sort_unstable();
    positions.dedup();
    positions
}

/// For an evolution with this share of the drive's jumps, from the density matrix at each of these periods.
pub fn report_heating(
    work: &mut Work,
    drive: &Input<Drive>,
    share: f64,
    periods: &[f64],
    densities: &[Matrix],
) -> Result<()> {
    let imperfections = drive.imperfections();
    if !drive.system.is_cavity || drive.gauge.is_none() || share == 0.0 || imperfections.correlation_time > 0.0 {
        return Ok(());
    }
    let recipe = drive.read(work)?;
    let DriveRecipe::Synthesised { waves, gauge } = recipe.bare() else { return Ok(()) };
    let modulation = waves.modulation();
    let Some(damping) = modulation.damping.potential() else { return Ok(()) };
    let end = periods[periods.len() - 1];
    let mut mean = Matrix::zeros(densities[0].dim());
    for (periods, pair) in periods.windows(2).zip(densities.windows(2)) {
        mean += &((&pair[0] + &pair[1]) * ((periods[1] - periods[0]) / (2.0 * end)));
    }
    let steps = ((end * waves.steps as f64) as usize).min(waves.clock().steps);
    let model = if drive.surroundings.is_some() {
        synthesise(&modulation, gauge.clone()).into()
    } else {
        drive.solver(work)?.model.clone()
    };
    let Heating { exact, truncated } = heating(&model, damping, gauge, &mean, steps);
    let missed = (exact - truncated) * end * drive.system.period * share * imperfections.noise_gain.powi(2);
    if exact - truncated > MISSED_SHARE * exact && missed > MISSED_QUANTA {
        let quanta: f64 =
            densities[densities.len() - 1].diag().iter().enumerate().map(|(level, z)| level as f64 * z.re).sum();
        work.warn(format!(
            "jumps heat the cavity beyond its cutoff: by period {} it misses about {} quanta, beside <n> = {}. The noise \
             amplitude √(V₋ + c) has a corner where it touches zero, and raising `cutoff` helps only slowly. Give the \
             gauge a larger `margin`, such as {}, which rounds the corner but makes jumps more likely",
            number(end),
            approximately(missed, 1),
            approximately(quanta, 3),
            approximately((gauge.mean() + damping.offset(0.0)).abs() / 2.0, 1)
        ));
    }
    Ok(())
}
