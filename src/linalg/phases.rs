//! Turning the entries of a strip through small angles, by a series that vectorises.

use super::kernel::vectorised;

/// Columns whose entries lie side by side, four of the widest vectors across.
pub const STRIP: usize = 32;

pub type Row = [f64; STRIP];

/// `±1/n!` for every second order from `first`, with the highest first.
const fn series<const TERMS: usize>(first: usize) -> [f64; TERMS] {
    let mut terms = [1.0; TERMS];
    let mut index = 1;
    while index < TERMS {
        let order = (first + 2 * index) as f64;
        terms[TERMS - 1 - index] = -terms[TERMS - index] / (order * (order - 1.0));
        index += 1;
    }
    terms
}

/// Exact to rounding with 6 terms up to an angle of 0.25, and with 9 up to 1.
#[inline(always)]
fn small_sin_cos<const TERMS: usize>(angle: f64) -> (f64, f64) {
    let square = angle * angle;
    let (sines, cosines) = const { (series::<TERMS>(1), series::<TERMS>(0)) };
    let (mut sin, mut cos) = (sines[0], cosines[0]);
    for index in 1..TERMS {
        (sin, cos) = (sin.mul_add(square, sines[index]), cos.mul_add(square, cosines[index]));
    }
    (angle * sin, cos)
}

/// A state from the three real products of Gauss's complex multiplication: `W_r·x`, `W_i·y` and `(W_r + W_i)(x + y)`.
#[inline(always)]
pub fn combined([first, second, third]: [f64; 3]) -> (f64, f64) {
    (first - second, third - first - second)
}

/// Combines three planes of `products` into states, multiplies level `j` of column `b` by `exp(−i·strengths_j·increments_b)`, and
/// writes the planes `x`, `y` and `x + y` that the next products need.
pub fn kick(planes: &mut [f64], products: &[f64], strengths: &[f64], increments: &Row) {
    let size = strengths.len();
    let (products, planes) = (products.as_chunks::<STRIP>().0, planes.as_chunks_mut::<STRIP>().0);
    vectorised(
        #[inline(always)]
        || {
            let widest = increments.iter().map(|increment| increment.abs().to_bits()).max().map_or(0.0, f64::from_bits);
            for (level, strength) in strengths.iter().enumerate() {
                let from = [&products[level], &products[size + level], &products[2 * size + level]];
                let [x, y, sum] =
                    planes.get_disjoint_mut([level, size + level, 2 * size + level]).expect("three planes");
                match strength.abs() * widest {
                    ..=0.25 => turn(x, y, sum, from, *strength, increments, small_sin_cos::<6>),
                    ..=1.0 => turn(x, y, sum, from, *strength, increments, small_sin_cos::<9>),
                    _ => turn(x, y, sum, from, *strength, increments, f64::sin_cos),
                }
            }
        },
    );
}

#[inline(always)]
fn turn(
    x: &mut Row,
    y: &mut Row,
    sum: &mut Row,
    from: [&Row; 3],
    strength: f64,
    increments: &Row,
    sin_cos: impl Fn(f64) -> (f64, f64),
) {
    for col in 0..STRIP {
        let ((sin, cos), (re, im)) =
            (sin_cos(strength * increments[col]), combined([from[0][col], from[1][col], from[2][col]]));
        (x[col], y[col]) = (im.mul_add(sin, re * cos), (-re).mul_add(sin, im * cos));
        sum[col] = x[col] + y[col];
    }
}

#[test]
fn the_series_are_exact_to_rounding() {
    for share in (-100..=100).map(|step| f64::from(step) / 100.0) {
        for (angle, (sin, cos)) in [(share, small_sin_cos::<9>(share)), (share / 4.0, small_sin_cos::<6>(share / 4.0))]
        {
            assert!((sin - angle.sin()).abs() < 3e-16 && (cos - angle.cos()).abs() < 4e-16, "{angle}");
        }
    }
}
