//! Noise trajectories: each step is the unitary `B·exp(−i s ΔW)·A`, with `ΔW ~ N(0, Δt)`.

use super::phases::{STRIP, combined, kick};
use super::{Probes, Tally, streams};
use crate::linalg::kernel::{Aligned, LINE, Product, vectorised};
use crate::linalg::{C64, Columns, Matrix, mul};
use crate::physics::solvers::stepper::Stepper;
use rand::RngExt;
use std::ops::Range;

/// Columns advanced together: enough to hide the cost of fetching a step, and few enough to stay in the cache.
const COLUMNS: usize = 512;

pub fn run(stepper: &Stepper, probes: &Probes, initial: &Matrix, seed: u64, trajectories: Range<u64>) -> Tally {
    let mut tally = Tally::new(probes, initial.nrows(), trajectories.clone());
    propagate(stepper, initial, seed, trajectories, &probes.positions, |sample, first, states| {
        tally.record(probes, sample, (states, initial.ncols()), |_| 1.0, |state| std::iter::once(first + state as u64));
    });
    tally.in_levels(stepper, probes)
}

/// Advances the columns of `initial` under each trajectory's noise, a batch at a time. At each position, `visit` gets
/// the sample's number, the batch's first trajectory, and each trajectory's columns in the step's basis.
pub fn propagate(
    stepper: &Stepper,
    initial: &Matrix,
    seed: u64,
    trajectories: Range<u64>,
    positions: &[u64],
    mut visit: impl FnMut(usize, u64, &Columns),
) {
    let (size, rank) = initial.dim();
    let start = mul(stepper.frame(0), initial);
    let deviation = stepper.drive.dt().sqrt();
    // A step that must be computed anew is worth sharing among all.
    let batch = if stepper.stores_every_step() { COLUMNS.div_ceil(rank) as u64 } else { trajectories.end };
    let mut cursor = stepper.cursor();
    let (plane, half) = (size * STRIP, Columns::zeros(size, 0).half());
    let (mut kicked, mut parts_summed) = (Aligned::zeros(3 * plane), Aligned::zeros(size * half));
    for first in trajectories.clone().step_by(batch as usize) {
        let mut streams: Vec<_> = (first..trajectories.end.min(first + batch)).map(streams(seed)).collect();
        let mut states = Columns::zeros(size, streams.len() * rank);
        let mut increments = vec![0.0; states.count().next_multiple_of(STRIP)];
        // Each strip holds the three products that its states are combined from.
        let mut strips = Aligned::zeros(3 * size * increments.len());
        for (col, level) in (0..states.count()).flat_map(|col| (0..size).map(move |level| (col, level))) {
            let (place, C64 { re, im }) =
                (col / STRIP * 3 * plane + level * STRIP + col % STRIP, start[[level, col % rank]]);
            (strips[place], strips[place + 2 * plane]) = (re, re + im);
        }
        let mut now = 0;
        for (sample, &position) in positions.iter().enumerate() {
            for phase in (now..position).map(|position| stepper.phase(position)) {
                let step = cursor.step(phase);
                let draws =
                    streams.iter_mut().map(|stream| deviation * stream.sample::<f64, _>(rand_distr::StandardNormal));
                match rank {
                    1 => increments.iter_mut().zip(draws).for_each(|(increment, draw)| *increment = draw),
                    _ => increments.chunks_exact_mut(rank).zip(draws).for_each(|(columns, draw)| columns.fill(draw)),
                }
                let transfer = &step.transfer.floats[..];
                sum_parts(&mut parts_summed, transfer, half);
                let factors = [(transfer, 2 * half), (&transfer[half..], 2 * half), (&parts_summed[..], half)];
                for (strip, increments) in strips.chunks_exact_mut(3 * plane).zip(increments.as_chunks().0) {
                    kick(&mut kicked, strip, &step.strengths, increments);
                    for ((out, right), left) in
                        strip.chunks_exact_mut(plane).zip(kicked.chunks_exact(plane)).zip(factors)
                    {
                        Product {
                            left,
                            is_transposed: true,
                            right: (right, STRIP),
                            rows: size,
                            inner: size,
                            cols: STRIP,
                        }
                        .write(out);
                    }
                }
            }
            now = position;
            gather(&mut states, &strips);
            visit(sample, first, &states);
        }
    }
}

/// `W_r + W_i`
fn sum_parts(sums: &mut [f64], transfer: &[f64], half: usize) {
    vectorised(
        #[inline(always)]
        || {
            let lines = half / LINE;
            for (sums, column) in sums
                .as_chunks_mut::<LINE>()
                .0
                .chunks_exact_mut(lines)
                .zip(transfer.as_chunks::<LINE>().0.chunks_exact(2 * lines))
            {
                (0..lines).for_each(|line| {
                    sums[line] = std::array::from_fn(|lane| column[line][lane] + column[lines + line][lane])
                });
            }
        },
    );
}

fn gather(states: &mut Columns, strips: &[f64]) {
    let (size, half) = (states.size, states.half());
    for (columns, strip) in
        states.floats.chunks_mut(2 * half * STRIP).zip(strips.as_chunks::<STRIP>().0.chunks_exact(3 * size))
    {
        for level in 0..size {
            let [first, second, third] = [0, 1, 2].map(|plane| &strip[plane * size + level]);
            for (col, column) in (0..STRIP).zip(columns.chunks_exact_mut(2 * half)) {
                (column[level], column[half + level]) = combined([first[col], second[col], third[col]]);
            }
        }
    }
}
