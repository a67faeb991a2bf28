//! A linear programme with bounded weights, made smooth by an entropy term at the temperature τ:
//!
//! ```text
//! minimise Σ priceₛ wₛ + τ Σ massₛ·KL(wₛ ‖ prior)        subject to Σ wₛ fₛ = goal and 0 ≤ wₛ ≤ 1
//! ```
//!
//! The solution is `wₛ = sigmoid((y·fₛ − priceₛ)/(τ·massₛ) + logit prior)`, and Newton's method finds the few
//! multipliers `y`. Without the entropy the weights would jump as the goal changes, and the correction would not converge.

use crate::linalg::{RealMatrix, product, solve_positive};
use ndarray::{Array1, Axis};

pub type Vector = Array1<f64>;

#[derive(Clone)]
pub struct Programme {
    /// `fₛ`, one row to a weight.
    pub features: RealMatrix,
    pub prices: Vector,
    pub masses: Vector,
    pub prior: f64,
    pub temperature: f64,
}

pub enum Outcome {
    Met(Vector),
    /// No weights meet the goal. They would have to reach at least this many times their bound.
    Missed(f64),
}

impl Programme {
    /// The weights that meet `goal`. The search starts from `multipliers`, and updates them if it succeeds.
    pub fn solve(&self, goal: &Vector, multipliers: &mut Vector) -> Outcome {
        let size = goal.dot(goal).sqrt().max(1e-6);
        let mut y = multipliers.clone();
        let mut last_miss = f64::INFINITY;
        for _ in 0..80 {
            let gains = self.features.dot(&y);
            // Above one, y is the normal of a plane that separates the goal from all that the weights can make.
            let excess = y.dot(goal) / gains.iter().map(|gain| gain.max(0.0)).sum::<f64>();
            if excess > 1.0 {
                return Outcome::Missed(excess);
            }
            let logits = self.logits(gains);
            let weights = logits.mapv(sigmoid);
            let gradient = goal - &self.total(&weights);
            let miss = gradient.dot(&gradient).sqrt() / size;
            // Newton's method converges quadratically, so a small miss that no longer halves is rounding.
            if miss < 1e-13 || (miss < 1e-9 && miss > last_miss / 2.0) {
                *multipliers = y;
                return Outcome::Met(weights);
            }
            last_miss = miss;
            let direction = solve_positive(&self.hessian(&weights), &gradient);
            y.scaled_add(self.step_length(&logits, &direction, goal, gradient.dot(&direction)), &direction);
        }
        Outcome::Missed(1.0)
    }

    /// Sets the prices at which these weights are the best.
    pub fn centre_on(&mut self, weights: &Vector) {
        self.prices = (logit(self.prior) - weights.mapv(logit)) * &self.masses * self.temperature;
    }

    /// `Σ wₛ fₛ`
    pub fn total(&self, weights: &Vector) -> Vector {
        product(weights.view().insert_axis(Axis(0)), self.features.view()).remove_axis(Axis(0))
    }

    /// `logit wₛ`, from the `gains` `y·fₛ`.
    fn logits(&self, gains: Vector) -> Vector {
        (gains - &self.prices) / &self.masses / self.temperature + logit(self.prior)
    }

    /// The derivative of `total` by the multipliers.
    fn hessian(&self, weights: &Vector) -> RealMatrix {
        let mut scaled = self.features.clone();
        for ((mut row, weight), mass) in scaled.rows_mut().into_iter().zip(weights).zip(&self.masses) {
            // The small term keeps a direction open when every weight along it is at a bound.
            row *= (weight * (1.0 - weight) + 1e-12) / (mass * self.temperature);
        }
        product(scaled.t(), self.features.view())
    }

    /// Halves Newton's step until the dual, which is concave, has hardly begun to fall at its end.
    fn step_length(&self, logits: &Vector, direction: &Vector, goal: &Vector, first_slope: f64) -> f64 {
        let gains = self.features.dot(direction);
        let shifts = &gains / &self.masses / self.temperature;
        let mut length = 1.0;
        for _ in 0..60 {
            let made: f64 = (0..gains.len()).map(|s| gains[s] * sigmoid(logits[s] + length * shifts[s])).sum();
            if direction.dot(goal) - made >= -0.3 * first_slope - 1e-14 * made.abs() {
                break;
            }
            length /= 2.0;
        }
        length
    }
}

fn sigmoid(z: f64) -> f64 {
    1.0 / (1.0 + (-z.clamp(-100.0, 100.0)).exp())
}

fn logit(p: f64) -> f64 {
    (p / (1.0 - p)).ln()
}

#[test]
fn the_hessian_is_that_of_finite_differences() {
    use super::gradient_tests::{assert_gradient, least_drive, noise};
    let programme = least_drive().1.programme;
    let y = noise(programme.features.ncols(), 1) * 0.1;
    let weights = |y: &Vector| programme.logits(programme.features.dot(y)).mapv(sigmoid);
    for (index, row) in programme.hessian(&weights(&y)).rows().into_iter().enumerate() {
        assert_gradient(|y| programme.total(&weights(y))[index], &y, &row.to_owned(), 0..y.len(), 1e-6);
    }
}
