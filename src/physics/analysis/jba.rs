//! A Josephson bifurcation amplifier: `δ″ + δ′/Q + sin δ = pump·cos(ντ) + bias(τ)`, with τ in inverse plasma
//! frequencies. Where it is bistable, a large enough bias latches it from its small oscillation into its large one.

use std::f64::consts::{PI, TAU};

#[derive(Clone, Copy)]
pub struct Amplifier {
    pub quality: f64,
    pub frequency: f64,
    pub pump: f64,
}

/// The phase δ and its rate, at the time τ.
#[derive(Clone, Copy, Default)]
pub struct Junction {
    tau: f64,
    phase: f64,
    rate: f64,
}

impl Amplifier {
    /// Twenty amplitude decay times.
    pub fn settling_time(&self) -> f64 {
        40.0 * self.quality.max(2.0)
    }

    pub fn time_step(&self) -> f64 {
        (TAU / 64.0 / self.frequency.max(1.0)).min(self.quality)
    }

    /// Classical Runge–Kutta for `duration`; `pump` and `bias` take the fraction of it that has passed.
    fn integrate(
        &self,
        start: Junction,
        duration: f64,
        pump: impl Fn(f64) -> f64,
        bias: impl Fn(f64) -> f64,
    ) -> Junction {
        let steps = (duration / self.time_step()).ceil();
        let h = duration / steps;
        let force = |tau: f64| {
            let fraction = (tau - start.tau) / duration;
            pump(fraction) * (self.frequency * tau).cos() + bias(fraction)
        };
        (0..steps as usize).fold(start, |Junction { tau, phase, rate }, _| {
            let slope = |force: f64, phase: f64, rate: f64| (rate, force - rate / self.quality - phase.sin());
            let middle = force(tau + h / 2.0);
            let k1 = slope(force(tau), phase, rate);
            let k2 = slope(middle, phase + h / 2.0 * k1.0, rate + h / 2.0 * k1.1);
            let k3 = slope(middle, phase + h / 2.0 * k2.0, rate + h / 2.0 * k2.1);
            let k4 = slope(force(tau + h), phase + h * k3.0, rate + h * k3.1);
            Junction {
                tau: tau + h,
                phase: phase + h / 6.0 * (k1.0 + 2.0 * (k2.0 + k3.0) + k4.0),
                rate: rate + h / 6.0 * (k1.1 + 2.0 * (k2.1 + k3.1) + k4.1),
            }
        })
    }

    fn held(&self, junction: Junction, duration: f64) -> Junction {
        self.integrate(junction, duration, |_| self.pump, |_| 0.0)
    }

    /// Moves the pump slowly from `from` to its working value, so that the junction stays on its branch.
    fn ramped(&self, junction: Junction, from: f64) -> Junction {
        let pump = |fraction: f64| from + (self.pump - from) * (fraction * PI / 2.0).sin().powi(2);
        self.held(self.integrate(junction, 2.0 * self.settling_time(), pump, |_| 0.0), self.settling_time())
    }

    /// The junction in its small oscillation, ready to measure.
    pub fn armed(&self) -> Junction {
        self.ramped(Junction::default(), 0.0)
    }

    /// Half the swing of δ over a few cycles of the pump, once the junction has settled.
    fn amplitude(&self, junction: Junction) -> f64 {
        let mut junction = self.held(junction, self.settling_time());
        let (mut low, mut high) = (junction.phase, junction.phase);
        for _ in 0..1024 {
            junction = self.held(junction, TAU / self.frequency / 256.0);
            (low, high) = (low.min(junction.phase), high.max(junction.phase));
        }
        (high - low) / 2.0
    }

    /// The amplitudes that the pump reaches from below and from above.
    pub fn branches(&self) -> [f64; 2] {
        // Duffing's approximation puts the end of the small branch near (2/3)·√(8/3)·(1 − ν²)^{3/2}.
        let strong = 1.4 * (1.0 - self.frequency.powi(2)).max(0.0).powf(1.5) + 1.0 / self.quality;
        let latched = Self { pump: strong.max(self.pump), ..*self };
        [self.armed(), self.ramped(latched.armed(), latched.pump)].map(|junction| self.amplitude(junction))
    }

    /// The amplitude that is left after a bias, given as a function of the fraction of `duration`.
    pub fn read(&self, armed: Junction, duration: f64, bias: impl Fn(f64) -> f64) -> f64 {
        self.amplitude(self.integrate(armed, duration, |_| self.pump, bias))
    }
}

pub fn is_bistable([small, large]: [f64; 2]) -> bool {
    large > 1.05 * small + 1e-3
}
