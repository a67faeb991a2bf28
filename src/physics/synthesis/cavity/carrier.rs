//! Noise on a carrier: `L = √(2(V₋ + c)/λ)·√2·sin(Kx)`. On average it damps as it would without, but each jump is a kick
//! of `±K` in wave number, which a check of the levels can see. The carrier is our own.
//!
//! States without jumps feel only `L²`, which is projected exactly. `L` itself is taken as that function of the truncated
//! `x`: its projection would lose the kicks that end beyond the cutoff, and with them half the damping of the top levels.

use super::potential::{Potential, real_sums};
use super::projection::quadrature_for;
use super::special::{fock_states, turning_point};
use crate::linalg::{C64, Eigh, Matrix, RealMatrix, eigh_real, product};
use crate::physics::model::system::System;
use crate::physics::model::{Noise, Periodic};
use ndarray::Axis;
use std::f64::consts::{SQRT_2, TAU};
use std::sync::Arc;

/// The factor on the noise at `x`, for a carrier of this wave number. Zero means none.
pub fn factor(carrier: f64, x: f64) -> f64 {
    if carrier == 0.0 { 1.0 } else { SQRT_2 * (carrier * x).sin() }
}

type Gauge = Arc<dyn Fn(f64) -> f64 + Send + Sync>;

/// The damping less the gauge, `(V₋ + c)·2 sin²(Kx) − c`, in the rotating frame.
struct Carried {
    potential: Arc<dyn Potential>,
    gauge: Gauge,
    system: System,
    /// Fine enough for the exact matrix elements.
    quadrature: Nodes,
    /// Of the truncated `x`.
    eigenvalues: Nodes,
}

/// Some positions, and at each of them the levels' weighted wave functions, the potential's profiles and the `factor`.
struct Nodes {
    waves: RealMatrix,
    profiles: Matrix,
    factors: Vec<f64>,
}

pub fn noise(potential: Arc<dyn Potential>, gauge: Gauge, system: System, carrier: f64) -> Noise {
    let (size, length) = (system.dimension, system.lambda.sqrt());
    let nodes = |us: &[f64], waves: RealMatrix| Nodes {
        waves,
        profiles: potential.profiles(us),
        factors: us.iter().map(|u| factor(carrier, u * length)).collect(),
    };
    let (us, spacing) = quadrature_for(size, potential.bandwidth() + 2.0 * carrier * length);
    let quadrature = nodes(&us, fock_states(&us, size) * spacing.sqrt());
    let entry =
        |(row, col): (usize, usize)| if row.abs_diff(col) == 1 { (row.max(col) as f64 / 2.0).sqrt() } else { 0.0 };
    let position = eigh_real(&RealMatrix::from_shape_fn((size, size), entry));
    let eigenvalues = nodes(&position.values, position.vectors.reversed_axes());
    let signs = eigenvalues.factors.iter().map(|factor| factor.signum()).collect();
    Noise::Root {
        damping: Arc::new(Carried { potential, gauge: gauge.clone(), system, quadrature, eigenvalues }),
        gauge,
        signs,
    }
}

impl Carried {
    /// Its value at each node, and the phases `e^{inθ}` of the rotating frame.
    fn laboratory(&self, nodes: &Nodes, t: f64) -> (Vec<f64>, Vec<C64>) {
        let (theta, gauge) = (self.system.omega() * t, (self.gauge)(t));
        let (raise, phases) = (self.potential.offset(theta) + gauge, self.potential.factors(theta));
        let values = real_sums(&nodes.profiles, &phases).zip(&nodes.factors);
        let values = values.map(|(value, factor)| (value + raise) * factor * factor - gauge).collect();
        (values, (0..self.system.dimension).map(|level| C64::cis(level as f64 * theta)).collect())
    }
}

impl Periodic for Carried {
    fn at(&self, t: f64) -> Matrix {
        let ((values, phases), waves) = (self.laboratory(&self.quadrature, t), &self.quadrature.waves);
        let weighted = waves * &ndarray::aview1(&values).insert_axis(Axis(1));
        let matrix = product(waves.t(), weighted.view());
        self.system.matrix(|row, col| phases[row] * phases[col].conj() * matrix[[row, col]])
    }

    /// As a function of the truncated `x`, and in the order of its eigenvalues, as the signs of the root are.
    fn eigh(&self, t: f64) -> Eigh<C64> {
        let (values, phases) = self.laboratory(&self.eigenvalues, t);
        Eigh { values, vectors: self.system.matrix(|row, col| phases[row] * self.eigenvalues.waves[[col, row]]) }
    }
}

