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

/// The share of the noise's power at this angular frequency that is lost by applying each step's integral all at once. The
/// integral filters it by `sinc²`, and aliases make up for that entirely if the noise is white.
pub fn lost_by_steps(correlation_time: f64, dt: f64, frequency: f64) -> f64 {
    const ALIASES: i32 = 1000;
    let power = |omega: f64| 1.0 / (1.0 + (omega * correlation_time).powi(2));
    let lost = |alias: i32| {
        let omega = frequency + f64::from(alias) * std::f64::consts::TAU / dt;
        ((omega * dt / 2.0).sin() / (omega * dt / 2.0)).powi(2) * (1.0 - power(omega) / power(frequency))
    };
    (-ALIASES..=ALIASES).map(lost).sum()
}

#[test]
fn the_power_that_steps_lose_is_that_of_the_integrals_covariances() {
    let (tau, dt, frequency) = (0.02_f64, 0.012_f64, 40.0_f64);
    let (variance, memory) = (dt + tau * (-dt / tau).exp_m1(), (-dt / tau).exp());
    let covariance = |lag: i32| tau / 2.0 * (1.0 - memory).powi(2) * memory.powi(lag - 1);
    let power =
        variance + (1..200).map(|lag| 2.0 * covariance(lag) * (frequency * dt * f64::from(lag)).cos()).sum::<f64>();
    let lost = 1.0 - power / dt * (1.0 + (frequency * tau).powi(2));
    assert!(lost > 0.01 && (lost_by_steps(tau, dt, frequency) / lost - 1.0).abs() < 1e-3);
}
