//! The integral over each step of a stationary Ornstein–Uhlenbeck process, `⟨ξ(t)ξ(0)⟩ = exp(−|t|/τ)/2τ`.
//!
//! The process and its integral are drawn together from their exact joint law, so `τ` may be shorter than a step.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub struct Colour {
    deviation: f64,
    /// The next `ξ`, from the last and one normal number.
    value: [f64; 2],
    /// The integral, from the same two and a second normal number.
    integral: [f64; 3],
}

impl Colour {
    pub fn new(correlation_time: f64, dt: f64) -> Self {
        let (tau, half) = (correlation_time, dt / correlation_time / 2.0);
        let (deviation, lost) = ((0.5 / tau).sqrt(), -(-2.0 * half).exp_m1());
        let excess = if half < 1e-3 { half.powi(3) / 3.0 } else { half - half.tanh() };
        Self {
            deviation,
            value: [1.0 - lost, deviation * (lost * (2.0 - lost)).sqrt()],
            integral: [tau * lost, (2.0 * tau * half.tanh()).sqrt() * lost / 2.0, (2.0 * tau * excess).sqrt()],
        }
    }

    pub fn first(&self, stream: &mut ChaCha8Rng) -> f64 {
        self.deviation * stream.sample::<f64, _>(StandardNormal)
    }

    /// Moves `ξ` on by one step, and returns its integral.
    pub fn step(&self, value: &mut f64, stream: &mut ChaCha8Rng) -> f64 {
        let [first, second]: [f64; 2] = [stream.sample(StandardNormal), stream.sample(StandardNormal)];
        let integral = self.integral[0] * *value + self.integral[1] * first + self.integral[2] * second;
        *value = self.value[0] * *value + self.value[1] * first;
        integral
    }
}
