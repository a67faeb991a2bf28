//! Products of the no-jump steps, with which a Kraus trajectory leaps over many at once.

use super::Basis;
use crate::linalg::{Columns, dagger};
use crate::physics::solvers::parts::checks::CheckSteps;
use crate::physics::solvers::parts::stepper::{Cursor, Stepper, budget_for};
use std::ops::Range;

/// Products to and from every step of a period are worth keeping while they fit a processor's cache.
const CACHED: usize = 40_000_000;

/// The bytes of all other products.
pub const PRODUCTS_BUDGET: usize = 400_000_000;

pub struct Products {
    matrices: Vec<Option<Columns>>,
    layout: Layout,
    /// If they are banded, and so in the levels' basis: `A` and `B`, between which a jump happens.
    pub(super) around_jump: Option<[Columns; 2]>,
}

enum Layout {
    /// All steps are alike. These are the rising lengths of their stored powers.
    Powers(Vec<usize>),
    /// A binary tree over the cycle: node 1 is all of it, and node `j` has the halves `2j` and `2j + 1`.
    Tree {
        cycle: usize,
        period: usize,
        /// Where, after the nodes, the products from the period's start to each step begin, and then those from each step
        /// to its end.
        ends: Option<usize>,
    },
}

/// So many steps, and the number of their product. In the steps' bases, a single step has none.
#[derive(Clone, Copy)]
pub(super) struct Leap {
    /// The step of the period at which they begin, or 0 if all are alike.
    pub first: usize,
    pub steps: usize,
    pub product: Option<usize>,
}

impl Leap {
    /// In the levels' basis, the step in which a jump is known to happen.
    pub const JUMP: Self = Self { first: 0, steps: 0, product: None };
}

impl Products {
    /// For an ensemble that is sampled at these rising positions. `banded` is a constant step in the levels' basis.
    pub fn new(stepper: &Stepper, banded: Option<Columns>, positions: &[u64], budget: usize) -> Self {
        let (schedule, size) = (&stepper.schedule, stepper.model.system.dimension);
        let bytes = Columns::bytes(size);
        let longest = positions.windows(2).map(|pair| pair[1] - pair[0]).chain(positions.first().copied()).max();
        let longest = longest.unwrap_or(1).min(CheckSteps::new(&stepper.model, schedule).after(0)) as usize;
        let (cycle, period) = (schedule.cycle, schedule.steps);
        stepper.prepare(&[]);
        if cycle == 1 {
            return Self::powers(stepper, banded, longest);
        }
        let fitting = budget_for(size, schedule, budget) / bytes;
        let mut matrices = vec![None; fitting.min(cycle.next_power_of_two())];
        let (_, nodes) = tree(stepper, 1, 0..cycle, matrices.len(), None);
        nodes.into_iter().for_each(|(node, product)| matrices[node] = Some(product));
        let has_ends = schedule.repeats && longest >= period && 2 * period * bytes <= CACHED.min(budget / 2);
        let ends = has_ends.then_some(matrices.len());
        if has_ends {
            let (from_start, to_end) = rayon::join(|| from_start(stepper), || to_end(stepper));
            matrices.extend(from_start.into_iter().chain(to_end).map(Some));
        }
        Self { matrices, layout: Layout::Tree { cycle, period, ends }, around_jump: None }
    }

    /// One for each digit in each place of a length, and one for the `longest`.
    fn powers(stepper: &Stepper, banded: Option<Columns>, longest: usize) -> Self {
        let base = [16, 4].into_iter().find(|base| 3 * base * Columns::bytes(stepper.model.system.dimension) <= CACHED);
        let around_jump = banded.is_some().then(|| {
            let (frame, mut leaving) = (stepper.frame(0), stepper.cursor().step(0).transfer.clone());
            leaving.multiply(&Columns::new(&dagger(&frame)));
            [Columns::new(&frame), leaving]
        });
        let first = banded.unwrap_or_else(|| single(&mut stepper.cursor(), 0));
        let after = |earlier: &Columns, later: &Columns| {
            let mut product = after(earlier, later);
            if around_jump.is_some() {
                product.trim();
            }
            product
        };
        let (mut lengths, mut matrices, mut unit) = (vec![1], vec![first], 0);
        while let Some(length) = Some(lengths[lengths.len() - 1] + lengths[unit]).filter(|&length| length <= longest) {
            matrices.push(after(&matrices[matrices.len() - 1], &matrices[unit]));
            lengths.push(length);
            if length == base.unwrap_or(2) * lengths[unit] {
                unit = lengths.len() - 1;
            }
        }
        let (mut whole, mut covered) = (matrices[matrices.len() - 1].clone(), lengths[lengths.len() - 1]);
        while covered < longest {
            let next = lengths.partition_point(|&length| length <= longest - covered) - 1;
            (whole, covered) = (after(&whole, &matrices[next]), covered + lengths[next]);
        }
        lengths.push(longest);
        let matrices = matrices.into_iter().chain([whole]).map(Some).collect();
        Self { matrices, layout: Layout::Powers(lengths), around_jump }
    }

