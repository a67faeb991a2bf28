//! Noise trajectories: each step is the unitary `B·exp(−i s ΔW)·A`, with `ΔW ~ N(0, Δt)`.

use super::phases::{Planes, kick};
use super::{Probes, Tally, streams};
use crate::linalg::{Matrix, RealMatrix, mul, set_product};
use crate::physics::stepper::Stepper;
use ndarray::Zip;
use rand::RngExt;
use std::ops::Range;

/// Columns advanced together: enough to hide the cost of fetching a step, and few enough to stay in the cache.
const COLUMNS: usize = 256;

pub fn run(stepper: &Stepper, probes: &Probes, initial: &Matrix, seed: u64, trajectories: Range<u64>) -> Tally {
    let mut tally = Tally::new(probes, initial.nrows(), trajectories.clone());
    propagate(stepper, initial, seed, trajectories, &probes.positions, |sample, members, parts| {
        let kept = |state: usize| std::iter::once(members.start + state as u64);
        tally.record(probes, sample, (parts, initial.ncols()), |_| 1.0, kept);
    });
    tally.in_levels(stepper, probes)
}

/// Advances the columns of `initial` under each trajectory's noise, a batch at a time. At each position, `visit` gets
/// the sample's number, the batch's trajectories, and the real and imaginary parts of their columns in the step's basis.
pub fn propagate(
    stepper: &Stepper,
    initial: &Matrix,
    seed: u64,
    trajectories: Range<u64>,
    positions: &[u64],
    mut visit: impl FnMut(usize, &Range<u64>, [&RealMatrix; 2]),
) {
    let (size, rank) = initial.dim();
    let start = mul(stepper.frame(0), initial);
    let deviation = stepper.drive.dt().sqrt();
    // A step that must be computed anew is worth sharing among all.
    let batch = if stepper.stores_every_step() { COLUMNS.div_ceil(rank) as u64 } else { trajectories.end };
    let mut cursor = stepper.cursor();
    let mut transfer: Planes = std::array::from_fn(|_| RealMatrix::zeros((size, size)));
    for first in trajectories.clone().step_by(batch as usize) {
        let members = first..trajectories.end.min(first + batch);
        let mut streams: Vec<_> = members.clone().map(streams(seed)).collect();
        let mut increments = vec![0.0; streams.len() * rank];
        let plane = |part: fn(f64, f64) -> f64| {
            RealMatrix::from_shape_fn((size, increments.len()), |(row, col)| {
                part(start[[row, col % rank]].re, start[[row, col % rank]].im)
            })
        };
        let mut planes: Planes = [plane(|re, _| re), plane(|_, _| 0.0), plane(|re, im| re + im)];
        let mut products = planes.clone();
        let mut now = 0;
        for (sample, &position) in positions.iter().enumerate() {
            for phase in (now..position).map(|position| stepper.phase(position)) {
                let step = cursor.step(phase);
                for (stream, columns) in streams.iter_mut().zip(increments.chunks_exact_mut(rank)) {
                    columns.fill(deviation * stream.sample::<f64, _>(rand_distr::StandardNormal));
                }
                kick(&mut planes, &step.strengths, &increments);
                let [re, im, sum] = &mut transfer;
                Zip::from(re).and(im).and(sum).and(&step.transfer).for_each(|re, im, sum, w| {
                    (*re, *im, *sum) = (w.re, w.im, w.re + w.im);
                });
                for ((product, transfer), plane) in products.iter_mut().zip(&transfer).zip(&planes) {
                    set_product(product, transfer.view(), plane.view());
                }
                std::mem::swap(&mut planes, &mut products);
            }
            now = position;
            let [re, im, _] = &mut products;
            Zip::from(&mut *re)
                .and(&mut *im)
                .and(&planes[0])
                .and(&planes[1])
                .and(&planes[2])
                .for_each(|re, im, first, second, third| (*re, *im) = (first - second, third - first - second));
            visit(sample, &members, [re, im]);
        }
    }
}
