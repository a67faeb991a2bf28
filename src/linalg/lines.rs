//! Sums of long complex vectors, a *line* of eight entries at a time. That is two registers of the widest processors.

use super::C64;
use super::kernel::vectorised;

pub const ENTRIES: usize = 8;
const LINE: usize = 2 * ENTRIES;

pub type Line = [f64; LINE];

/// Vectors that are added in one pass.
const TOGETHER: usize = 6;

#[inline(always)]
pub fn line(entries: &[C64], first: usize) -> &Line {
    bytemuck::cast_ref::<[C64; ENTRIES], _>(entries[first..].first_chunk().expect("a whole line"))
}

/// `real + i·imaginary`, where both are sums with real weights.
#[derive(Clone, Copy)]
pub struct Sums {
    pub real: Line,
    pub imaginary: Line,
}

#[inline(always)]
pub fn add_scaled(sum: &mut Line, line: &Line, weight: f64) {
    for lane in 0..LINE {
        sum[lane] += line[lane] * weight;
    }
}

impl Sums {
    #[inline(always)]
    pub fn total(self) -> [C64; ENTRIES] {
        let mut total = self.real;
        for (lane, total) in total.iter_mut().enumerate() {
            *total += self.imaginary[lane ^ 1] * if lane.is_multiple_of(2) { -1.0 } else { 1.0 };
        }
        bytemuck::cast(total)
    }
}

/// `to += Σ weight·from`. Each `from` is at least as long.
pub fn add_multiples(to: &mut [C64], terms: &[(&[C64], C64)]) {
    scale_and_add(to, 1.0, terms);
}

/// `to ← keep·to + Σ weight·from`, with at least one term unless `keep` is 1.
pub fn scale_and_add(to: &mut [C64], keep: f64, terms: &[(&[C64], C64)]) {
    let (lines, rest) = to.as_chunks_mut::<ENTRIES>();
    for (pass, terms) in terms.chunks(TOGETHER).enumerate() {
        vectorised(
            #[inline(always)]
            || {
                for (index, to) in lines.iter_mut().enumerate() {
                    let mut sums = Sums { real: [0.0; LINE], imaginary: [0.0; LINE] };
                    add_scaled(&mut sums.real, line(to, 0), if pass == 0 { keep } else { 1.0 });
                    for (from, weight) in terms {
                        add_scaled(&mut sums.real, line(from, index * ENTRIES), weight.re);
                        add_scaled(&mut sums.imaginary, line(from, index * ENTRIES), weight.im);
                    }
                    *to = sums.total();
                }
            },
        );
    }
    for (index, to) in rest.iter_mut().enumerate() {
        *to = *to * keep + terms.iter().map(|(from, weight)| from[lines.len() * ENTRIES + index] * weight).sum::<C64>();
    }
}

/// `a†b`
pub fn overlap(a: &[C64], b: &[C64]) -> C64 {
    let ((lines, rest), (others, more)) = (a.as_chunks::<ENTRIES>(), b.as_chunks::<ENTRIES>());
    let (same, crossed) = vectorised(
        #[inline(always)]
        || {
            // Sums side by side do not wait for one another.
            let (mut same, mut crossed) = ([0.0; LINE], [0.0; LINE]);
            for (a, b) in lines.iter().zip(others) {
                let (a, b): (&Line, &Line) = (bytemuck::cast_ref(a), bytemuck::cast_ref(b));
                for lane in 0..LINE {
                    same[lane] += a[lane] * b[lane];
                }
                for lane in 0..LINE {
                    crossed[lane] += a[lane] * b[lane ^ 1];
                }
            }
            (same, crossed)
        },
    );
    let sum = C64::new(same.iter().sum(), crossed.chunks(2).map(|pair| pair[0] - pair[1]).sum());
    sum + rest.iter().zip(more).map(|(a, b)| a.conj() * b).sum::<C64>()
}
