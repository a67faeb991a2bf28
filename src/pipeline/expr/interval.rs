//! Bounds on a function of `t` over a stretch of time. They find features, and prove nothing to the last bit, so their
//! own rounding is ignored.

use super::{Function, Operation, Term, Value};
use crate::linalg::C64;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    const ZERO: Self = Self::at(0.0);
    const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub const fn at(value: f64) -> Self {
        Self { low: value, high: value }
    }

    fn around(values: &[f64]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return Self::ALL;
        }
        let low = values.iter().copied().fold(f64::INFINITY, f64::min);
        Self { low, high: values.iter().copied().fold(low, f64::max) }
    }

    fn monotone(self, function: impl Fn(f64) -> f64) -> Self {
        Self::around(&[function(self.low), function(self.high)])
    }

    fn plus(self, other: Self) -> Self {
        Self::around(&[self.low + other.low, self.high + other.high])
    }

    fn negated(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }

    fn times(self, other: Self) -> Self {
        if self == Self::ZERO || other == Self::ZERO {
            return Self::ZERO;
        }
        Self::around(&[self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high])
    }

    fn has_zero(self) -> bool {
        self.low <= 0.0 && 0.0 <= self.high
    }

    fn abs(self) -> Self {
        let ends = self.monotone(f64::abs);
        if self.has_zero() { Self { low: 0.0, ..ends } } else { ends }
    }

    fn reciprocal(self) -> Self {
        if self.has_zero() { Self::ALL } else { self.monotone(f64::recip) }
    }

    fn cos(self) -> Self {
        let passes = |angle: f64| ((self.low - angle) / TAU).ceil() <= ((self.high - angle) / TAU).floor();
        let ends = self.monotone(f64::cos);
        Self {
            low: if passes(PI) { -1.0 } else { ends.low.max(-1.0) },
            high: if passes(0.0) { 1.0 } else { ends.high.min(1.0) },
        }
    }

    fn sin(self) -> Self {
        if self.low == self.high { self.monotone(f64::sin) } else { self.plus(Self::at(-FRAC_PI_2)).cos() }
    }
}

/// A rectangle in the complex plane.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub re: Interval,
    pub im: Interval,
}

impl Bounds {
    fn real(re: Interval) -> Self {
        Self { re, im: Interval::ZERO }
    }

    pub fn width(self) -> f64 {
        (self.re.high - self.re.low).max(self.im.high - self.im.low)
    }

    pub fn corner(self) -> C64 {
        C64::new(self.re.low, self.im.low)
    }

    fn is_real(self) -> bool {
        self.im == Interval::ZERO
    }

    fn plus(self, other: Self) -> Self {
        Self { re: self.re.plus(other.re), im: self.im.plus(other.im) }
    }

    fn negated(self) -> Self {
        Self { re: self.re.negated(), im: self.im.negated() }
    }

    fn times(self, other: Self) -> Self {
        Self {
            re: self.re.times(other.re).plus(self.im.times(other.im).negated()),
            im: self.re.times(other.im).plus(self.im.times(other.re)),
        }
    }

    fn modulus(self) -> Interval {
        let (re, im) = (self.re.abs(), self.im.abs());
        Interval { low: re.low.hypot(im.low), high: re.high.hypot(im.high) }
    }

    fn argument(self) -> Interval {
        let Self { re, im } = self;
        if re.low < 0.0 && im.low < 0.0 && im.high >= 0.0 {
            return Interval { low: -PI, high: PI };
        }
        let angle = |im: f64, re: f64| (im + 0.0).atan2(re + 0.0);
        Interval::around(&[
            angle(im.low, re.low),
            angle(im.low, re.high),
            angle(im.high, re.low),
            angle(im.high, re.high),
        ])
    }

    fn polar(modulus: Interval, argument: Interval) -> Self {
        Self { re: modulus.times(argument.cos()), im: modulus.times(argument.sin()) }
    }

    fn reciprocal(self) -> Self {
        match self.is_real() {
            true => Self::real(self.re.reciprocal()),
            false => Self::polar(self.modulus().reciprocal(), self.argument().negated()),
        }
    }

