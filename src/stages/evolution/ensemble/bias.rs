//! Says where the steps move an ensemble's means by more than half a standard error.

use super::settings::{FEWEST_TO_STOP, Settings};
use crate::engine::Work;
use crate::linalg::{Matrix, largest_entry, norm};
use crate::physics::model::state::{density, expectation};
use crate::physics::solvers::{Bias, Ensemble, Problem, TOLERANCE, lost_by_steps};
use crate::stages::products::sums::Totals;
use crate::support::text::{approximately, number};

/// A bias, the standard error beside it, and of what.
struct Figure {
    bias: f64,
    stderr: f64,
    what: String,
}

/// `means` are the mean states.
pub fn report(
    work: &mut Work,
    settings: &Settings,
    (problem, ensemble): (&Problem, &Ensemble),
    totals: &Totals,
    means: &[Matrix],
) {
    work.solved_by(ensemble.method.name());
    // The variances of a state's entries add up to the purity that the mean has lost.
    let purity = norm(&density(&problem.initial)).powi(2);
    let counts = totals.counts();
    let spread = |sample: usize| ((purity - norm(&means[sample]).powi(2)).max(0.0) / counts[sample] as f64).sqrt();
    // One entry of many has a small part of that spread.
    let negligible = TOLERANCE.max(spread(means.len() - 1) / (4.0 * means[0].nrows() as f64));
    let Some(Bias { mut greatest, states, mut survival }) = ensemble.bias(problem, negligible) else { return };
    let (drive, memory) = (&settings.protocol.drive, problem.model.drive.correlation_time);
    if drive.carrier > 0.0 && memory > 0.0 && settings.has_survival {
        // White noise has stood in for it, but a carrier's kicks take their energy from the noise at a high frequency.
        let frequency = drive.carrier.powi(2) * drive.system.lambda * drive.system.omega() / 2.0;
        let lost = lost_by_steps(memory, settings.steps.schedule.longest_step(), frequency);
        survival = totals.survival().into_iter().map(|(share, _)| share.powf(1.0 - lost) - share).collect();
        greatest = survival.iter().fold(greatest, |greatest, bias| bias.abs().max(greatest));
    }
    work.measured_error(greatest);

    let (mut figures, observed) = (Vec::new(), totals.means());
    // The last few runs that postselection keeps show no spread to compare with.
    let has_spread = |&(sample, _): &(usize, _)| counts[sample] as f64 >= FEWEST_TO_STOP.min(totals.count as f64);
    for (sample, bias) in states.iter().enumerate().filter(has_spread) {
        if largest_entry(bias) > TOLERANCE {
            figures.push(Figure { bias: norm(bias), stderr: spread(sample), what: "the state".to_owned() });
        }
        for (index, (name, operator)) in settings.observables.iter().enumerate() {
            let (operator, (_, stderr)) =
                (operator.whole(problem.times[sample]), observed[sample * settings.observables.len() + index]);
            let bias = expectation(bias, &operator).norm();
            if bias > TOLERANCE * operator.norm_bound() {
                figures.push(Figure { bias, stderr, what: format!("`{name}`") });
            }
        }
    }
    for (bias, (_, stderr)) in survival.iter().zip(totals.survival()).filter(|(bias, _)| bias.abs() > TOLERANCE) {
        figures.push(Figure {
            bias: bias.abs(),
            stderr: stderr.max(1.0 / totals.count as f64),
            what: "the survival".to_owned(),
        });
    }
    let excess = |figure: &Figure| figure.bias / (figure.stderr / 2.0).max(TOLERANCE.min(figure.bias / 2.0));
    let noticeable = figures.iter().filter(|figure| figure.bias > figure.stderr / 2.0);
    if let Some(worst) = noticeable.max_by(|a, b| excess(a).total_cmp(&excess(b))) {
        work.warn(format!(
            "{} steps to a period leave a bias of {} in {}, beside a standard error of {}. Raise `steps` to about {}",
            number(settings.steps.per_period.round()),
            approximately(worst.bias, 2),
            worst.what,
            approximately(worst.stderr, 2),
            approximately(1.5 * settings.steps.per_period * excess(worst).sqrt(), 2)
        ));
    }
}
