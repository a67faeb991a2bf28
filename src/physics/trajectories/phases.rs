//! The noise trajectories' inner loop, vectorised for whichever processor it finds itself on.

use crate::linalg::RealMatrix;

/// The three real products of Gauss's complex multiplication: `W_r·x`, `W_i·y` and `(W_r + W_i)(x + y)`.
pub type Planes = [RealMatrix; 3];

/// `1/n!` with alternating signs, from the highest order down. Exact to rounding for angles up to 1.
const fn series(first: usize) -> [f64; 9] {
    let mut terms = [1.0; 9];
    let mut index = 1;
    while index < 9 {
        let order = (first + 2 * index) as f64;
        terms[8 - index] = -terms[9 - index] / (order * (order - 1.0));
        index += 1;
    }
    terms
}

#[inline(always)]
fn small_sin_cos(angle: f64) -> (f64, f64) {
    let square = angle * angle;
    let horner = |terms: [f64; 9]| terms[1..].iter().fold(terms[0], |sum, &term| sum.mul_add(square, term));
    (angle * horner(const { series(1) }), horner(const { series(0) }))
}

struct Kick<'a> {
    planes: &'a mut Planes,
    strengths: &'a [f64],
    increments: &'a [f64],
}

impl Kick<'_> {
    #[inline(always)]
    fn apply(self, sin_cos: impl Fn(f64) -> (f64, f64)) {
        let width = self.increments.len();
        let [first, second, third] =
            self.planes.each_mut().map(|plane| plane.as_slice_mut().expect("row-major").chunks_exact_mut(width));
        for (((first, second), third), strength) in first.zip(second).zip(third).zip(self.strengths) {
            for (((first, second), third), increment) in first.iter_mut().zip(second).zip(third).zip(self.increments) {
                let (sin, cos) = sin_cos(strength * increment);
                let (re, im) = (*first - *second, *third - *first - *second);
                (*first, *second) = (im.mul_add(sin, re * cos), (-re).mul_add(sin, im * cos));
                *third = *first + *second;
            }
        }
    }
}

impl pulp::WithSimd for Kick<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let greatest = |values: &[f64]| values.iter().fold(0.0, |most, value| value.abs().max(most));
        if greatest(self.strengths) * greatest(self.increments) <= 1.0 {
            self.apply(small_sin_cos);
        } else {
            self.apply(f64::sin_cos);
        }
    }
}

/// Combines the three products into states, multiplies row `j` of column `b` by `exp(−i s_j ΔW_b)`, and leaves `x`,
/// `y` and `x + y` in their place, ready for the next products.
pub fn kick(planes: &mut Planes, strengths: &[f64], increments: &[f64]) {
    pulp::Arch::new().dispatch(Kick { planes, strengths, increments });
}

#[test]
fn the_series_are_exact_to_rounding() {
    for angle in (-100..=100).map(|step| f64::from(step) / 100.0) {
        let (sin, cos) = small_sin_cos(angle);
        assert!((sin - angle.sin()).abs() < 3e-16 && (cos - angle.cos()).abs() < 4e-16, "{angle}");
    }
}
