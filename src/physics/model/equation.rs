//! `ρ̇ = −(i/λ)[H, ρ] − {A, ρ}/λ + Σ (CρC† − ½{C†C, ρ})`, summed over the drive's own channel and the losses.

use super::periodic::Multiple;
use super::system::System;
use super::{Checks, Clock, DriveChannel, Features, Harmonic, Loss, Noise, Periodic, Schedule};
use crate::linalg::{C64, I, Square};
use std::sync::Arc;

/// What solvers may rely on.
#[derive(Clone, Copy, PartialEq)]
pub enum Structure {
    /// Its operators have exact zeros, which are worth keeping, and each entry is known to its own last digit.
    Written,
    /// Each entry of its operators is known to the last digit of the largest, as in a projected potential.
    Computed,
}

/// Which jumps an evolution of the density matrix includes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition {
    /// All, as in the master equation.
    None,
    /// Those that the detectors miss. The trace is then the probability that nothing is detected, and no check failed.
    NothingDetected,
}

impl Condition {
    /// The weight of `CρC†`, for a channel with this efficiency.
    pub fn unseen(self, efficiency: f64) -> f64 {
        if self == Self::None { 1.0 } else { 1.0 - efficiency }
    }
}

/// How a laboratory falls short of a drive.
#[derive(Clone, Copy)]
pub struct Imperfections {
    /// The share of the drive's own jumps that is detected.
    pub efficiency: f64,
    pub hamiltonian_gain: f64,
    pub noise_gain: f64,
    pub correlation_time: f64,
}

impl Imperfections {
    pub const NONE: Self = Self { efficiency: 1.0, hamiltonian_gain: 1.0, noise_gain: 1.0, correlation_time: 0.0 };

    /// Both, of which one at most may have a correlation time.
    pub fn and(self, other: Self) -> Self {
        Self {
            efficiency: self.efficiency * other.efficiency,
            hamiltonian_gain: self.hamiltonian_gain * other.hamiltonian_gain,
            noise_gain: self.noise_gain * other.noise_gain,
            correlation_time: self.correlation_time.max(other.correlation_time),
        }
    }
}

#[derive(Clone)]
pub struct Model {
    pub system: System,
    /// The drive's own steps.
    pub clock: Clock,
    pub hamiltonian: Arc<dyn Periodic>,
    pub drive: DriveChannel,
    /// `A`, a target's `λH_I`, which damps or amplifies, and has no jumps.
    pub absorption: Option<Arc<dyn Periodic>>,
    pub losses: Vec<Loss>,
    pub checks: Option<Checks>,
    /// `H − iA` as it was written, if the model is a constant target and no more. Its two parts would add up to it only
    /// within the rounding of the larger of two mirror entries.
    pub whole: Option<Arc<Square>>,
    pub structure: Structure,
    /// Over the clock's span.
    pub features: Arc<Features>,
    /// Present if it is a cavity's periodic potentials with no carrier and constant losses: all of it but the gauge.
    pub harmonics: Option<Vec<Harmonic>>,
    /// Half a period turns a cavity's potential into its mirror image, and the rotating frame turns that back.
    pub repeats_in_half: bool,
}

impl Model {
    pub fn new(system: System, clock: Clock, hamiltonian: Arc<dyn Periodic>, noise: Noise) -> Self {
        Self {
            system,
            clock,
            hamiltonian,
            drive: DriveChannel::new(noise, system.lambda),
            absorption: None,
            losses: Vec::new(),
            checks: None,
            whole: None,
            structure: Structure::Written,
            features: Arc::default(),
            harmonics: None,
            repeats_in_half: false,
        }
    }

    pub fn without_noise(system: System, clock: Clock, hamiltonian: Arc<dyn Periodic>) -> Self {
        Self::new(
            system,
            clock,
            hamiltonian,
            Noise::Direct { operator: Arc::new(Square::zeros(system.dimension)), eta: 0.0 },
        )
    }

    /// Of a constant target `H_T`.
    pub fn of_target(system: System, target: &Square) -> Self {
        let part = |factor: C64| target.clone().map(|z| z * factor * system.lambda).hermitian_part();
        let model = Self::without_noise(system, Clock::periodic(system.period, 256), Arc::new(part(1.0.into())));
        let damping = part(I);
        let whole = Some(Arc::new(target.clone().map(|z| z * system.lambda)));
        Self { absorption: (damping.largest_entry() > 0.0).then(|| Arc::new(damping) as _), whole, ..model }
    }

    pub fn with_imperfections(mut self, imperfections: Imperfections) -> Self {
        let Imperfections { efficiency, hamiltonian_gain, noise_gain, correlation_time } = imperfections;
        if hamiltonian_gain != 1.0 {
            let played = self.hamiltonian.with_gain(hamiltonian_gain);
            self.hamiltonian = played.unwrap_or_else(|| Arc::new(Multiple(self.hamiltonian, hamiltonian_gain)));
        }
        for harmonic in self.harmonics.iter_mut().flatten() {
            harmonic.size *= hamiltonian_gain.abs().max(noise_gain.powi(2));
        }
        self.drive.gain *= noise_gain;
        self.drive.efficiency *= efficiency;
        self.drive.correlation_time = self.drive.correlation_time.max(correlation_time);
        // The mirror image of a carrier has the other sign, which only noise with a memory can tell.
        self.repeats_in_half &= correlation_time == 0.0 || self.drive.signs().is_empty();
        self
    }

