//! Minimisation by the limited-memory BFGS method: `x ← x − length·B∇f`, where `B` is the inverse Hessian that fits the
//! last few changes of `x` and `∇f`.

use super::programme::Vector;

const MEMORY: usize = 20;

/// A step, and the change in the gradient over it.
struct Secant {
    step: Vector,
    change: Vector,
    curvature: f64,
}

/// Keeps what it has learnt of the Hessian from one call to the next.
#[derive(Default)]
pub struct Descent {
    secants: Vec<Secant>,
}

impl Descent {
    /// Moves `x` downhill with at most this many evaluations of `f` and its gradient, and with `first` as the length of
    /// the very first step.
    pub fn run(&mut self, x: &mut Vector, evaluations: usize, first: f64, mut f: impl FnMut(&Vector) -> (f64, Vector)) {
        let (mut value, mut gradient) = f(x);
        let mut length = 1.0;
        for _ in 1..evaluations {
            let step = self.direction(&gradient, first) * length;
            let next = &*x + &step;
            let (next_value, next_gradient) = f(&next);
            if next_value <= value + 1e-4 * step.dot(&gradient) && next_gradient.iter().all(|g| g.is_finite()) {
                let change = &next_gradient - &gradient;
                let curvature = step.dot(&change);
                if curvature > 0.0 {
                    self.secants.drain(..usize::from(self.secants.len() == MEMORY));
                    self.secants.push(Secant { step, change, curvature });
                }
                (*x, value, gradient, length) = (next, next_value, next_gradient, 1.0);
            } else if length < 1e-2 {
                break;
            } else {
                length *= 0.3;
            }
        }
    }

    fn direction(&self, gradient: &Vector, first: f64) -> Vector {
        let mut direction = -gradient;
        let mut shares = Vec::new();
        for secant in self.secants.iter().rev() {
            let share = secant.step.dot(&direction) / secant.curvature;
            direction.scaled_add(-share, &secant.change);
            shares.push(share);
        }
        direction *= match self.secants.last() {
            Some(last) => last.curvature / last.change.dot(&last.change),
            None => first / gradient.dot(gradient).sqrt().max(f64::MIN_POSITIVE),
        };
        for (secant, share) in self.secants.iter().zip(shares.into_iter().rev()) {
            let surplus = secant.change.dot(&direction) / secant.curvature;
            direction.scaled_add(share - surplus, &secant.step);
        }
        direction
    }
}
