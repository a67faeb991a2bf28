//! A potential as a finite number of cosine lattices make it: the integral over `κ` becomes a sum over `κ_j = j·Δκ`.
//!
//! Such a sum repeats in `u` after `2π/Δκ`. So a wider spacing reaches finer features, but brings the copies nearer.

use super::potential::{Potential, Waves};
use super::special::{hermite_functions, turning_point};
use crate::linalg::{C64, Matrix, ZERO};
use std::f64::consts::{PI, TAU};
use std::sync::Arc;

#[derive(Clone, Copy)]
pub struct Spacing {
    pub count: usize,
    /// `Δκ`
    pub step: f64,
}

impl Spacing {
    pub fn kappas(self) -> Vec<f64> {
        (1..=self.count).map(|beam| beam as f64 * self.step).collect()
    }
}

pub struct Beams {
    whole: Arc<dyn Potential>,
    spacing: Spacing,
    /// For each profile with `d = 0`, the constant that the sum lacks. No beam is needed for it.
    constants: Vec<C64>,
}

impl Beams {
    pub fn new(whole: Arc<dyn Potential>, spacing: Spacing) -> Self {
        let mut beams = Self { whole, spacing, constants: Vec::new() };
        let lacking = beams.whole.profiles(&[0.0]) - beams.profiles(&[0.0]);
        beams.constants =
            lacking.iter().zip(beams.orders()).map(|(gap, &order)| if order == 0 { *gap } else { ZERO }).collect();
        beams
    }
}

impl Potential for Beams {
    fn lambda(&self) -> f64 {
        self.whole.lambda()
    }

    fn offset(&self, theta: f64) -> f64 {
        let constants = self.constants.iter().zip(self.factors(theta)).map(|(constant, factor)| (constant * factor).re);
        self.whole.offset(theta) + constants.sum::<f64>()
    }

    fn orders(&self) -> &[usize] {
        self.whole.orders()
    }

    fn bandwidth(&self) -> f64 {
        self.spacing.count as f64 * self.spacing.step
    }

    /// Half the distance after which the potential repeats.
    fn turning_point(&self) -> f64 {
        (PI / self.spacing.step).min(self.whole.turning_point() + 30.0)
    }

    fn spectra(&self, kappas: &[f64]) -> Matrix {
        self.whole.spectra(kappas)
    }

    fn repeats(&self) -> bool {
        self.whole.repeats()
    }

    fn factors(&self, theta: f64) -> Vec<C64> {
        self.whole.factors(theta)
    }

    fn waves(&self, _: f64) -> Waves {
        let nodes = self.spacing.kappas();
        Waves { weights: self.spectra(&nodes) * self.spacing.step, nodes }
    }
}

/// Measures how well beams make what two potentials do to the first levels.
pub struct Fit {
    potentials: [Arc<dyn Potential>; 2],
    levels: usize,
    us: Vec<f64>,
    /// The oscillator's eigenfunctions at each `u`.
    basis: Vec<Vec<f64>>,
    profiles: [Matrix; 2],
    /// The factors on the profiles at a few times.
    factors: [Vec<Vec<C64>>; 2],
}

impl Fit {
    /// The drive lasts until `θ = end`.
    pub fn new(potentials: [Arc<dyn Potential>; 2], levels: usize, end: f64) -> Self {
        let rows = levels + potentials.iter().flat_map(|potential| potential.orders()).max().unwrap_or(&0);

        let band = potentials[0].bandwidth().max(potentials[1].bandwidth());
        let spacing = TAU / (band + turning_point(rows) + turning_point(levels) + 8.0);
        let reach = ((turning_point(levels) + 5.0) / spacing) as i64;
        let us: Vec<f64> = (-reach..=reach).map(|index| index as f64 * spacing).collect();
        let factors = |potential: &Arc<dyn Potential>| {
            (0..7).map(|probe| potential.factors(end * f64::from(probe) / 6.0)).collect()
        };
        Self {
            basis: us.iter().map(|&u| hermite_functions(u, rows)).collect(),
            profiles: potentials.each_ref().map(|potential| potential.profiles(&us)),
            factors: potentials.each_ref().map(factors),
            potentials,
            levels,
            us,
        }
    }

    /// The squared norm of the elements `⟨n + d|V̄|n⟩` that these profiles of one potential give, summed over the probed times.
    fn squared_norm(&self, which: usize, profiles: &Matrix) -> f64 {
        let orders = self.potentials[which].orders();
        let elements = Matrix::from_shape_fn((self.levels, orders.len()), |(n, col)| {
            self.basis.iter().zip(profiles.column(col)).map(|(psi, v)| v * (psi[n] * psi[n + orders[col]])).sum()
        });
        let mut sum = 0.0;
        for factors in &self.factors[which] {
            for row in elements.rows() {
                let mut by_order = vec![ZERO; self.basis[0].len()];
                row.iter()
                    .zip(factors)
                    .zip(orders)
                    .for_each(|((element, factor), &order)| by_order[order] += element * factor);
                // Off the diagonal, half of each goes above it and half below.
                sum += by_order[0].norm_sqr() + by_order[1..].iter().map(|z| z.norm_sqr() / 2.0).sum::<f64>();
            }
        }
        sum
    }

    /// The relative error of the two means.
    pub fn error(&self, spacing: Spacing) -> f64 {
        let (mut error, mut size) = (0.0, f64::MIN_POSITIVE);
        for (which, exact) in self.profiles.iter().enumerate() {
            let beams = Beams::new(self.potentials[which].clone(), spacing);
            let mut gap = beams.profiles(&self.us) - exact;
            gap.indexed_iter_mut().for_each(|((_, col), gap)| *gap += beams.constants[col]);
            error += self.squared_norm(which, &gap);
            size += self.squared_norm(which, exact);
        }
        (error / size).sqrt()
    }

    /// The spacing of so many beams that errs the least.
    pub fn best(&self, count: usize) -> Spacing {
        let band = self.potentials[0].bandwidth().max(self.potentials[1].bandwidth());
        // The highest wave number runs from the whole bandwidth down to a thirteenth of it, in steps of 8%.
        let spacings = (0..32).map(|trial| Spacing { count, step: band * 0.92_f64.powi(trial) / count as f64 });
        let tried = spacings.map(|spacing| (self.error(spacing), spacing));
        tried.min_by(|a, b| a.0.total_cmp(&b.0)).expect("some trials").1
    }
}
