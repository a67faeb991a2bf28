//! Long orthonormal vectors, as Krylov methods build them. Work on them goes in stretches that do not depend on the
//! threads, so neither do its last bits.

use super::lines::{add_multiples, overlap};
use super::{C64, Matrix, ZERO, column};
use rayon::prelude::*;

/// Entries of a vector that stay in the nearest cache, and stretches that are worth another thread.
const STRETCH: usize = 1 << 10;
const SHARE: usize = 16;

#[derive(Default)]
pub struct Basis(pub Vec<Matrix>);

fn entries(vector: &Matrix) -> &[C64] {
    vector.as_slice().expect("the standard layout")
}

/// Of a vector whose entries neither under- nor overflow when squared.
pub fn length(vector: &Matrix) -> f64 {
    overlap(entries(vector), entries(vector)).re.sqrt()
}

fn overlaps(basis: &[Matrix], vector: &Matrix) -> Vec<C64> {
    let of_stretch = |(index, stretch): (usize, &[C64])| -> Vec<C64> {
        basis.iter().map(|own| overlap(&entries(own)[index * STRETCH..][..stretch.len()], stretch)).collect()
    };
    let parts: Vec<_> = entries(vector).par_chunks(STRETCH).enumerate().with_min_len(SHARE).map(of_stretch).collect();
    (0..basis.len()).map(|own| parts.iter().map(|part| part[own]).sum()).collect()
}

fn add_combination(basis: &[Matrix], weights: &[C64], vector: &mut Matrix) {
    let stretches = vector.as_slice_mut().expect("the standard layout").par_chunks_mut(STRETCH);
    stretches.enumerate().with_min_len(SHARE).for_each(|(index, stretch)| {
        let terms = basis.iter().zip(weights).map(|(own, &weight)| (&entries(own)[index * STRETCH..], weight));
        add_multiples(stretch, &terms.collect::<Vec<_>>());
    });
}

impl Basis {
    /// Of each with this vector.
    pub fn overlaps(&self, vector: &Matrix) -> Vec<C64> {
        overlaps(&self.0, vector)
    }

    /// Of its first vectors.
    pub fn combination(&self, weights: &[C64]) -> Matrix {
        let mut sum = column(bytemuck::zeroed_vec(self.0[0].len()));
        add_combination(&self.0, weights, &mut sum);
        sum
    }

    /// Replaces its vectors from the number `first` on by so many combinations of them, which are the columns of `turn`.
    pub fn turn(&mut self, first: usize, turn: &Matrix, count: usize) {
        let mut stretches: Vec<Vec<&mut [C64]>> = (0..self.0[0].len().div_ceil(STRETCH)).map(|_| Vec::new()).collect();
        for vector in &mut self.0[first..] {
            let own = vector.as_slice_mut().expect("the standard layout").chunks_mut(STRETCH);
            stretches.iter_mut().zip(own).for_each(|(stretches, own)| stretches.push(own));
        }
        stretches.into_par_iter().with_min_len(SHARE).for_each(|mut own| {
            let mut sums = vec![ZERO; count * own[0].len()];
            for (sum, weights) in sums.chunks_mut(own[0].len()).zip(turn.columns()) {
                add_multiples(
                    sum,
                    &own.iter().map(|stretch| &**stretch).zip(weights.iter().copied()).collect::<Vec<_>>(),
                );
            }
            sums.chunks(own[0].len()).zip(&mut own).for_each(|(sum, stretch)| stretch.copy_from_slice(sum));
        });
        self.0.truncate(first + count);
    }

    /// Adds the direction of what is new in a vector. Returns its overlaps with all, that one included. The last is 0 if
    /// nothing but rounding is new.
    pub fn extend(&mut self, mut vector: Matrix) -> Vec<C64> {
        let (mut all, first) = (vec![ZERO; self.0.len()], length(&vector));
        let mut left = first;
        // A pass that cancels much of the vector magnifies what rounding leaves of the others, and so needs another. Most
        // of a Krylov vector lies along the last two, which are cheap to take first.
        for skipped in [self.0.len().saturating_sub(2), 0, 0, 0] {
            let (overlaps, before) = (overlaps(&self.0[skipped..], &vector), left);
            add_combination(&self.0[skipped..], &overlaps.iter().map(|z| -z).collect::<Vec<_>>(), &mut vector);
            all[skipped..].iter_mut().zip(overlaps).for_each(|(sum, overlap)| *sum += overlap);
            left = length(&vector);
            if skipped == 0 && left > 0.7 * before {
                break;
            }
        }
        let left = if left > 8.0 * f64::EPSILON * first { left } else { 0.0 };
        self.0.push(vector * if left > 0.0 { 1.0 / left } else { 0.0 });
        all.push(left.into());
        all
    }
}
