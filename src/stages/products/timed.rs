//! An operator that may depend on `t`.

use crate::linalg::{I, Matrix, Padded, Square};
use crate::physics::model::system::System;
use crate::physics::model::{Features, Periodic};
use crate::physics::synthesis::resolution::scattered;
use crate::pipeline::expr::{Context, Mesh, Operation, Signals, Term, Value, operator_phases, periods_to_repeat};
use crate::support::error::Result;
use crate::support::limits::Limits;
use crate::support::text::approximately;

/// Of a periodic operator within a long run: as many as a ramp may have steps.
const MOST_FEATURES: f64 = 4e6;

#[derive(Clone)]
pub struct Timed {
    pub term: Term,
    pub system: System,
    pub(super) factor: f64,
}

impl Timed {
    pub fn new(term: Term, system: System) -> Self {
        Self { term, system, factor: 1.0 }
    }

    pub fn constant(operator: Padded, system: System) -> Self {
        Self::new(Term::Constant(Value::Operator { matrix: operator, sized: false }), system)
    }

    pub fn times(self, factor: f64) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    /// As Hermitian operators, the `H_R` and `H_I` of `H_R − iH_I`.
    pub fn parts(&self) -> [Self; 2] {
        let turned = match &self.term {
            Term::Constant(value) => Term::Constant(value.clone().map(|z| z * I)),
            term => Term::Chain(Box::new(term.clone()), vec![(Operation::Multiply, Term::Constant(Value::Scalar(I)))]),
        };
        [self.clone(), Self { term: turned, ..*self }]
    }

    /// Whether its structure shows that it has the system's period.
    pub fn surely_repeats(&self) -> bool {
        periods_to_repeat(&self.term, self.system.period) == Some(1)
    }

    /// The edges of cells that resolve every feature of it within so many periods.
    pub fn mesh(&self, periods: f64) -> Mesh {
        Signals::of(&self.term).mesh(periods * self.system.period)
    }

    /// Up to the time `end`, and whether they are all.
    pub fn features(&self, end: f64) -> (Features, bool) {
        let (signals, period) = (Signals::of(&self.term), self.system.period);
        let (mut features, mut is_complete) =
            signals.features(if self.surely_repeats() { period.min(end) } else { end });
        if self.surely_repeats() && end > period {
            is_complete &= (features.breaks.len() + features.cells.len()) as f64 * end / period <= MOST_FEATURES;
            // Its start may be a break too.
            features.breaks.extend((!features.breaks.is_empty()).then_some(0.0));
            features = features.repeated(period, if is_complete { end } else { period });
        }
        for phase in operator_phases(&self.term) {
            // `exp(iAt)·B·exp(−iAt)` turns at the differences of A's eigenvalues.
            let (phase, dt) = (Self::new(phase.clone(), self.system), 1e-6 * end.min(period));
            for t in scattered(4).map(|share| share * (end - dt)) {
                let change = phase.whole(t + dt).plus(phase.whole(t).map(|z| -z));
                features.frequency = features.frequency.max(2.0 * change.norm_bound() / dt);
            }
        }
        (features, is_complete)
    }

    /// A few times within so many periods that show all that it does: the ends, a spread, and those at which its
    /// coefficients do something new.
    pub fn telling_times(&self, periods: f64) -> Vec<f64> {
        let end = periods * self.system.period;
        let spread: Vec<f64> = scattered(48).map(|share| share * end).collect();
        let cells: Vec<f64> = self.mesh(periods).cells().map(|(t, _)| t).collect();
        let some = cells.iter().step_by(cells.len().div_ceil(200)).copied();
        let spanning = Signals::of(&self.term).spanning(&[&cells[..], &spread].concat());
        [0.0, end].into_iter().chain(some).chain(spanning).chain(spread).collect()
    }

    /// Its compact matrices at those times.
    pub fn snapshots(&self, periods: f64) -> Vec<Square> {
        let times = if self.is_constant() { vec![0.0] } else { self.telling_times(periods) };
        let operators = times.into_iter().filter_map(|t| self.padded(t).ok());
        operators.map(|operator| self.compact(&operator).map(|z| z * self.factor)).collect()
    }

    /// Its whole matrices at a few times, between which it does nothing new.
    pub fn patterns(&self, periods: f64) -> Vec<Square> {
        let times =
            if self.is_constant() { vec![0.0] } else { Signals::of(&self.term).spanning(&self.telling_times(periods)) };
        times.into_iter().map(|t| self.whole(t)).collect()
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.term, Term::Constant(_))
    }

    pub fn evaluate(&self, t: f64, context: &Context) -> Result<Padded> {
        let value = self.term.at(t, context).and_then(|value| value.into_operator(self.system));
        value.map_err(|problem| {
            if self.is_constant() { problem } else { problem.within(format!("at t = {}", approximately(t, 6))) }
        })
    }

    pub fn padded(&self, t: f64) -> Result<Padded> {
        self.evaluate(t, &Context::new(Some(self.system), &Limits::NONE))
    }

    /// A failure that the planner's checks missed gives NaN, which no table accepts.
    pub fn whole(&self, t: f64) -> Square {
        let operator = self.padded(t).unwrap_or(Padded::uniform(f64::NAN.into()));
        operator.square(self.system.dimension).map(|z| z * self.factor)
    }

    /// On as few levels as show all of it.
    pub fn compact(&self, operator: &Padded) -> Square {
        operator.square(self.system.dimension.min(operator.size() + 1))
    }
}

impl Periodic for Timed {
    fn at(&self, t: f64) -> Matrix {
        self.square(t).into_matrix()
    }

    fn square(&self, t: f64) -> Square {
        self.whole(t).hermitian_part()
    }

    fn is_constant(&self) -> bool {
        Timed::is_constant(self)
    }
}

/// Such an operator as a field has it, with what it takes to check it further.
#[derive(Clone)]
pub struct Written {
    pub operator: Timed,
    pub field: String,
    /// Of one evaluation.
    pub work: f64,
    /// Entries below this have no effect, in whatever units the system has.
    pub negligible: f64,
    /// What the anti-Hermitian part that was taken for rounding would do in a period.
    pub asymmetry: f64,
}
