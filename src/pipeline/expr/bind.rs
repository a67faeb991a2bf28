//! Binding: names are replaced, sums unrolled and everything constant evaluated.

use super::outline::{Outline, outline};
use super::parser::Form;
use super::sparse::Noun;
use super::{Binding, Context, Factoring, Function, Names, Operation, Syntax, Term, Value, cutoff, kron};
use crate::linalg::{I, ONE, ZERO};
use crate::support::error::{Result, bail};
use crate::support::limits::Limit;
use ndarray::array;

pub fn bind(syntax: &Syntax, names: &dyn Names, context: &Context) -> Result<Term> {
    let once = || match (Binder { names, context, indices: Vec::new(), depth: 0, in_kron: false }).bind(syntax)? {
        Term::Constant(value) => value.densified(context).map(Term::Constant),
        term => Ok(term),
    };
    let term = once()?;
    Ok(if context.is_cavity() && context.looks_past_cutoff { cutoff::corrected(term, once, context) } else { term })
}

struct Binder<'a> {
    names: &'a dyn Names,
    context: &'a Context<'a>,
    indices: Vec<i64>,
    depth: usize,
    in_kron: bool,
}

impl Binder<'_> {
    fn bind(&mut self, syntax: &Syntax) -> Result<Term> {
        self.depth += 1;
        // One level of brackets holds up to four nodes.
        let checks = self.context.limits.check(Limit::Depth, (self.depth / 4) as f64).and(self.context.charge(120.0));
        let term = checks.and_then(|()| self.form(&syntax.form));
        self.depth -= 1;
        term.map_err(|problem| problem.at(syntax.span))
    }

    fn form(&mut self, form: &Form) -> Result<Term> {
        let value = match form {
            Form::Number(value) => Value::Scalar(*value),
            Form::Index(sum) => Value::Scalar((self.indices[*sum] as f64).into()),
            Form::Load(array) => self.loaded(self.context.choose(&self.names.file(array)?)),
            Form::Name(name) if name == "t" => return Ok(Term::Time),
            Form::Name(name) => match self.names.name(name) {
                Some(Binding::Value(value)) => value,
                Some(Binding::Parameter(syntax)) => return Binder { indices: Vec::new(), ..*self }.bind(syntax),
                None => self.builtin(name)?,
            },
            Form::Chain(first, rest) => {
                let mut term = self.bind(first)?;
                for (operation, operand) in rest {
                    term = term.join(*operation, self.bind(operand)?, self.context)?;
                }
                return Ok(term);
            }
            Form::Call(function, arguments) => return self.call(*function, arguments),
            Form::Sum(parts) => return self.sum(parts),
        };
        self.context.charge(value.weight())?;
        value.checked().map(Term::Constant)
    }

    fn builtin(&self, name: &str) -> Result<Value> {
        let matrix = match name {
            "i" => return Ok(Value::Scalar(I)),
            "pi" | "π" => return Ok(Value::Scalar(std::f64::consts::PI.into())),
            "I" => return Ok(Value::multiple_of_identity(ONE)),
            "sx" => array![[ZERO, ONE], [ONE, ZERO]],
            "sy" => array![[ZERO, -I], [I, ZERO]],
            "sz" => array![[ONE, ZERO], [ZERO, -ONE]],
            "a" | "n" | "x" | "p" => {
                let system = self.context.mode()?;
                self.context.charge_matrix(system.dimension, 0.0)?;
                match name {
                    "a" => system.lowering(),
                    "n" => system.number(),
                    "x" => system.position(),
                    _ => system.momentum(),
                }
            }
            "HR" | "HI" => {
                bail!("`{name}` has no value here"; "use it in the `hamiltonian` or `damping` of a modulate stage")
            }
            _ => bail!("`{name}` is not a value"; "if it is a function, give it its arguments: {name}(…)"),
        };
        Ok(Value::operator(matrix, true))
    }

    fn loaded(&self, value: &Value) -> Value {
        if value.kind() == Noun::Operator && self.context.system().is_ok_and(|system| system.dimension == value.size())
        {
            self.note(Factoring::Hidden);
        }
        value.clone()
    }

    fn note(&self, factoring: Factoring) {
        let factorings = &mut self.context.notes().factorings;
        if !factorings.contains(&factoring) {
            factorings.push(factoring);
        }
    }

    /// With a mode of so many levels, also when it is evaluated later.
    fn bind_with_mode(&mut self, size: usize, syntax: &Syntax) -> Result<Term> {
        let context = self.context;
        match context.with_mode_size(size, || self.bind(syntax))? {
            term if size != context.mode_size() && makes_state(&term) => Ok(Term::WithMode(size, Box::new(term))),
            term => Ok(term),
        }
    }

    fn factors(&mut self, factors: &[Syntax]) -> Result<Vec<Term>> {
        let (system, is_outermost) = (self.context.system()?, !self.in_kron);
        let outlines: Vec<Outline> = factors
            .iter()
            .map(|factor| outline(factor, self.names, self.context, self.depth))
            .collect::<Result<_>>()?;
        let own: Vec<Option<usize>> = outlines.iter().map(|outline| outline.size).collect();
        let share = kron::share(&own, is_outermost, system);
        let sizes: Vec<usize> = own.iter().map(|size| size.or(share).unwrap_or(2)).collect();
        let sharers = own.iter().filter(|size| size.is_none()).count();
        if is_outermost && share.is_none() && outlines.iter().any(|outline| outline.uses_mode && outline.size.is_none())
        {
            if system.is_cavity {
                bail!("a cavity is one mode, which cannot be a factor of `kron`";
                      "for several modes use `kind: levels`, with the product of their sizes as its `dimension`");
            }
            bail!("the factors of this `kron` that have no size of their own cannot share the dimension {} equally", system.dimension;
                  "give the others a size, as [[1, 0], [0, 1]] has in place of `I`, or change the `dimension`");
        } else if is_outermost && !system.is_cavity {
            self.note(Factoring::new(sizes.clone(), sharers, share.unwrap_or(2)));
        }
        self.in_kron = true;
        let terms = factors.iter().zip(sizes).map(|(factor, size)| self.bind_with_mode(size, factor)).collect();
        self.in_kron = !is_outermost;
        terms
    }

    /// What `project` cuts is made with all the system's levels, and is cut on purpose.
    fn projected(&mut self, whole: &Syntax, levels: &Syntax) -> Result<Vec<Term>> {
        let lost = self.context.notes().lost_from_mode;
        let whole = self.bind_with_mode(self.context.system()?.dimension.max(self.context.mode_size()), whole)?;
        self.context.notes().lost_from_mode = lost;
        Ok(vec![whole, self.bind(levels)?])
    }

    fn call(&mut self, function: Function, arguments: &[Syntax]) -> Result<Term> {
        let arguments: Vec<Term> = match function {
            Function::Kron => self.factors(arguments)?,
            Function::Project => self.projected(&arguments[0], &arguments[1])?,
            _ => arguments.iter().map(|argument| self.bind(argument)).collect::<Result<_>>()?,
        };
        let function = if self.in_kron && function == Function::Kron { Function::InnerKron } else { function };
        if arguments.iter().any(|argument| !matches!(argument, Term::Constant(_))) {
            return Ok(Term::Call(function, arguments));
        }
        function
            .apply(arguments.into_iter().map(Term::constant).collect::<Result<_>>()?, self.context)
            .map(Term::Constant)
    }

    fn sum(&mut self, [first, last, term]: &[Syntax; 3]) -> Result<Term> {
        let mut end =
            |syntax: &Syntax| self.bind(syntax)?.constant()?.whole(i64::MIN).map_err(|problem| problem.at(syntax.span));
        let range = end(first)?..=end(last)?;
        self.context.charge(60.0 * (range.end() - range.start()).max(0) as f64)?;
        let mut total: Option<Term> = None;
        for index in range {
            self.indices.push(index);
            let next = self.bind(term)?;
            self.indices.pop();
            total = Some(match total {
                Some(total) => total.join(Operation::Add, next, self.context)?,
                None => next,
            });
        }
        Ok(total.unwrap_or(Term::Constant(Value::Scalar(ZERO))))
    }
}

/// Whether it makes a state of the mode when it is evaluated.
fn makes_state(term: &Term) -> bool {
    matches!(term, Term::Call(Function::Coherent | Function::Thermal, _)) || term.parts().into_iter().any(makes_state)
}
