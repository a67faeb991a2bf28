//! What may keep a drive, or its simulation, from doing what was meant.

use crate::linalg::{I, Matrix, expm, mul, norm};
use crate::physics::model::Model;
use crate::physics::solvers::{Equation, Method, Problem, Steps, mean_gauge, solve};
use crate::physics::synthesis::optimal::levels::restricted;
use crate::stages::products::Timed;
use crate::stages::products::recipe::{DriveRecipe, Form, WavesRecipe};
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

/// A design knows no cutoff and no steps, so it shows how well the simulation's do.
pub fn design_not_followed(recipe: &DriveRecipe, model: &Model) -> Option<String> {
    let DriveRecipe::Synthesised { waves, .. } = recipe else { return None };
    let WavesRecipe { system, steps, parts, form: Form::Optimal { design, .. }, beams: None, .. } = waves else {
        return None;
    };
    let levels = &design.levels;
    let exponent = (restricted(&parts.real, levels) * I + restricted(&parts.imaginary, levels)) * system.period;
    let chosen =
        Matrix::from_shape_fn((system.dimension, levels.len()), |(row, col)| f64::from(row == levels[col]).into());
    let problem = Problem::new(model.clone(), Equation::Propagator, &chosen / norm(&chosen), [system.period]);
    let solution = solve(&Problem { steps: Steps::Written, tolerance: f64::INFINITY, ..problem }, Method::Auto).ok()?;
    let end = &solution.last().state;
    let made = &end.matrix * (norm(&chosen) * (end.log_norm + mean_gauge(model) * system.period / system.lambda).exp());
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
