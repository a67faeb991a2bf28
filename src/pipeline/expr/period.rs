//! Tells from its structure that an expression repeats: `t` stands only in the phases of sines, cosines and
//! exponentials, at frequencies that fit the period.

use super::{Function, Operation, Term, Value};
use crate::linalg::{C64, I, ONE, ZERO};
use num_integer::lcm;

const MOST_PERIODS: u64 = 64;

/// A frequency that is written with seven digits is taken for the harmonic that it means.
const DETUNING: f64 = 1e-7;

/// `slope·t`, plus something that repeats after so many periods.
#[derive(Clone, Copy)]
struct Drift {
    slope: C64,
    periods: u64,
}

/// After how many periods it is certain to repeat. It may do so sooner, as `sin(t/2)^2` does.
pub fn periods_to_repeat(term: &Term, period: f64) -> Option<u64> {
    drift(term, period).filter(|drift| drift.slope == ZERO).map(|drift| drift.periods)
}

/// The angular frequency of a plain sine, cosine or phase, whose argument goes evenly with `t`.
pub fn frequency(shape: &Term) -> Option<f64> {
    let Term::Call(function @ (Function::Sin | Function::Cos | Function::Exp), arguments) = shape else { return None };
    let turning = drift(&arguments[0], 1.0)?.slope * if *function == Function::Exp { I } else { ONE };
    (turning.im == 0.0 && is_arithmetic(&arguments[0])).then_some(turning.re.abs())
}

fn is_arithmetic(term: &Term) -> bool {
    !matches!(term, Term::Call(function, _) if *function != Function::Negate)
        && term.parts().into_iter().all(is_arithmetic)
}

fn number(term: &Term) -> Option<C64> {
    if let Term::Constant(Value::Scalar(value)) = term { Some(*value) } else { None }
}

fn common(a: u64, b: u64) -> Option<u64> {
    Some(lcm(a, b)).filter(|&periods| periods <= MOST_PERIODS)
}

fn drift(term: &Term, period: f64) -> Option<Drift> {
    match term {
        Term::Constant(_) => Some(Drift { slope: ZERO, periods: 1 }),
        Term::Time => Some(Drift { slope: ONE, periods: 1 }),
        Term::WithMode(_, term) => drift(term, period),
        Term::Chain(first, rest) => {
            let (mut left, mut constant) = (drift(first, period)?, number(first));
            for (operation, operand) in rest {
                let right = drift(operand, period)?;
                let slope = match (operation, constant.take(), number(operand)) {
                    (Operation::Add, ..) => left.slope + right.slope,
                    (Operation::Subtract, ..) => left.slope - right.slope,
                    _ if left.slope == ZERO && right.slope == ZERO => ZERO,
                    (Operation::Multiply, Some(factor), _) => factor * right.slope,
                    (Operation::Multiply, _, Some(factor)) => left.slope * factor,
                    (Operation::Divide, _, Some(divisor)) => left.slope.fdiv(divisor),
                    _ => return None,
                };
                left = Drift { slope, periods: common(left.periods, right.periods)? };
            }
            Some(left)
        }
        Term::Call(function @ (Function::Sin | Function::Cos | Function::Exp), arguments) => {
            let Drift { slope, periods } = drift(&arguments[0], period)?;
            let cycles = slope * if *function == Function::Exp { I } else { ONE } * (period / std::f64::consts::TAU);
            let fits = |&count: &u64| {
                let cycles = cycles * count as f64;
                (cycles - cycles.re.round()).norm() <= DETUNING * cycles.norm().min(10.0 * count as f64)
            };
            Some(Drift { slope: ZERO, periods: common(periods, (1..=MOST_PERIODS).find(fits)?)? })
        }
        Term::Call(Function::Negate, arguments) => {
            drift(&arguments[0], period).map(|drift| Drift { slope: -drift.slope, ..drift })
        }
        Term::Call(_, arguments) => {
            let mut periods = 1;
            for argument in arguments {
                periods = common(periods, periods_to_repeat(argument, period)?)?;
            }
            Some(Drift { slope: ZERO, periods })
        }
    }
}