    pub fn with_loss(mut self, loss: Loss) -> Self {
        if !loss.is_constant() {
            (self.harmonics, self.repeats_in_half) = (None, false);
        } else if let Some(harmonics) = &mut self.harmonics {
            harmonics.extend(diagonals(&loss.damping(0.0)));
        }
        self.losses.push(loss);
        self.whole = None;
        self
    }

    pub fn has_constant_losses(&self) -> bool {
        self.losses.iter().all(Loss::is_constant)
    }

    /// No operator in it depends on time.
    pub fn is_static(&self) -> bool {
        self.hamiltonian.is_constant()
            && self.drive.is_constant()
            && self.absorption.as_ref().is_none_or(|absorption| absorption.is_constant())
            && self.has_constant_losses()
    }

    /// Of each channel, with the drive's own first, as a record of jumps numbers them.
    pub fn efficiencies(&self) -> Vec<f64> {
        std::iter::once(self.drive.efficiency).chain(self.losses.iter().map(|loss| loss.efficiency)).collect()
    }

    /// Whether a state is mixed even when nothing is detected.
    pub fn misses_jumps(&self) -> bool {
        self.efficiencies().iter().any(|&efficiency| efficiency < 1.0)
            || self.checks.as_ref().is_some_and(|checks| checks.miss > 0.0)
    }

    /// Whether nothing can be detected, and nothing absorbs.
    pub fn keeps_trace(&self, condition: Condition) -> bool {
        let is_unseen = |efficiency: f64| condition.unseen(efficiency) == 1.0;
        self.absorption.is_none()
            && (self.checks.is_none() || condition == Condition::None)
            && self.losses.iter().all(|loss| is_unseen(loss.efficiency))
            && (is_unseen(self.drive.efficiency) || self.drive.is_silent())
    }

    /// The schedule with the shortest cycle after which this model repeats.
    pub fn fitted(&self, mut schedule: Schedule) -> Schedule {
        schedule.cycle = match schedule.clock() {
            Some(_) if self.is_static() => 1,
            Some(Clock { steps, repeats: true, .. }) if self.repeats_in_half && steps % 2 == 0 => steps / 2,
            _ => schedule.steps,
        };
        schedule
    }

    /// Of the losses alone.
    pub fn loss_damping(&self, t: f64) -> Option<Square> {
        self.losses.iter().map(|loss| loss.damping(t)).reduce(Square::plus)
    }

    /// `A + (λ/2) Σ C†C`, less the gauge.
    pub fn ungauged_damping(&self, t: f64) -> Square {
        let others = self.absorption.iter().map(|absorption| absorption.square(t)).chain(self.loss_damping(t));
        others.fold(self.drive.ungauged(t), Square::plus)
    }

    /// The Hamiltonian without jumps, less the gauge, which only shrinks every state alike.
    pub fn ungauged(&self, t: f64) -> Square {
        match &self.whole {
            Some(whole) => Square::clone(whole),
            None => self.hamiltonian.square(t).plus(self.ungauged_damping(t).map(|z| z * -I)),
        }
    }

    /// The Hamiltonian without jumps, `H − iA − i(λ/2) Σ C†C`.
    pub fn effective(&self, t: f64) -> Square {
        self.ungauged(t).shifted(-I * self.drive.gauge(t))
    }

    /// The means of `H` and of the ungauged damping.
    pub fn means(&self, schedule: &Schedule) -> [Square; 2] {
        let mean = |operator: &dyn Periodic| match schedule.clock() {
            Some(clock) => operator.mean(clock),
            None => schedule.mean(|t| operator.square(t)),
        };
        let damping = match &self.drive.noise {
            _ if self.is_static() => self.ungauged_damping(0.0),
            // A potential knows its own mean.
            Noise::Root { damping, .. } if self.has_constant_losses() => self
                .loss_damping(0.0)
                .into_iter()
                .fold(mean(&**damping).map(|z| z * self.drive.gain.powi(2)), Square::plus),
            _ => schedule.mean(|t| self.ungauged_damping(t)),
        };
        [mean(&*self.hamiltonian), damping]
    }

    /// The mean of the Hamiltonian without jumps, `H_F`, over these steps.
    pub fn floquet(&self, schedule: Schedule) -> Square {
        let schedule = self.fitted(schedule);
        let [hamiltonian, damping] = self.means(&schedule);
        hamiltonian.plus(damping.shifted(self.mean_gauge(&schedule).into()).map(|z| z * -I))
    }

    /// `c̄`, by the midpoint rule.
    pub fn mean_gauge(&self, schedule: &Schedule) -> f64 {
        let steps = (0..schedule.cycle).map(|step| schedule.interval(step));
        steps.map(|step| self.drive.gauge(step.middle) * step.length).sum::<f64>()
            / schedule.time(schedule.cycle as u64)
    }
}

/// What is constant in the rotating frame has one harmonic for each of its diagonals in the laboratory's.
fn diagonals(constant: &Square) -> impl Iterator<Item = Harmonic> + use<> {
    let mut sizes = vec![0.0_f64; constant.size()];
    for &(row, col, entry) in constant.entries().iter() {
        let size = &mut sizes[row.abs_diff(col)];
        *size = size.max(entry.norm() * if row == col { 1.0 } else { 2.0 });
    }
    sizes.into_iter().enumerate().filter(|(_, size)| *size > 0.0).map(|(order, size)| Harmonic { order, size })
}
