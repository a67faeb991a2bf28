//! Minimisation by the limited-memory BFGS method: `x ← x − length·B∇f`, where `B` is the inverse Hessian that fits the
//! last few changes of `x` and `∇f`. The `lbfgs` crate keeps `B`; the line search here counts its evaluations.

use super::programme::Vector;
use lbfgs::{Lbfgs, UpdateStatus};

/// The changes that `B` is fitted to: as many as one sweep of the reshaping makes.
const MEMORY: usize = 20;

/// The share of the first-order decrease that a step must achieve. This is the usual value for Armijo's condition.
const ARMIJO: f64 = 1e-4;

/// Keeps what it has learnt of the Hessian from one call to the next, although `f` changes a little between them.
pub struct Descent {
    inverse_hessian: Lbfgs,
    has_curvature: bool,
    /// The sums of the changes in `x` and in `∇f`. The crate takes differences of what it is shown, and the gradients
    /// themselves would jump where `f` changes.
    sums: [Vector; 2],
}

impl Descent {
    pub fn new(unknowns: usize) -> Self {
        // The crate's own threshold on the curvature is absolute, so `learn` tests its sign instead.
        let mut inverse_hessian = Lbfgs::new(unknowns, MEMORY).with_sy_epsilon(0.0);
        inverse_hessian.update_hessian(&vec![0.0; unknowns], &vec![0.0; unknowns]);
        Self { inverse_hessian, has_curvature: false, sums: [Vector::zeros(unknowns), Vector::zeros(unknowns)] }
    }

    /// Moves `x` downhill with at most this many evaluations of `f` and its gradient, and with `first` as the length of
    /// the very first step.
    pub fn run(&mut self, x: &mut Vector, evaluations: usize, first: f64, mut f: impl FnMut(&Vector) -> (f64, Vector)) {
        let (mut value, mut gradient) = f(x);
        let mut length = 1.0;
        for _ in 1..evaluations {
            let step = self.direction(&gradient, first) * length;
            let next = &*x + &step;
            let (next_value, next_gradient) = f(&next);
            if next_value <= value + ARMIJO * step.dot(&gradient) && next_gradient.iter().all(|g| g.is_finite()) {
                self.learn(&step, &(&next_gradient - &gradient));
                (*x, value, gradient, length) = (next, next_value, next_gradient, 1.0);
            } else if length < 1e-2 {
                // Five failures in a row show that the direction is no longer downhill.
                break;
            } else {
                length *= 0.3;
            }
        }
    }

    fn learn(&mut self, step: &Vector, change: &Vector) {
        if step.dot(change) > 0.0 {
            self.sums[0] += step;
            self.sums[1] += change;
            let [steps, changes] = self.sums.each_ref().map(|sum| sum.as_slice().expect("a whole vector"));
            self.has_curvature |= self.inverse_hessian.update_hessian(changes, steps) == UpdateStatus::UpdateOk;
        }
    }

    fn direction(&mut self, gradient: &Vector, first: f64) -> Vector {
        let mut direction = -gradient;
        if self.has_curvature {
            self.inverse_hessian.apply_hessian(direction.as_slice_mut().expect("a whole vector"));
        } else {
            direction *= first / gradient.dot(gradient).sqrt().max(f64::MIN_POSITIVE);
        }
        direction
    }
}

#[test]
fn it_finds_the_floor_of_rosenbrocks_valley_in_any_units() {
    for unit in [1.0, 1e-20] {
        let (mut x, mut descent) = (ndarray::array![0.0, 0.0], Descent::new(2));
        for _ in 0..5 {
            descent.run(&mut x, 20, 0.1, |x| {
                let (along, across) = (1.0 - x[0], x[1] - x[0] * x[0]);
                let gradient = ndarray::array![-2.0 * along - 400.0 * x[0] * across, 200.0 * across];
                (unit * (along * along + 100.0 * across * across), gradient * unit)
            });
        }
        assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-6), "{x}");
    }
}