    fn exp(self) -> Self {
        Self::polar(self.re.monotone(f64::exp), self.im)
    }

    fn log(self) -> Self {
        Self { re: self.modulus().monotone(f64::ln), im: self.argument() }
    }

    fn cos(self) -> Self {
        let (cosh, sinh) = (self.im.abs().monotone(f64::cosh), self.im.monotone(f64::sinh));
        Self { re: self.re.cos().times(cosh), im: self.re.sin().times(sinh).negated() }
    }

    fn sin(self) -> Self {
        let (cosh, sinh) = (self.im.abs().monotone(f64::cosh), self.im.monotone(f64::sinh));
        Self { re: self.re.sin().times(cosh), im: self.re.cos().times(sinh) }
    }

    fn power(self, exponent: Self) -> Self {
        let power = exponent.re.low;
        if !exponent.is_real() || exponent.width() > 0.0 {
            self.log().times(exponent).exp()
        } else if power < 0.0 {
            self.power(exponent.negated()).reciprocal()
        } else if self.is_real() && power.fract() == 0.0 {
            Self::real(if power % 2.0 == 0.0 { self.re.abs() } else { self.re }.monotone(|base| base.powf(power)))
        } else {
            Self::polar(self.modulus().monotone(|base| base.powf(power)), self.argument().times(exponent.re))
        }
    }
}

/// Nothing, unless the term is made of numbers alone.
pub fn enclose(term: &Term, time: Interval) -> Option<Bounds> {
    Some(match term {
        Term::Constant(Value::Scalar(value)) => Bounds { re: Interval::at(value.re), im: Interval::at(value.im) },
        Term::Constant(_) | Term::WithMode(..) => return None,
        Term::Time => Bounds::real(time),
        Term::Chain(first, rest) => {
            let mut bounds = enclose(first, time)?;
            for (operation, operand) in rest {
                let operand = enclose(operand, time)?;
                bounds = match operation {
                    Operation::Add => bounds.plus(operand),
                    Operation::Subtract => bounds.plus(operand.negated()),
                    Operation::Multiply => bounds.times(operand),
                    Operation::Divide => bounds.times(operand.reciprocal()),
                    Operation::Power => bounds.power(operand),
                };
            }
            bounds
        }
        Term::Call(function, arguments) => {
            let argument = enclose(&arguments[0], time)?;
            match function {
                Function::Sqrt => argument.power(Bounds::real(Interval::at(0.5))),
                Function::Exp => argument.exp(),
                Function::Log => argument.log(),
                Function::Sin => argument.sin(),
                Function::Cos => argument.cos(),
                Function::Tanh if argument.is_real() => Bounds::real(argument.re.monotone(f64::tanh)),
                Function::Tanh => {
                    // tanh z = 1 − 2/(exp 2z + 1)
                    let constant = |value: f64| Bounds::real(Interval::at(value));
                    argument
                        .plus(argument)
                        .exp()
                        .plus(constant(1.0))
                        .reciprocal()
                        .times(constant(-2.0))
                        .plus(constant(1.0))
                }
                Function::Step => Bounds::real(argument.re.monotone(|value| f64::from(value >= 0.0))),
                Function::Min | Function::Max => {
                    let (choose, mut bounds) =
                        (if *function == Function::Min { f64::min } else { f64::max }, argument.re);
                    for other in &arguments[1..] {
                        let other = enclose(other, time)?.re;
                        bounds = Interval { low: choose(bounds.low, other.low), high: choose(bounds.high, other.high) };
                    }
                    Bounds::real(bounds)
                }
                Function::Abs => Bounds::real(argument.modulus()),
                Function::Conj | Function::Dag => Bounds { im: argument.im.negated(), ..argument },
                Function::Re => Bounds::real(argument.re),
                Function::Im => Bounds::real(argument.im),
                Function::Negate => argument.negated(),
                Function::Mod
                | Function::Range
                | Function::Coherent
                | Function::Thermal
                | Function::Displace
                | Function::Squeeze
                | Function::Mixed
                | Function::Kron
                | Function::InnerKron
                | Function::On
                | Function::Sized
                | Function::Project
                | Function::Ket
                | Function::List => return None,
            }
        }
    })
}
