//! An expression of numbers, to be evaluated for many values of its variables, as for each row of a table.

use super::parser::Form;
use super::{Function, Operation, Syntax};
use crate::linalg::{C64, I};
use crate::support::error::{Result, bail};
use crate::support::text::number;
use std::fmt;

/// With the parameters written out. It bounds both the depth and the work for a row.
const MOST_NODES: usize = 1000;

const FUNCTIONS: [(Function, &str); 10] = [
    (Function::Sqrt, "sqrt"),
    (Function::Exp, "exp"),
    (Function::Log, "log"),
    (Function::Sin, "sin"),
    (Function::Cos, "cos"),
    (Function::Abs, "abs"),
    (Function::Conj, "conj"),
    (Function::Re, "re"),
    (Function::Im, "im"),
    (Function::Negate, "-"),
];

pub enum Formula {
    Constant(C64),
    Variable(usize),
    Chain(Box<Formula>, Vec<(Operation, Formula)>),
    Call(Function, Box<Formula>),
}

/// What a name in a formula stands for.
pub enum Meaning<'a> {
    Formula(Formula),
    Parameter(&'a Syntax),
}

pub trait Variables<'a> {
    /// Within a parameter, a name can mean only what it means in the rest of the pipeline.
    fn meaning(&mut self, name: &str, in_parameter: bool) -> Result<Meaning<'a>>;
}

impl Formula {
    pub fn new(syntax: &Syntax, variables: &mut dyn Variables) -> Result<Self> {
        Self::compile(syntax, variables, false, &mut 0)
    }

    /// `re + i·im`
    pub fn complex(re: usize, im: usize) -> Self {
        let imaginary = Self::Chain(Box::new(Self::Constant(I)), vec![(Operation::Multiply, Self::Variable(im))]);
        Self::Chain(Box::new(Self::Variable(re)), vec![(Operation::Add, imaginary)])
    }

    pub fn then(self, function: Function) -> Self {
        Self::Call(function, Box::new(self))
    }

    fn compile(syntax: &Syntax, variables: &mut dyn Variables, in_parameter: bool, nodes: &mut usize) -> Result<Self> {
        *nodes += 1;
        if *nodes > MOST_NODES {
            bail!("this has more than {MOST_NODES} parts, with its parameters written out"; "simplify it");
        }
        let mut inner = |syntax: &Syntax| Self::compile(syntax, variables, in_parameter, nodes);
        match &syntax.form {
            Form::Number(value) => Ok(Self::Constant(*value)),
            Form::Name(name) => {
                match variables.meaning(name, in_parameter).map_err(|problem| problem.at(syntax.span))? {
                    Meaning::Formula(formula) => Ok(formula),
                    Meaning::Parameter(syntax) => Self::compile(syntax, variables, true, nodes),
                }
            }
            Form::Chain(first, rest) => {
                let (first, mut operands) = (inner(first)?, Vec::new());
                for (operation, operand) in rest {
                    operands.push((*operation, inner(operand)?));
                }
                Ok(Self::Chain(Box::new(first), operands))
            }
            Form::Call(function, arguments) if FUNCTIONS.iter().any(|(known, _)| known == function) => {
                Ok(inner(&arguments[0])?.then(*function))
            }
            _ => bail!("a computed column is made of numbers, and cannot hold a state, an operator, a sum or a file";
                       "use + - * / ^ and sqrt, exp, log, sin, cos, abs, conj, re, im"),
        }
    }

    /// It is not finite where the formula has no value.
    pub fn at(&self, variables: &[C64]) -> C64 {
        let value = match self {
            Self::Constant(value) => *value,
            Self::Variable(index) => variables[*index],
            Self::Chain(first, rest) => {
                let mut value = first.at(variables);
                for (operation, operand) in rest {
                    value = combine(*operation, value, operand.at(variables));
                }
                value
            }
            Self::Call(function, argument) => call(*function, argument.at(variables)),
        };
        // A negative zero would put a negative number on the wrong side of the cut.
        C64::new(value.re, value.im + 0.0)
    }
}

fn combine(operation: Operation, a: C64, b: C64) -> C64 {
    match operation {
        Operation::Add => a + b,
        Operation::Subtract => a - b,
        Operation::Multiply => a * b,
        Operation::Divide if b.im == 0.0 => a / b.re,
        Operation::Divide => a.fdiv(b),
        Operation::Power if a.im == 0.0 && b.im == 0.0 && (a.re >= 0.0 || b.re.fract() == 0.0) => {
            a.re.powf(b.re).into()
        }
        Operation::Power => a.powc(b),
    }
}

fn call(function: Function, z: C64) -> C64 {
    match function {
        Function::Sqrt => z.sqrt(),
        Function::Exp => z.exp(),
        Function::Log => z.ln(),
        Function::Sin => z.sin(),
        Function::Cos => z.cos(),
        Function::Abs => z.norm().into(),
        Function::Conj => z.conj(),
        Function::Re => z.re.into(),
        Function::Im => z.im.into(),
        Function::Negate => -z,
        _ => unreachable!("only `FUNCTIONS` are compiled"),
    }
}

/// As it stands in a key.
impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Constant(value) if value.im == 0.0 => f.write_str(&number(value.re)),
            Self::Constant(value) => write!(f, "({} + {}i)", number(value.re), number(value.im)),
            Self::Variable(index) => write!(f, "#{index}"),
            Self::Chain(first, rest) => {
                write!(f, "({first}")?;
                for (operation, operand) in rest {
                    let sign = match operation {
                        Operation::Add => '+',
                        Operation::Subtract => '-',
                        Operation::Multiply => '*',
                        Operation::Divide => '/',
                        Operation::Power => '^',
                    };
                    write!(f, " {sign} {operand}")?;
                }
                f.write_str(")")
            }
            Self::Call(function, argument) => {
                let name = FUNCTIONS.iter().find(|(known, _)| known == function).map_or("", |(_, name)| name);
                write!(f, "{name}({argument})")
            }
        }
    }
}
