//! Whether an operator has the system's period. Its structure tells if it can; otherwise it is compared with its first
//! period on a mesh that misses no pulse, for as long as it is played.

use crate::physics::synthesis::resolution::scattered;
use crate::pipeline::expr::{Signals, periods_to_repeat};
use crate::stages::Resolver;
use crate::stages::products::{Drive, Timed, Written};
use crate::support::error::{Result, bail};
use crate::support::text::{approximately, number};

/// Of the operator's size.
const TOLERANCE: f64 = 1e-6;

/// Times at multiples of the golden ratio are added to every mesh, for what has no narrow feature.
const SPREAD: u32 = 16;

impl Resolver<'_> {
    /// Checks what can be known of a drive's operator before anything says how long it is played.
    pub(super) fn check_periodic(&mut self, written: &Written) -> Result<()> {
        match periods_to_repeat(&written.operator.term, written.operator.system.period) {
            Some(1) => Ok(()),
            known => self.compare_periods(written, known.unwrap_or(2) as f64),
        }
    }

    /// Checks that a drive does repeat its first period for so many periods.
    pub fn check_repeats(&mut self, drive: &Drive, periods: f64, field: &str) -> Result<()> {
        for written in drive.written.iter().filter(|_| drive.periods.is_none()) {
            if periods > 2.0 && periods_to_repeat(&written.operator.term, drive.system.period).is_none() {
                let context = format!("the drive's `{}`, within these {} periods", written.field, number(periods));
                self.compare_periods(written, periods)
                    .map_err(|problem| problem.within(context).at(self.place_of(field)))?;
            }
        }
        Ok(())
    }

    fn compare_periods(&mut self, written: &Written, periods: f64) -> Result<()> {
        let (operator, period) = (&written.operator, written.operator.system.period);
        let signals = Signals::of(&operator.term);
        let first: Vec<(f64, f64)> = signals.mesh(period).cells().chain(spread(period, period)).collect();
        let whole = signals.aperiodic(period).mesh(periods * period);
        if !whole.is_complete {
            self.warn(format!(
                "`{}` has too many features to confirm that it repeats for {} periods, and its first period is played \
                 throughout. Write it with sines and cosines of whole multiples of 2*pi/T",
                written.field,
                number(periods)
            ));
        }
        // A feature of the first period must come again, and no other may.
        let mut later: Vec<(f64, f64)> = whole.cells().chain(spread(periods * period, period)).collect();
        for shift in [1.0, periods.ceil() - 1.0] {
            later.extend(first.iter().map(|(t, width)| (t + shift * period, *width)));
        }
        later.retain(|(t, _)| (period..periods * period).contains(t));
        later.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.charge((first.len() + 2 * later.len()) as f64 * written.work)?;

        let size_at = |t: f64| operator.padded(t).map_or(0.0, |value| operator.compact(&value).largest_entry());
        let mean_size = first.iter().map(|(t, width)| size_at(*t) * width / period).sum::<f64>();
        let mut worst: Option<(f64, f64)> = None;
        for (t, width) in later {
            let gap = gap(operator, t)?;
            // Right at a jump, the rounding of t decides the side. So a narrow cell counts for less.
            let weight = (64.0 * width / period).min(1.0);
            if gap * weight > TOLERANCE * mean_size + written.negligible
                && worst.is_none_or(|(most, _)| gap > 2.0 * most)
            {
                worst = Some((gap, t));
            }
        }
        if let Some((gap, t)) = worst {
            bail!("this is not periodic: at t = {} it differs by {} from its value at t = {}, and the system's period is {}",
                  approximately(t, 4), approximately(gap, 3), approximately(t % period, 4), approximately(period, 6);
                  "use whole multiples of the frequency 2*pi/T, or set the system's `period` or `omega`; for a single \
                   pulse or a ramp, give the drive or its target a length in `periods`");
        }
        Ok(())
    }
}

/// Times before `end`, each with the width of a cell.
fn spread(end: f64, period: f64) -> impl Iterator<Item = (f64, f64)> {
    scattered(SPREAD).map(move |share| (share * end, period / f64::from(SPREAD)))
}

/// Between the operator and what is played in its place.
fn gap(operator: &Timed, t: f64) -> Result<f64> {
    // At a pole or a 0/0 in the first period, there is nothing to compare with.
    let Ok(protocol) = operator.padded(t % operator.system.period) else { return Ok(0.0) };
    Ok(operator.compact(&operator.padded(t)?.plus(&protocol.map(|z| -z))).largest_entry())
}
