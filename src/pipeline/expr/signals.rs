//! The numbers through which an operator depends on `t`, and the times at which to look so as to miss nothing of them.

use super::cells::{Cells, FINEST, LAST_DIGITS, is_finest};
use super::interval::{Interval, enclose};
use super::period::{frequency, periods_to_repeat};
use super::{Function, Operation, Term, Value};
use crate::linalg::{C64, ONE};
use crate::physics::model::Features;

pub struct Signals {
    /// The largest parts that are plain numbers. An operator is usually linear in them.
    coefficients: Vec<Term>,
    /// Every function, quotient and power within those. Only these can make a narrow feature.
    shapes: Vec<Term>,
}

/// The edges of cells, in rising order.
pub struct Mesh {
    pub edges: Vec<f64>,
    /// False if there were too many features to resolve them all.
    pub is_complete: bool,
}

fn is_number(term: &Term) -> bool {
    enclose(term, Interval::at(1.0)).is_some()
}

fn is_constant(term: &Term) -> bool {
    matches!(term, Term::Constant(_))
}

fn chain(first: &Term, rest: &[(Operation, Term)]) -> Term {
    if rest.is_empty() { first.clone() } else { Term::Chain(Box::new(first.clone()), rest.to_vec()) }
}

/// Steps that jump where a shape has its corners.
fn corners(shape: &Term) -> Vec<Term> {
    let step = |term: Term| Term::Call(Function::Step, vec![term]);
    match shape {
        Term::Call(Function::Abs, arguments) => vec![step(arguments[0].clone())],
        Term::Call(Function::Min | Function::Max, arguments) => {
            let pairs =
                arguments.iter().enumerate().flat_map(|(index, a)| arguments[..index].iter().map(move |b| (a, b)));
            pairs.map(|(a, b)| step(chain(a, &[(Operation::Subtract, b.clone())]))).collect()
        }
        _ => Vec::new(),
    }
}

/// The arguments of its exponentials, sines and cosines of operators, whose frequencies no number shows.
pub fn operator_phases(term: &Term) -> Vec<&Term> {
    let mut phases: Vec<&Term> = term.parts().into_iter().flat_map(operator_phases).collect();
    if let Term::Call(Function::Exp | Function::Sin | Function::Cos, arguments) = term
        && !is_number(&arguments[0])
    {
        phases.push(&arguments[0]);
    }
    phases
}

/// With arbitrary numbers for its coefficients, so that nothing hides behind a pulse. `count` makes them all differ.
pub fn with_arbitrary_coefficients(term: &Term, count: &mut f64) -> Term {
    let mut replace = |part: &Term| with_arbitrary_coefficients(part, count);
    match term {
        Term::Constant(_) => term.clone(),
        _ if is_number(term) => {
            *count += 1.0;
            Term::Constant(Value::Scalar(C64::cis(count.sqrt())))
        }
        Term::Chain(first, rest) => Term::Chain(
            Box::new(replace(first)),
            rest.iter().map(|(operation, operand)| (*operation, replace(operand))).collect(),
        ),
        // An arbitrary exponent would reach other levels than the real one.
        Term::Call(function, arguments)
            if !matches!(function, Function::Exp | Function::Sin | Function::Cos | Function::Sqrt) =>
        {
            Term::Call(*function, arguments.iter().map(replace).collect())
        }
        _ => term.clone(),
    }
}

impl Signals {
    pub fn of(term: &Term) -> Self {
        let mut signals = Self { coefficients: Vec::new(), shapes: Vec::new() };
        signals.find_coefficients(term);
        for coefficient in signals.coefficients.clone() {
            signals.find_shapes(&coefficient);
        }
        signals
    }

    fn find_coefficients(&mut self, term: &Term) {
        match term {
            Term::Constant(_) => {}
            _ if is_number(term) => {
                if !self.coefficients.contains(term)
                    && (*term == Term::Time || !term.parts().into_iter().all(is_constant))
                {
                    self.coefficients.push(term.clone());
                }
            }
            Term::Chain(first, rest) => {
                let leading =
                    if is_number(first) { rest.iter().take_while(|(_, term)| is_number(term)).count() } else { 0 };
                self.find_coefficients(&chain(first, &rest[..leading]));
                // In `A*f/g` the coefficient is f/g.
                let scales = |(operation, term): &(Operation, Term)| {
                    matches!(operation, Operation::Multiply | Operation::Divide) && is_number(term)
                };
                for run in rest[leading..].chunk_by(|a, b| scales(a) && scales(b)) {
                    match scales(&run[0]) {
                        true => self.find_coefficients(&chain(&Term::Constant(Value::Scalar(ONE)), run)),
                        false => self.find_coefficients(&run[0].1),
                    }
                }
            }
            _ => term.parts().into_iter().for_each(|part| self.find_coefficients(part)),
        }
    }

