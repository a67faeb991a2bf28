//! `min V(x, θ)` over all real `x`.

use super::potential::{Potential, Waves, amplitudes, real_sums};
use crate::linalg::{C64, Matrix};

/// Finds the valleys of a potential on a grid, and their floors by Newton's method.
pub struct Minimiser {
    spacing: f64,
    us: Vec<f64>,
    profiles: Matrix,
    waves: Waves,
}

impl Minimiser {
    pub fn new(potential: &dyn Potential) -> Self {
        // Further out the potential only relaxes to its offset.
        let farthest = potential.turning_point() + 5.0;
        let spacing = 0.7 / potential.bandwidth();
        let reach = (farthest / spacing).ceil() as i64;
        let us: Vec<f64> = (-reach..=reach).map(|index| index as f64 * spacing).collect();
        Self { spacing, profiles: potential.profiles(&us), us, waves: potential.waves(farthest) }
    }

    /// Of the potential that it was made for.
    pub fn minimum(&self, potential: &dyn Potential, theta: f64) -> f64 {
        let values: Vec<f64> = real_sums(&self.profiles, &potential.factors(theta)).collect();
        let (lowest, depth) = values.iter().fold((0.0, 0.0), |(low, deep), v| (v.min(low), v.abs().max(deep)));
        let amplitudes = amplitudes(&self.waves.weights, potential, theta);
        // Between nodes a band-limited function dips at most (0.7/2)²/2 of its depth below the nearer one.
        let valleys = (values.windows(3).zip(&self.us[1..]))
            .filter(|(v, _)| v[1] < v[0] && v[1] <= v[2] && v[1] <= lowest + 0.07 * depth)
            .map(|(v, u)| u + self.spacing * (v[0] - v[2]) / (2.0 * ((v[0] - v[1]) + (v[2] - v[1]))));
        valleys.map(|u| self.floor(&amplitudes, u)).fold(lowest, f64::min) + potential.offset(theta)
    }

    fn floor(&self, amplitudes: &[C64], mut u: f64) -> f64 {
        let mut lowest = f64::INFINITY;
        for _ in 0..20 {
            let (mut value, mut slope, mut curvature) = (0.0, 0.0, 0.0);
            for (kappa, amplitude) in self.waves.nodes.iter().zip(amplitudes) {
                let wave = amplitude * C64::cis(kappa * u);
                value += wave.re;
                slope -= kappa * wave.im;
                curvature -= kappa * kappa * wave.re;
            }
            lowest = lowest.min(value);
            let step = -slope / curvature;
            if curvature <= 0.0 {
                break;
            } else if step.abs() < 1e-5 {
                return lowest.min(value + slope * step / 2.0);
            }
            u += step.clamp(-self.spacing, self.spacing);
        }
        lowest
    }
}
