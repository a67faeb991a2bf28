//! What to say of a design that is not exact. Each remedy is tried out before it is named.

use super::tables::peaks;
use crate::linalg::{dagger, extremes, mul};
use crate::physics::synthesis::design::{Design, Part, Progress, Request, attempt, greatest_part};
use crate::support::error::Result;
use crate::support::text::{approximately, number};
use std::f64::consts::TAU;

/// A waveform that reaches this share of its limit is held back by it.
const BINDS: f64 = 0.95;

/// The factors on the limits that are tried.
const RAISES: [f64; 3] = [3.0, 10.0, 100.0];

pub fn shortfall(request: &Request, design: &Design, names: &[String], progress: Progress) -> Result<String> {
    let part = greatest_part(request, &design.miss);
    let place = match part {
        Part::Leakage(level) => format!("leakage out of the wanted states, into level {level}"),
        Part::Turning(row, col) => format!("in H_R, at its entry ({row}, {col})"),
        Part::Damping(row, col) => format!("in the damping H_I, at its entry ({row}, {col})"),
    };
    let peaks = peaks(design, request.hardware.lines.iter().map(|line| line.limit));
    let binding: Vec<String> =
        names.iter().zip(peaks).filter(|(_, peak)| *peak > BINDS).map(|(name, _)| format!("`{name}`")).collect();
    let limits = match binding.len() {
        0 => "No limit binds".to_owned(),
        1 => format!("The limit of {} binds", binding[0]),
        _ => format!("The limits of {} bind", binding.join(", ")),
    };
    Ok(format!(
        "this drive is not exact: it misses the target by {} in a cycle, where the tolerance is {}. The best that was found \
         is kept. Most of the error is {place}. {limits}. {}",
        approximately(design.miss.error, 2),
        approximately(request.tolerance, 2),
        remedy(request, design, !binding.is_empty(), part, progress)?
    ))
}

fn remedy(request: &Request, design: &Design, limits_bind: bool, part: Part, progress: Progress) -> Result<String> {
    let can_damp = request.hardware.lines.iter().any(|line| line.is_noise)
        || !request.losses.is_empty()
        || request.checks.is_some();
    if !can_damp && request.damping() > request.tolerance {
        return Ok("Controls alone are unitary, so the damping is out of reach: add a line of `noise`, or make this `from` an \
                   environment with a loss or with `checks`"
            .to_owned());
    }
    let (own, more, most) = (request.harmonics, (2 * request.harmonics).max(4), RAISES[RAISES.len() - 1]);
    let mut nearest: Option<(f64, String)> = None;
    // The change, if it makes the drive exact.
    let mut tried = |factor: f64, harmonics: usize| -> Result<Option<String>> {
        let mut trial = Request { harmonics, ..request.clone() };
        trial.hardware.lines.iter_mut().for_each(|line| line.limit *= factor);
        let limits = (factor > 1.0).then(|| format!("every `limit` {} times as high", number(factor)));
        let harmonics = (harmonics > own).then(|| format!("`harmonics: {more}`"));
        let change = limits.into_iter().chain(harmonics).collect::<Vec<_>>().join(" and ");
        let error = attempt(&trial, 0, progress)?.miss.error;
        if error < nearest.as_ref().map_or(design.miss.error / 3.0, |(least, _)| *least) {
            nearest = Some((error, change.clone()));
        }
        Ok((error <= request.tolerance).then(|| format!("With {change} it is exact")))
    };
    if limits_bind && let Some(mut enough) = tried(most, own)? {
        for &factor in RAISES.iter().rev().skip(1) {
            let Some(less) = tried(factor, own)? else { break };
            enough = less;
        }
        return Ok(format!("{enough}. A weaker target, or a longer cycle, asks less of the lines"));
    }
    for factor in [1.0, most] {
        if let Some(enough) = tried(factor, more)? {
            return Ok(enough);
        }
    }
    let [lowest, highest] =
        extremes(&mul(&dagger(&request.subspace), &mul(&request.hardware.drift, &request.subspace)).into());
    let turns = (highest - lowest) * request.hardware.cycle / TAU;
    Ok(match (nearest, part) {
        (Some((error, change)), _) => format!("With {change} the error falls to {}", approximately(error, 2)),
        (None, _) if turns > more as f64 => format!(
            "The `drift` turns the wanted states {} times in a cycle, and no waveform turns more than {own} times. Write the \
             model in a rotating frame",
            approximately(turns, 3)
        ),
        (None, part) => format!(
            "Neither higher limits nor more `harmonics` help, so that part seems out of reach of these lines: add {}, or \
             choose a smaller `subspace`",
            match part {
                Part::Leakage(_) => "a control that leads back from that level",
                Part::Turning(..) => "a control that has that entry",
                Part::Damping(..) =>
                    "noise that tells those states apart, or a control that turns them into such as it does",
            }
        ),
    })
}