/// Where a drive's jumps take some levels, from the noise on a grid that needs no cutoff. All is in `u = x/√λ`, and in
/// wave numbers `κ = k√λ`.
pub struct Kicks {
    us: Vec<f64>,
    /// The levels' wave functions, as columns that are normalised on the grid.
    levels: RealMatrix,
    /// `√(V₋ + c)` at a few times.
    amplitudes: Vec<Vec<f64>>,
    /// The sum of `⟨n|V₋ + c|n⟩` over those times and the levels.
    total: f64,
    top: usize,
}

impl Kicks {
    /// For carriers up to `finest`, from `V₋` and `c` over a time `span`. Nothing, if there is no noise.
    pub fn new(
        damping: &dyn Potential,
        gauge: impl Fn(f64) -> f64,
        (system, span): (System, f64),
        levels: &[usize],
        finest: f64,
    ) -> Option<Self> {
        const PROBES: u32 = 13;
        let top = levels[levels.len() - 1];
        // A root has corners, whose waves reach far beyond the potential's own.
        let spacing = TAU / 4.0 / (finest + damping.bandwidth() + 2.0 * turning_point(top));
        let reach = ((turning_point(top) + 5.0) / spacing).ceil() as i64;
        let us: Vec<f64> = (-reach..=reach).map(|index| index as f64 * spacing).collect();
        let values = damping.values(&us.iter().map(|u| u * system.lambda.sqrt()).collect::<Vec<_>>());
        let amplitude = |probe: u32| {
            let t = (f64::from(probe) + 0.5) / f64::from(PROBES) * span;
            let gauge = gauge(t);
            values(system.omega() * t).into_iter().map(|value| (value + gauge).max(0.0).sqrt()).collect()
        };
        let amplitudes: Vec<Vec<f64>> = (0..PROBES).map(amplitude).collect();
        let levels = fock_states(&us, top + 1).select(Axis(1), levels) * spacing.sqrt();
        let populations = (&levels * &levels).sum_axis(Axis(1));
        let total = amplitudes.iter().flat_map(|row| row.iter().zip(&populations).map(|(a, p)| a * a * p)).sum();
        (total > 0.0).then_some(Self { us, levels, amplitudes, total, top })
    }

    /// The share of the jumps that end within the levels, where no check of those can see them; or if that is more, the
    /// share by which the carrier changes their rate.
    pub fn hidden(&self, carrier: f64) -> f64 {
        let factors: Vec<f64> = self.us.iter().map(|&u| factor(carrier, u)).collect();
        let (mut within, mut all) = (0.0, 0.0);
        for amplitude in &self.amplitudes {
            let kicked = RealMatrix::from_shape_fn(self.levels.dim(), |(node, level)| {
                self.levels[[node, level]] * amplitude[node] * factors[node]
            });
            within += product(self.levels.t(), kicked.view()).iter().map(|entry| entry * entry).sum::<f64>();
            all += kicked.iter().map(|entry| entry * entry).sum::<f64>();
        }
        (within / all).max((all / self.total - 1.0).abs())
    }

    /// How far the jumps reach beyond the carrier's own wave number, but for this share of them.
    pub fn width(&self, share: f64) -> f64 {
        // The wave functions are as wide as the grid, so this step holds their transforms.
        let (spacing, step) = (self.us[1] - self.us[0], TAU / 4.0 / self.us[self.us.len() - 1]);
        let (mut width, mut left) = (0.0, 0.5);
        while left > share && width * spacing < TAU / 2.0 {
            let waves = RealMatrix::from_shape_fn((2, self.us.len()), |(part, node)| {
                let wave = C64::cis((width + step / 2.0) * self.us[node]);
                [wave.re, wave.im][part]
            });
            for amplitude in &self.amplitudes {
                let transform = product((&waves * &ndarray::aview1(amplitude)).view(), self.levels.view());
                left -= transform.iter().map(|part| part * part).sum::<f64>() * spacing * step / TAU / self.total;
            }
            width += step;
        }
        width
    }

    /// The cutoff that holds a state of these levels once it has this wave number.
    pub fn cutoff_for(&self, wave_number: f64) -> f64 {
        (wave_number.powi(2) + turning_point(self.top).powi(2)) / 2.0
    }
}