    /// That of the states on which they act.
    pub fn basis(&self) -> Basis {
        if self.around_jump.is_some() { Basis::Levels } else { Basis::Steps }
    }

    /// No leap goes past a multiple of this. Absent if all steps are alike.
    pub(super) fn period(&self) -> Option<usize> {
        if let Layout::Tree { period, .. } = self.layout { Some(period) } else { None }
    }

    /// The longest that begins these steps of a period.
    pub(super) fn leap(&self, steps: Range<usize>) -> Leap {
        let first = if self.period().is_some() { steps.start } else { 0 };
        let is_stored = |steps: usize| steps > 1 || self.basis() == Basis::Levels;
        let leap = |steps: usize, product: usize| Leap { first, steps, product: is_stored(steps).then_some(product) };
        match self.layout {
            Layout::Powers(ref lengths) => {
                let index = lengths.partition_point(|&length| length <= steps.len()) - 1;
                leap(lengths[index], index)
            }
            Layout::Tree { ends: Some(nodes), .. } if steps.start == 0 => leap(steps.len(), nodes + steps.end - 1),
            Layout::Tree { ends: Some(nodes), period, .. } if steps.end == period => {
                leap(steps.len(), nodes + period + steps.start)
            }
            Layout::Tree { cycle, ends, .. } => {
                let (start, nodes) = (steps.start % cycle, ends.unwrap_or(self.matrices.len()));
                let (mut node, mut span) = (1, 0..cycle);
                while span.len() > 1 && (span.start < start || span.len() > steps.len()) {
                    let middle = span.start.midpoint(span.end);
                    (node, span) =
                        if start < middle { (2 * node, span.start..middle) } else { (2 * node + 1, middle..span.end) };
                }
                leap(if node < nodes { span.len() } else { 1 }, node)
            }
        }
    }

    pub(super) fn matrix(&self, leap: Leap) -> &Columns {
        leap.product.and_then(|product| self.matrices[product].as_ref()).expect("a leap of several steps")
    }
}

fn single(cursor: &mut Cursor, step: usize) -> Columns {
    let step = cursor.step(step);
    let mut product = step.transfer.clone();
    product.scale_columns(&step.decay.no_jump);
    product
}

/// `later·earlier`
fn after(earlier: &Columns, later: &Columns) -> Columns {
    let mut product = earlier.clone();
    product.multiply(later);
    product
}

fn from_start(stepper: &Stepper) -> Vec<Columns> {
    let (mut cursor, mut products) = (stepper.cursor(), Vec::<Columns>::new());
    for step in 0..stepper.schedule.steps {
        let own = single(&mut cursor, step % stepper.schedule.cycle);
        products.push(products.last().map(|earlier| after(earlier, &own)).unwrap_or(own));
    }
    products
}

fn to_end(stepper: &Stepper) -> Vec<Columns> {
    let (mut cursor, mut products) = (stepper.cursor(), Vec::<Columns>::new());
    for step in (0..stepper.schedule.steps).rev() {
        let mut own = single(&mut cursor, step % stepper.schedule.cycle);
        if let Some(later) = products.last() {
            own.multiply(later);
        }
        products.push(own);
    }
    products.reverse();
    products
}

/// The product over a node's steps, and those within it whose node is below `stored`.
fn tree(
    stepper: &Stepper,
    node: usize,
    steps: Range<usize>,
    stored: usize,
    cursor: Option<&mut Cursor>,
) -> (Columns, Vec<(usize, Columns)>) {
    let middle = steps.start.midpoint(steps.end);
    let early = |cursor: Option<&mut Cursor>| tree(stepper, 2 * node, steps.start..middle, stored, cursor);
    let late = |cursor: Option<&mut Cursor>| tree(stepper, 2 * node + 1, middle..steps.end, stored, cursor);
    let ((mut product, mut nodes), (late, more)) = match cursor {
        None if steps.len() > 32 => rayon::join(|| early(None), || late(None)),
        None => return tree(stepper, node, steps, stored, Some(&mut stepper.cursor())),
        Some(cursor) if steps.len() == 1 => return (single(cursor, steps.start), Vec::new()),
        Some(cursor) => (early(Some(cursor)), late(Some(cursor))),
    };
    product.multiply(&late);
    nodes.extend(more);
    if node < stored {
        nodes.push((node, product.clone()));
    }
    (product, nodes)
}
