//! The field `carrier`, and what is said of one that is too coarse or too fine.

use crate::physics::model::Model;
use crate::physics::synthesis::cavity::carrier::Kicks;
use crate::pipeline::{Expr, Grid};
use crate::stages::Resolver;
use crate::stages::products::recipe::DriveRecipe;
use crate::stages::products::{Drive, Gauged};
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, number, rounded};
use std::f64::consts::TAU;

/// The share of the jumps that may stay within the levels. A run has some ten jumps to miss, so this costs an infidelity
/// of a few 1e-3, which is less than pairs of jumps cost the paper's example.
const HIDDEN: f64 = 1e-3;

/// The share of the jumps that may reach beyond the cutoff, or beyond what a table's grid holds.
const BEYOND: f64 = 1e-3;

/// The fewest points of a table to a wavelength of the carrier.
const POINTS_TO_A_WAVE: f64 = 4.0;

/// In steps of this `K√λ`, and up to that, a carrier is sought that works.
const STEP: f64 = 0.5;
const FINEST_SOUGHT: f64 = 40.0;

pub fn resolve(r: &mut Resolver, written: Option<Expr>, Gauged(waves, rule): &Gauged) -> Result<f64> {
    let carrier = written.map_or(Ok(waves.carrier), |expr| r.carrier(expr, waves.target.system))?;
    let problem = if waves.chosen.is_some() && carrier != waves.carrier {
        problem!("`carrier` is {}, but this optimal drive was designed for {}", number(carrier), number(waves.carrier);
                 "give the `carrier` to the `modulate` stage, which corrects the design for it, and leave it out here")
    } else if carrier > 0.0 && !rule.is_playable {
        problem!("a carrier multiplies √(V₋ + c) at every x, but the `spectrum` gauge lets V₋ + c dip below zero";
                 "use the gauge `method: potential`")
    } else {
        return Ok(carrier);
    };
    Err(problem.at(r.place_of("carrier")))
}

pub fn warnings(drive: &Drive, recipe: &DriveRecipe, model: &Model) -> Vec<String> {
    let DriveRecipe::Synthesised { waves, carrier, .. } = recipe else { return Vec::new() };
    if *carrier == 0.0 {
        return Vec::new();
    }
    let (system, modulation, mut warnings) = (drive.system, waves.modulation(), Vec::new());
    let (length, damping) = (system.lambda.sqrt(), modulation.damping.potential().expect("a cavity"));
    let (own, gauge) = (carrier * length, |t: f64| model.drive.gauge(t));
    let kicks = Kicks::new(damping, gauge, (system, model.clock.span), &drive.own_levels(), own.max(FINEST_SOUGHT));
    let Some(kicks) = kicks else { return warnings };
    let (width, hidden) = (kicks.width(BEYOND), kicks.hidden(own));
    let cutoff = |carrier: f64| (kicks.cutoff_for(carrier + width) / 10.0).ceil() * 10.0;
    let is_held = |carrier: f64| kicks.cutoff_for(carrier + width) <= system.dimension as f64;
    // A very coarse carrier may hide few jumps by a symmetry, so the search comes from above.
    let sought = (1..=(FINEST_SOUGHT / STEP) as u32).rev().map(|steps| f64::from(steps) * STEP);
    let coarsest = sought.take_while(|&carrier| kicks.hidden(carrier) <= HIDDEN).last();
    let shown = |carrier: f64| number(rounded(carrier / length, 3));

    if hidden > HIDDEN {
        let advice = match coarsest {
            Some(enough) if is_held(enough) => format!("Use `carrier: {}`", shown(enough)),
            Some(enough) => format!("Use `carrier: {}` with `cutoff: {}`", shown(enough), cutoff(enough)),
            None => "Give the gauge a `margin`, which rounds the corners of the noise".to_owned(),
        };
        warnings.push(format!(
            "the carrier is too coarse: a share of {} of the jumps goes missing, or stays within the target's levels, where \
             no check can see them. {advice}",
            approximately(hidden, 2)
        ));
    }
    if !is_held(own) {
        let lower = coarsest.filter(|&enough| is_held(enough) && enough < own);
        warnings.push(format!(
            "the carrier is too fine for a cutoff of {}: its kicks reach beyond that, so the simulation may be far off. The \
             waveform is not affected. Use `cutoff: {}`{}",
            system.dimension,
            cutoff(own),
            lower.map_or(String::new(), |enough| format!(", or `carrier: {}`", shown(enough)))
        ));
    }
    let highest = (own + width).max(own * POINTS_TO_A_WAVE / 2.0) / length;
    warnings.extend(waves.grid().and_then(|grid| too_fine_for(grid, TAU / 2.0 / highest)));
    warnings
}

/// If its positions lie further apart than this.
fn too_fine_for(Grid { from, to, points }: Grid, spacing: f64) -> Option<String> {
    let needed = ((to - from).abs() / spacing / 2.0).ceil() * 2.0 + 1.0;
    (points > 1 && (points as f64) < needed).then(|| {
        format!(
            "the carrier is too fine for the table `waveform`, whose {points} positions cannot hold its waves. The \
             simulation is not affected. Give the modulate stage `x: {{from: {}, to: {}, points: {needed}}}`",
            number(from),
            number(to)
        )
    })
}
