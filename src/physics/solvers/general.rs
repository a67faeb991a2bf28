//! A step of any model's master equation: the exponential of its generator at the step's midpoint, which is of second order.

use crate::linalg::{I, Matrix, dagger, mul, norm, norm_bound, sandwich};
use crate::physics::model::Model;

/// `−(i/λ)H − ½ Σ C†C`
fn drift(model: &Model, step: usize) -> Matrix {
    model.effective(step) * (-I / model.system.lambda)
}

/// By a Taylor series, over pieces of the step that are short enough for it.
pub fn master_step(model: &Model, step: usize, mut density: Matrix) -> Matrix {
    let (drift, jumps) = (drift(model, step), model.jumps(step));
    let rate = |density: &Matrix| {
        let drifted = mul(&drift, density);
        let mut rate = dagger(&drifted) + drifted;
        for jump in &jumps {
            rate += &sandwich(jump, density);
        }
        rate
    };
    let speed = 2.0 * norm_bound(&drift) + jumps.iter().map(|jump| norm_bound(jump).powi(2)).sum::<f64>();
    let pieces = (speed * model.dt()).ceil().max(1.0);
    for _ in 0..pieces as usize {
        let mut term = density.clone();
        for order in 1..20 {
            term = rate(&term) * (model.dt() / pieces / f64::from(order));
            density += &term;
            if norm(&term) <= 1e-17 * norm(&density) {
                break;
            }
        }
    }
    density
}
