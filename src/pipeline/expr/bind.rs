//! Binding: names are replaced, sums unrolled and everything constant evaluated.

use super::outline::{Outline, outline};
use super::parser::Form;
use super::sparse::Noun;
use super::value::SPARSE_ENTRY;
use super::{Binding, Context, Factoring, Function, Names, Operation, Syntax, Term, Value, cutoff, kron};
use crate::linalg::{I, ONE, Square, ZERO};
use crate::physics::model::subsystems::Subsystems;
use crate::support::error::{Result, bail};
use crate::support::limits::Limit;
use ndarray::array;

pub fn bind(syntax: &Syntax, names: &dyn Names, context: &Context) -> Result<Term> {
    let within = context.system().map_or(Subsystems::NONE, |system| system.subsystems);
    let once =
        || match (Binder { names, context, indices: Vec::new(), depth: 0, in_kron: false, within }).bind(syntax)? {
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
    /// The declared subsystems that the present factor, or else the whole expression, acts on.
    within: Subsystems,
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
        let matrix: Square = match name {
            "i" => return Ok(Value::Scalar(I)),
            "pi" | "π" => return Ok(Value::Scalar(std::f64::consts::PI.into())),
            "I" => return Ok(Value::multiple_of_identity(ONE)),
            "sx" => array![[ZERO, ONE], [ONE, ZERO]].into(),
            "sy" => array![[ZERO, -I], [I, ZERO]].into(),
            "sz" => array![[ONE, ZERO], [ZERO, -ONE]].into(),
            "a" | "n" | "x" | "p" => {
                self.check_one_mode(&format!("`{name}`"), &format!("on(k, {name})"))?;
                let system = self.context.mode()?;
                match self.context.is_large(system.dimension) && system.is_large {
                    true => self.context.charge(SPARSE_ENTRY * system.dimension as f64),
                    false => self.context.charge_matrix(system.dimension, 0.0),
                }?;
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

    /// Among several subsystems, the whole system is no mode.
    fn check_one_mode(&self, what: &str, remedy: &str) -> Result<()> {
        let subsystems = self.within;
        if subsystems.are_several() {
            bail!("{what} does not say which of the subsystems {:?} it belongs to", subsystems.sizes(); "write {remedy}");
        }
        Ok(())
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

    fn outlines(&self, factors: &[Syntax]) -> Result<Vec<Outline>> {
        factors.iter().map(|factor| outline(factor, self.names, self.context, self.depth)).collect()
    }

    fn factors(&mut self, factors: &[Syntax]) -> Result<Vec<Term>> {
        let (system, is_outermost) = (self.context.system()?, !self.in_kron);
        let outlines = self.outlines(factors)?;
        if self.within.are_several() {
            let parts = kron::declared(&outlines, &self.within.sizes())?;
            return factors.iter().zip(parts).map(|(factor, part)| self.factor(factor, part)).collect();
        }
        let own: Vec<Option<usize>> = outlines.iter().map(|outline| outline.size).collect();
        let share = kron::share(&own, is_outermost, system);
        let sizes: Vec<usize> = own.iter().map(|size| size.or(share).unwrap_or(2)).collect();
        let sharers = own.iter().filter(|size| size.is_none()).count();
        if is_outermost && share.is_none() && outlines.iter().any(|outline| outline.uses_mode && outline.size.is_none())
        {
            if system.is_cavity() {
                bail!("a cavity is one mode, which cannot be a factor of `kron`";
                      "for several modes use `kind: levels` with `dimensions`, as in [10, 10]");
            }
            bail!("the factors of this `kron` that have no size of their own cannot share the dimension {} equally", system.dimension;
                  "declare the sizes of the subsystems as `dimensions`, as in [2, 8], in place of `dimension`");
        } else if is_outermost && !system.is_cavity() {
            let is_small = |outline: &Outline| {
                outline.noun == Noun::Operator && outline.size.is_none() && !outline.uses_mode && !outline.is_identity
            };
            let is_unlike = outlines.iter().any(is_small) && outlines.iter().any(|outline| outline.uses_mode);
            let factoring = Factoring::new(sizes.clone(), sharers, share.unwrap_or(2));
            if is_unlike && matches!(factoring, Factoring::Guessed(_)) {
                self.note(Factoring::Unlike);
            }
            self.note(factoring);
        }
        self.in_kron = true;
        let terms = factors.iter().zip(sizes).map(|(factor, size)| self.bind_with_mode(size, factor)).collect();
        self.in_kron = !is_outermost;
        terms
    }

    /// A factor on some of the declared subsystems.
    fn factor(&mut self, syntax: &Syntax, part: Subsystems) -> Result<Term> {
        let (size, outer) = (part.sizes().iter().product(), (self.in_kron, self.within));
        (self.in_kron, self.within) = (true, part);
        let term = self.bind_with_mode(size, syntax);
        (self.in_kron, self.within) = outer;
        self.with_size(term?, size).map_err(|problem| problem.at(syntax.span))
    }

    fn with_size(&self, term: Term, size: usize) -> Result<Term> {
        self.applied(Function::Sized, vec![term, Term::Constant(Value::Scalar((size as f64).into()))])
    }

    /// An operator of a large system, on the `part` of its subsystems that begins with the number `first`.
    fn local(&mut self, first: usize, operator: &Syntax, part: Subsystems) -> Result<Term> {
        let factor = self.factor(operator, part)?;
        self.applied(Function::On, vec![Term::Constant(Value::Scalar((first as f64).into())), factor])
    }

    /// `kron` of operators in a large system, as the product of each on its own subsystems. Nothing, if it is another.
    fn local_product(&mut self, factors: &[Syntax]) -> Result<Option<Term>> {
        if self.in_kron || !self.context.system()?.has_local_terms() {
            return Ok(None);
        }
        let outlines = self.outlines(factors)?;
        if outlines.iter().any(|outline| outline.noun != Noun::Operator) {
            return Ok(None);
        }
        let (mut product, mut first) = (Term::Constant(Value::Scalar(ONE)), 0);
        let parts = kron::declared(&outlines, &self.within.sizes())?;
        for ((factor, outline), part) in factors.iter().zip(&outlines).zip(parts) {
            // `I` may stand for many subsystems, and is the same on the first of them.
            let local = self.local(first, factor, if outline.is_identity { part.only(&[0]) } else { part })?;
            product = product.join(Operation::Multiply, local, self.context)?;
            first += part.sizes().len();
        }
        Ok(Some(product))
    }

    /// `on(index, operator)`
    fn placed(&mut self, index: &Syntax, operator: &Syntax) -> Result<Term> {
        let subsystems = self.context.system()?.subsystems;
        let (sizes, place) = (subsystems.sizes(), self.bind(index)?.constant()?.whole(0)? as usize);
        let noun = outline(operator, self.names, self.context, self.depth)?.noun;
        if sizes.is_empty() {
            bail!("`on` needs a system with subsystems"; "declare them, as in `kind: levels, dimensions: [2, 8]`");
        } else if self.in_kron {
            bail!("`on` makes an operator of the whole system, which cannot be a factor"; "multiply such operators instead");
        } else if place >= sizes.len() {
            bail!("there is no subsystem {place}"; "count the subsystems {sizes:?} from 0 to {}", sizes.len() - 1);
        } else if noun != Noun::Operator {
            bail!("`on` takes an operator, but this is {}", noun.text(); "write a state as kron(…) of one for each subsystem");
        } else if self.context.system()?.has_local_terms() {
            return self.local(place, operator, subsystems.only(&[place]));
        }
        let identity =
            |sizes: &[usize]| self.with_size(Term::Constant(Value::multiple_of_identity(ONE)), sizes.iter().product());
        let (before, after) = (identity(&sizes[..place])?, identity(&sizes[place + 1..])?);
        let factor = self.factor(operator, subsystems.only(&[place]))?;
        self.applied(Function::Kron, vec![before, factor, after])
    }

    /// What `project` cuts is made with all the system's levels, and is cut on purpose.
    fn projected(&mut self, whole: &Syntax, levels: &Syntax) -> Result<Vec<Term>> {
        let lost = self.context.notes().lost_from_mode;
        let whole = self.bind_with_mode(self.context.system()?.dimension.max(self.context.mode_size()), whole)?;
        self.context.notes().lost_from_mode = lost;
        Ok(vec![whole, self.bind(levels)?])
    }

    fn call(&mut self, function: Function, arguments: &[Syntax]) -> Result<Term> {
        if matches!(function, Function::Coherent | Function::Thermal) {
            self.check_one_mode("this state", "it as a factor of kron(…)")?;
        }
        if matches!(function, Function::Displace | Function::Squeeze) {
            return self.gaussian(function == Function::Squeeze, &arguments[0]);
        }
        let arguments: Vec<Term> = match function {
            Function::Kron if let Some(product) = self.local_product(arguments)? => return Ok(product),
            Function::Kron => self.factors(arguments)?,
            Function::On => return self.placed(&arguments[0], &arguments[1]),
            Function::Project => self.projected(&arguments[0], &arguments[1])?,
            _ => arguments.iter().map(|argument| self.bind(argument)).collect::<Result<_>>()?,
        };
        let is_constant = |argument: &Term| matches!(argument, Term::Constant(_));
        if matches!(function, Function::Mod | Function::Range) && !arguments.iter().all(is_constant) {
            bail!("`mod` and `range` cannot depend on `t`"; "write a periodic pulse with sines, as in step(sin(t))");
        }
        self.applied(if function == Function::Kron && self.in_kron { Function::InnerKron } else { function }, arguments)
    }

    /// `exp(αa† − α*a)`, or `exp((z*a² − z·a†²)/2)`.
    fn gaussian(&mut self, is_squeeze: bool, argument: &Syntax) -> Result<Term> {
        let name = if is_squeeze { "squeeze" } else { "displace" };
        self.check_one_mode(&format!("`{name}`"), &format!("on(k, {name}(…))"))?;
        let (amount, context) = (self.bind(argument)?, self.context);
        amount
            .at(0.0, context)
            .map_or(Ok(ZERO), |value| value.scalar())
            .map_err(|problem| problem.at(argument.span))?;
        let mut raising = self.builtin("a")?.dagger();
        if is_squeeze {
            raising = Operation::Multiply.apply(raising.clone(), raising, context)?.map(|z| z * -0.5);
        }
        let up = amount.join(Operation::Multiply, Term::Constant(raising), context)?;
        let down = self.applied(Function::Dag, vec![up.clone()])?;
        self.applied(Function::Exp, vec![up.join(Operation::Subtract, down, context)?])
    }

    /// Evaluated at once, if it does not depend on `t`.
    fn applied(&self, function: Function, arguments: Vec<Term>) -> Result<Term> {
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
