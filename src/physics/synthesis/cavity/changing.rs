//! The transform of a `G(t)` that changes. It is linear, so each entry has a profile, which that entry multiplies.

use super::{Potential, Transform};
use crate::linalg::{C64, Matrix, ONE, Padded};
use crate::physics::model::system::System;

pub struct Changing {
    operator: Box<dyn Fn(f64) -> Padded + Send + Sync>,
    system: System,
    /// The row and column of each entry on and above the diagonal, and the transform of a 1 there.
    entries: Vec<([usize; 2], Transform)>,
    orders: Vec<usize>,
}

impl Changing {
    /// Beyond its first `levels`, `G(t)` is a multiple of the identity.
    pub fn new(operator: impl Fn(f64) -> Padded + Send + Sync + 'static, levels: usize, system: System) -> Self {
        let places = (0..levels.max(1)).flat_map(|col| (0..=col).map(move |row| [row, col]));
        let unit = |place: [usize; 2]| {
            let mut block = Matrix::zeros((place[1] + 1, place[1] + 1));
            block[place] = ONE;
            (place, Transform::new(&Padded::with_zeros(block), system.lambda))
        };
        let entries: Vec<_> = places.map(unit).collect();
        let orders = entries.iter().map(|([row, col], _)| col - row).collect();
        Self { operator: Box::new(operator), system, entries, orders }
    }

    fn at(&self, theta: f64) -> Padded {
        (self.operator)(theta / self.system.omega())
    }

    fn widest(&self) -> &Transform {
        &self.entries[self.entries.len() - 1].1
    }
}

impl Potential for Changing {
    fn lambda(&self) -> f64 {
        self.system.lambda
    }

    fn offset(&self, theta: f64) -> f64 {
        self.at(theta).rest.re
    }

    fn orders(&self) -> &[usize] {
        &self.orders
    }

    fn bandwidth(&self) -> f64 {
        self.widest().bandwidth()
    }

    fn turning_point(&self) -> f64 {
        self.widest().turning_point()
    }

    fn spectra(&self, kappas: &[f64]) -> Matrix {
        let columns: Vec<Matrix> = self.entries.iter().map(|(_, unit)| unit.spectra(kappas)).collect();
        Matrix::from_shape_fn((kappas.len(), columns.len()), |(row, col)| columns[col][[row, 0]])
    }

    fn repeats(&self) -> bool {
        false
    }

    fn factors(&self, theta: f64) -> Vec<C64> {
        let operator = self.at(theta);
        let factor = |&([row, col], _): &([usize; 2], Transform)| match col - row {
            0 => operator.entry(row, col) - operator.rest,
            order => operator.entry(row, col) * C64::cis(order as f64 * theta),
        };
        self.entries.iter().map(factor).collect()
    }
}
