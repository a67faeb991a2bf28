//! The words in which `method: optimal` refuses and advises. Every value that they name has been tried out.

use super::truncation::Origin;
use crate::physics::model::system::System;
use crate::physics::synthesis::cavity::reaches_cutoff;
use crate::physics::synthesis::optimal::{self, Cause, Figures, Refusal, Remedy, Request, Shortfall};
use crate::stages::products::Target;
use crate::support::error::{Problem, problem};
use crate::support::text::{approximately, number};

/// What advice must know of the stage, so that following it leads to no other refusal.
pub struct Adviser {
    system: System,
    is_gate: bool,
    /// The `steps`, if they are written.
    steps: Option<usize>,
    /// How to change to the paper's drive.
    pub fourier: String,
}

/// The steps that are needed for the waveform's table to hold every harmonic, and for the simulation not to alias them.
pub fn fewest_steps(request: &Request, system: System) -> usize {
    let harmonics = optimal::highest_harmonic(request);
    harmonics + system.dimension.max(harmonics + 1)
}

impl Adviser {
    /// `written` are those of the stage's fields that only `method: optimal` takes.
    pub fn new(target: &Target, steps: Option<usize>, written: &[&str]) -> Self {
        let system = target.system;
        let mut fourier = "use `method: fourier`".to_owned();
        if !written.is_empty() {
            fourier += &format!(" without `{}`", written.join("` and `"));
        }
        if target
            .ramp
            .as_ref()
            .map_or_else(|| reaches_cutoff(&target.matrix, system.dimension), |ramp| ramp.reaches_cutoff)
        {
            fourier = format!("{}, and {fourier}", Origin::of(target).how_to_cut(system.dimension / 2));
        }
        Self { system, is_gate: target.gate_periods.is_some(), steps, fourier }
    }

    /// How to get from `request` to `remedy`, with the `levels` too if they are new.
    pub fn follow(&self, request: &Request, remedy: &Remedy, has_new_levels: bool) -> String {
        let Remedy { slowdown, request: wanted } = remedy;
        let mut fields = Vec::new();
        if has_new_levels {
            fields.push(format!("`levels: {:?}`", wanted.levels));
        }
        // The default height follows the target, so a weaker target needs its height spelt out.
        if wanted.height != request.height || (*slowdown > 1.0 && wanted.height > 0.0) {
            fields.push(format!("`height: {}`", number(wanted.height)));
        }
        if wanted.resolution != request.resolution {
            fields.push(format!("`resolution: {}`", number(wanted.resolution)));
        }
        if wanted.tolerance != request.tolerance {
            fields.push(format!("`tolerance: {}`", number(wanted.tolerance)));
        }
        let fewest = fewest_steps(wanted, self.system);
        if self.steps.is_some_and(|steps| steps < fewest) {
            fields.push(format!("`steps: {}`", fewest.next_power_of_two()));
        }
        let mut changes = Vec::new();
        if *slowdown > 1.0 && self.is_gate {
            changes.push(format!("multiply the gate's `periods` by {}", number(*slowdown)));
        } else if *slowdown > 1.0 {
            changes.push(format!("divide the target by {0} and run it {0} times as long", number(*slowdown)));
        }
        if !fields.is_empty() {
            changes.push(format!("use {}", fields.join(" with ")));
        }
        changes.join(", and ")
    }

    /// The error for a refusal, with the field to blame.
    pub fn explain(&self, request: &Request, Refusal { cause, remedies }: Refusal) -> (&'static str, Problem) {
        let (height, resolution) = (number(request.height), approximately(request.resolution, 4));
        let (field, reason) = match cause {
            Cause::TooLow => (
                "height",
                format!(
                    "a height of {height} is too low to make this target's damping at a resolution of {resolution}"
                ),
            ),
            Cause::TooCoarse => {
                ("resolution", format!("a resolution of {resolution} is too coarse to tell these levels apart"))
            }
            Cause::TooFine { finest } => (
                "resolution",
                format!("a resolution of {resolution} is finer than the {} that a design can hold", number(finest)),
            ),
            Cause::TooStrong => ("from", "the target is too strong to be made within one period".to_owned()),
            Cause::Infeasible => ("from", "no height and resolution that were tried make this target".to_owned()),
            Cause::TooManyLevels | Cause::Malformed => {
                return (
                    "from",
                    problem!("the target's rates, λ and ω are too extreme to design with"; "use units nearer to 1"),
                );
            }
        };
        let ways: Vec<String> = remedies.iter().map(|remedy| self.follow(request, remedy, false)).collect();
        let help = if ways.is_empty() { self.fourier.clone() } else { ways.join("; or ") };
        (field, problem!("{reason}"; "{help}"))
    }

    /// The warning for a design with these `figures`, where the paper's drive has the mean gauge `paper`.
    pub fn warning(&self, request: &Request, figures: &Figures, shortfall: Shortfall, paper: f64) -> String {
        let (fault, last_resort) = match shortfall {
            Shortfall::Error => (
                format!(
                    "the design stalled at an error of {} in a period, above the `tolerance` of {}, and the best drive \
                     that was found is kept",
                    approximately(figures.error, 2),
                    number(request.tolerance)
                ),
                "Neither a weaker target nor a looser `tolerance` helped".to_owned(),
            ),
            Shortfall::Growth => (
                format!(
                    "`growth` is {}, and could not be kept under {}",
                    approximately(figures.growth, 2),
                    number(request.growth.unwrap_or_default())
                ),
                "Taller and finer spots do not reach that either, so do without `growth`".to_owned(),
            ),
            Shortfall::Gauge(_) => (
                format!(
                    "this drive succeeds less often than the paper's: its mean c is {}, against {}",
                    approximately(figures.mean_gauge, 3),
                    approximately(paper, 3)
                ),
                format!("If success matters more than exactness, {}", self.fourier),
            ),
        };
        let mut warning = match shortfall.remedy(request, figures) {
            Some(remedy) => format!("{fault}. To mend that, {}", self.follow(request, &remedy, false)),
            None => format!("{fault}. {last_resort}"),
        };
        if shortfall != Shortfall::Error
            && let Some(cap) = optimal::height_cap(request).filter(|&cap| request.height >= cap)
        {
            warning += &format!(". The height is already at its cap of {}", approximately(cap, 3));
        }
        warning
    }
}