    fn find_shapes(&mut self, term: &Term) {
        let mut found = Vec::new();
        match term {
            Term::Call(Function::Negate | Function::Conj | Function::Dag | Function::Re | Function::Im, _) => {}
            Term::Call(..) => found.push(term.clone()),
            Term::Chain(first, rest) => {
                for (index, (operation, operand)) in rest.iter().enumerate() {
                    if *operation == Operation::Power || (*operation == Operation::Divide && !is_constant(operand)) {
                        found.push(chain(first, &rest[..=index]));
                    }
                }
            }
            _ => {}
        }
        found.retain(|shape| !self.shapes.contains(shape));
        self.shapes.extend(found);
        term.parts().into_iter().for_each(|part| self.find_shapes(part));
    }

    /// Without the shapes that are known to have this period.
    pub fn aperiodic(mut self, period: f64) -> Self {
        self.shapes.retain(|shape| periods_to_repeat(shape, period) != Some(1));
        self
    }

    /// Its breaks, pulses and frequencies up to `end`, and whether they are all.
    pub fn features(&self, end: f64) -> (Features, bool) {
        let (mut features, mut shapes, mut switches) = (Features::default(), Vec::new(), Vec::new());
        for shape in &self.shapes {
            match frequency(shape) {
                Some(frequency) => features.frequency = features.frequency.max(frequency),
                None => shapes.push(shape.clone()),
            }
            switches.extend(corners(shape));
        }
        let (mut jumps, mut is_complete) = (Vec::new(), true);
        for shape in shapes.iter().chain(&switches) {
            let found = Cells::new(shape, &[Interval { low: 0.0, high: end }], LAST_DIGITS, shapes.len());
            jumps.extend(found.cells.iter().map(|(cell, _)| *cell).filter(|cell| is_finest(*cell, LAST_DIGITS, end)));
            is_complete &= found.is_complete;
        }
        jumps.sort_by(|a, b| a.low.total_cmp(&b.low));
        // The rest is resolved between the breaks, which then need no narrow cells of their own.
        let (mut between, mut start) = (Vec::new(), 0.0);
        for jump in jumps.chunk_by(|a, b| b.low - a.high < FINEST * b.high.max(end / 1e3) / 100.0) {
            let (low, high) = (jump[0].low, jump[jump.len() - 1].high);
            features.breaks.push(low.midpoint(high));
            between.push(Interval { low: std::mem::replace(&mut start, high), high: low });
        }
        between.push(Interval { low: start, high: end });
        between.retain(|stretch| stretch.high > stretch.low);
        for shape in &shapes {
            let found = Cells::new(shape, &between, FINEST, shapes.len());
            features.cells.extend(found.graded());
            is_complete &= found.is_complete;
        }
        (features, is_complete)
    }

    /// Cells from `t = 0` to `end`, halved until interval bounds show that none hides a feature.
    pub fn mesh(&self, end: f64) -> Mesh {
        let mut mesh = Mesh { edges: vec![0.0, end], is_complete: true };
        for shape in &self.shapes {
            let found = Cells::new(shape, &[Interval { low: 0.0, high: end }], FINEST, self.shapes.len());
            mesh.edges.extend(found.cells.iter().map(|(cell, _)| cell.low));
            mesh.is_complete &= found.is_complete;
        }
        mesh.edges.sort_by(f64::total_cmp);
        mesh.edges.dedup();
        mesh
    }

    /// A few of the `times`, at which the coefficients span all that they do at the rest. What is linear in them, such
    /// as being Hermitian, holds at all times if it does at these.
    pub fn spanning(&self, times: &[f64]) -> Vec<f64> {
        let values = |t: f64| {
            let values =
                self.coefficients.iter().map(move |term| enclose(term, Interval::at(t)).expect("a number").corner());
            values.flat_map(|value| [value.re, value.im]).chain([1.0])
        };
        let mut sizes = vec![f64::MIN_POSITIVE; 2 * self.coefficients.len() + 1];
        for &t in times {
            sizes.iter_mut().zip(values(t)).for_each(|(size, value)| *size = size.max(value.abs()));
        }
        let (mut basis, mut chosen): (Vec<Vec<f64>>, _) = (Vec::new(), Vec::new());
        for &t in times {
            let mut vector: Vec<f64> = values(t).zip(&sizes).map(|(value, size)| value / size).collect();
            if vector.iter().any(|value| !value.is_finite()) {
                return vec![t];
            }
            for known in basis.iter().chain(&basis) {
                let overlap: f64 = known.iter().zip(&vector).map(|(a, b)| a * b).sum();
                vector.iter_mut().zip(known).for_each(|(value, known)| *value -= overlap * known);
            }
            let length = vector.iter().map(|value| value * value).sum::<f64>().sqrt();
            if length > 1e-3 {
                basis.push(vector.into_iter().map(|value| value / length).collect());
                chosen.push(t);
            }
        }
        chosen
    }
}

impl Mesh {
    /// The middle and the width of each cell.
    pub fn cells(&self) -> impl Iterator<Item = (f64, f64)> {
        self.edges.windows(2).map(|edges| (edges[0].midpoint(edges[1]), edges[1] - edges[0]))
    }
}
