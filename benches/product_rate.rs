//! Prints the best rate, in GFLOP/s, of faer's complex product of a 30×30 matrix with a batch of states.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par, c64};
use std::hint::black_box;
use std::time::Instant;

const SIZE: usize = 30;

fn rate(batch: usize, is_transposed: bool) -> f64 {
    let matrix = Mat::from_fn(SIZE, SIZE, |row, col| c64::cis((row * col) as f64));
    let (rows, cols) = if is_transposed { (batch, SIZE) } else { (SIZE, batch) };
    let states = Mat::from_fn(rows, cols, |row, col| c64::cis((row + col) as f64));
    let mut out = states.clone();
    let (left, right) = if is_transposed { (&states, &matrix) } else { (&matrix, &states) };
    let (repeats, started) = (1_000_000 / batch, Instant::now());
    for _ in 0..repeats {
        matmul(black_box(&mut out), Accum::Replace, black_box(left), black_box(right), c64::ONE, Par::Seq);
    }
    (8 * SIZE * SIZE * batch * repeats) as f64 / started.elapsed().as_secs_f64() / 1e9
}

fn main() {
    let rates = [64, 128, 256, 1024].into_iter().flat_map(|batch| [rate(batch, false), rate(batch, true)]);
    println!("{:.1}", rates.fold(0.0, f64::max));
}
