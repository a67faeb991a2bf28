//! What may keep a drive, or its simulation, from doing what was meant.

use crate::linalg::{I, Matrix, expm, mul, norm};
use crate::physics::model::{Model, Periodic};
use crate::physics::solvers::{Solver, no_jump};
use crate::physics::synthesis::optimal::levels::restricted;
use crate::physics::synthesis::resolution;
use crate::stages::fields::Loss;
use crate::stages::products::recipe::{DriveRecipe, Form, WavesRecipe};
use crate::stages::products::{Drive, Timed};
use crate::support::text::approximately;

/// Above this ratio of the drive's rates to ω, the paper's example loses more than about 1e-3 of its fidelity.
const WEAK_DRIVE: f64 = 0.15;

/// The share of what its target does in a period by which a simulation may miss a design.
const FOLLOWED: f64 = 1e-3;

pub fn too_strong(recipe: &DriveRecipe, model: &Model) -> Option<String> {
    let DriveRecipe::Synthesised { waves, .. } = recipe else { return None };
    // A target's own parts need no averaging, and an optimal drive does not rely on it.
    let is_plain = |rates: &[Timed; 2]| waves.periods.is_some() || rates.iter().all(Timed::is_constant);
    if matches!(waves.form, Form::Optimal { .. }) || matches!(&waves.form, Form::Levels(rates) if is_plain(rates)) {
        return None;
    }
    let bound = model.harmonics.as_ref().map(|harmonics| harmonics.iter().map(|harmonic| harmonic.size).sum::<f64>());
    if bound.is_some_and(|bound| bound <= WEAK_DRIVE * waves.system.lambda * waves.system.omega()) {
        return None;
    }
    let strength = Some(waves.modulation().strength()).filter(|&strength| strength > WEAK_DRIVE)?;
    Some(format!(
        "the drive is too strong for the rotating-wave approximation: its rates reach {} of ω, and should \
         stay below {WEAK_DRIVE}. Weaken the target and run for more periods",
        approximately(strength, 2)
    ))
}

pub fn too_coarse(recipe: &DriveRecipe, drive: &Drive) -> Option<String> {
    let (system, steps, periods) = (drive.system, drive.steps, drive.periods.unwrap_or(1.0));
    let error = |operator: &Timed, rate: &dyn Periodic| {
        if operator.is_constant() { 0.0 } else { resolution::phase_error(rate, system.period, steps, periods) }
    };
    let error: f64 = match recipe {
        DriveRecipe::Direct { hamiltonian, noise, eta, .. } => {
            error(hamiltonian, hamiltonian) / system.lambda + error(noise, &Loss::new(noise, *eta))
        }
        DriveRecipe::Synthesised { waves: WavesRecipe { form: Form::Levels(rates), .. }, .. } => {
            rates.iter().map(|rate| error(rate, rate)).sum()
        }
        DriveRecipe::Synthesised { waves: WavesRecipe { form: Form::Changing { target, .. }, .. }, .. } => {
            target.parts().iter().map(|rate| error(rate, rate)).sum()
        }
        _ => 0.0,
    };
    (error > resolution::COARSE).then(|| {
        format!(
            "{steps} steps do not follow this drive: they may miss a phase of {} in a period. Raise `steps`, and \
                 check with `sfe converge`",
            approximately(error, 2)
        )
    })
}

/// A design knows no cutoff and no steps, so it shows how well the simulation's do.
pub fn design_not_followed(recipe: &DriveRecipe) -> Option<String> {
    let DriveRecipe::Synthesised { waves, gauge } = recipe else { return None };
    let WavesRecipe { system, steps, parts, form: Form::Optimal { design, .. }, beams: None, .. } = waves else {
        return None;
    };
    let levels = &design.levels;
    let exponent = (restricted(&parts.real, levels) * I + restricted(&parts.imaginary, levels)) * system.period;
    let chosen =
        Matrix::from_shape_fn((system.dimension, levels.len()), |(row, col)| f64::from(row == levels[col]).into());
    let (solver, size) = (Solver::within(recipe.model_on(waves.clock(), None), 0), norm(&chosen));
    let end = no_jump::evolve(&solver, &(&chosen / size), &[0, *steps as u64]).last()?.state;
    let made = end.matrix * (size * (end.log_norm + gauge.mean() * system.period / system.lambda).exp());
    let error = norm(&(mul(&made, &expm(&exponent)) - chosen));
    (error > FOLLOWED * norm(&exponent).min(1.0) + 2.0 * design.error + 1e-9).then(|| {
        format!(
            "with a cutoff of {} and {steps} steps, the simulation misses this design by {} in a period, where the \
             laboratory would miss it by {}. The waveform is not affected. Raise `cutoff` or `steps`; `sfe converge` \
             shows which",
            system.dimension,
            approximately(error, 2),
            approximately(design.error, 2)
        )
    })
}
