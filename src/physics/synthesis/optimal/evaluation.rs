//! The figures of a design that is not played exactly as it was made, as when a few beams stand for its lattice. With
//! `K` the exact propagator of one period under `V₊ − iV₋`, in which the gauge is only a factor,
//!
//! ```text
//! error = ‖K·exp(iH_T T) − P‖
//! ```

use super::correction::undone;
use super::growth;
use super::problem::Problem;
use super::propagator::{Propagator, Waveform};
use super::request::{Design, Figures, Request};
use super::spots::{Spots, peak};
use super::synthesiser::set_block;
use crate::linalg::{C64, RealMatrix, identity, norm};
use crate::physics::synthesis::cavity::Potential;
use ndarray::Axis;
use std::f64::consts::{PI, TAU};

/// The step in `u` of a central difference. It leaves slopes within 1e-6, and they enter only Chin's small term.
const DIFFERENCE: f64 = 1e-5;

/// The figures of the potentials `V₊` and `V₋` that stand for those of `design`, under a gauge whose mean is `mean_gauge`.
pub fn evaluate(request: &Request, design: &Design, potentials: [&dyn Potential; 2], mean_gauge: f64) -> Figures {
    let omega = TAU / request.period;
    let energy = request.lambda * omega;
    let problem = Problem::new(request);
    let problem = Problem { harmonic: problem.harmonic.max(design.harmonic), ..problem };
    let like = Waveform { hamiltonian: design.hamiltonian.clone(), damping: design.damping.clone() };
    let propagator = Propagator::unbounded(&problem, &like, 1);

    let (us, thetas) = propagator.mesh();
    let samples = potentials.map(|potential| {
        let at = |shift: f64| {
            let us: Vec<f64> = us.iter().map(|u| u + shift).collect();
            (sampled(potential, &us, &thetas) - potential.offset(0.0)) / energy
        };
        [at(0.0), (at(DIFFERENCE) - at(-DIFFERENCE)) / (2.0 * DIFFERENCE)]
    });
    // The gauge is put in, and the target's multiple of the identity taken out, as in the design's own propagator.
    let far_damping = (potentials[1].offset(0.0) + mean_gauge) / energy;
    let kicks = propagator.sampled_kicks(samples, potentials[0].offset(0.0) / energy - problem.shift.re, far_damping);
    let decay = mean_gauge / energy - problem.shift.im;

    let (mut defect, lost) = undone(&problem, propagator.evolve(&kicks, &problem.levels, 2));
    let factor = (-TAU * decay).exp();
    let block = defect.select(Axis(0), &problem.levels) - identity(problem.levels.len()) * C64::from(factor);
    set_block(&mut defect, &problem.levels, &block);
    // The gauge is −min V₋, so the height of V₋ + c is the span of V₋.
    let (height, span) =
        (greatest_span(potentials[1], &design.damping), greatest_span(potentials[0], &design.hamiltonian));
    Figures {
        error: norm(&defect).hypot(lost) / factor,
        height,
        span,
        growth: growth::under(&problem, &propagator, &kicks, far_damping, decay) * omega,
        mean_gauge,
    }
}

/// One row to each θ, and one column to each `u`.
fn sampled(potential: &dyn Potential, us: &[f64], thetas: &[f64]) -> RealMatrix {
    let values = potential.values(&us.iter().map(|u| u * potential.lambda().sqrt()).collect::<Vec<_>>());
    let entries = thetas.iter().flat_map(|&theta| values(theta)).collect();
    RealMatrix::from_shape_vec((thetas.len(), us.len()), entries).expect("one row to each angle")
}

/// The greatest difference between two places at one time, of a potential that stands for `spots`.
fn greatest_span(potential: &dyn Potential, spots: &Spots) -> f64 {
    // Sixteen samples to the shortest wave and eight to the quickest, from which a parabola finds each peak.
    let spacing = TAU / 16.0 / potential.bandwidth().min(spots.bandwidth());
    let angles = (4 * spots.harmonics.last().unwrap_or(&0)).max(256);
    let half = (potential.turning_point().min(spots.reach()) / spacing).ceil() as i64 + 1;
    let us: Vec<f64> = (-half..=half).map(|index| index as f64 * spacing).collect();
    let thetas: Vec<f64> = (0..angles + 3).map(|index| (index as f64 - 1.0) * PI / angles as f64).collect();
    let mut spans = Vec::new();
    for row in sampled(potential, &us, &thetas).rows() {
        spans.push(peak(&row.to_vec()) + peak(&(-&row).to_vec()));
    }
    peak(&spans)
}
