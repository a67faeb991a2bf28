//! Partial products of the no-jump steps over one period, as a binary tree.

use crate::linalg::Columns;
use crate::physics::solvers::stepper::{Cursor, Stepper, budget_for};
use std::ops::Range;

/// A stretch of the period: node 1 is all of it, and node `j` has the halves `2j` and `2j + 1`.
#[derive(Clone)]
pub(super) struct Stretch {
    node: usize,
    pub steps: Range<usize>,
}

impl Stretch {
    pub fn period(steps: usize) -> Self {
        Self { node: 1, steps: 0..steps }
    }

    pub fn halves(&self) -> [Self; 2] {
        let middle = self.steps.start.midpoint(self.steps.end);
        [
            Self { node: 2 * self.node, steps: self.steps.start..middle },
            Self { node: 2 * self.node + 1, steps: middle..self.steps.end },
        ]
    }
}

/// The products over the longest stretches, as many as the budget holds.
pub struct Products(Vec<Option<Columns>>);

impl Products {
    pub const BUDGET: usize = 400_000_000;

    pub fn new(stepper: &Stepper, budget: usize) -> Self {
        let fitting = budget_for(&stepper.model, budget) / Columns::bytes(stepper.model.system.dimension);
        let mut products = Self(vec![None; fitting.min(stepper.steps().next_power_of_two())]);
        let stored = products.0.len();
        let (_, nodes) = multiply(stepper, &Stretch::period(stepper.steps()), stored, None);
        nodes.into_iter().for_each(|(node, product)| products.0[node] = Some(product));
        products
    }

    pub(super) fn over(&self, stretch: &Stretch) -> Option<&Columns> {
        self.0.get(stretch.node)?.as_ref()
    }
}

/// The product over a stretch, and those within it whose node is below `stored`.
fn multiply(
    stepper: &Stepper,
    stretch: &Stretch,
    stored: usize,
    cursor: Option<&mut Cursor>,
) -> (Columns, Vec<(usize, Columns)>) {
    let [early, late] = stretch.halves();
    let ((mut product, mut nodes), (late, more)) = match cursor {
        None if stretch.steps.len() > 32 => {
            rayon::join(|| multiply(stepper, &early, stored, None), || multiply(stepper, &late, stored, None))
        }
        None => return multiply(stepper, stretch, stored, Some(&mut stepper.cursor())),
        Some(cursor) if stretch.steps.len() == 1 => {
            let step = cursor.step(stretch.steps.start);
            let mut product = step.transfer.clone();
            product.scale_columns(&step.no_jump);
            return (product, Vec::new());
        }
        Some(cursor) => {
            (multiply(stepper, &early, stored, Some(cursor)), multiply(stepper, &late, stored, Some(cursor)))
        }
    };
    product.multiply(&late);
    nodes.extend(more);
    if stretch.node < stored {
        nodes.push((stretch.node, product.clone()));
    }
    (product, nodes)
}
