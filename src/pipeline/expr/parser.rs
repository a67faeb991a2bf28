//! Recursive descent. From loosest to tightest: `+ -`, `* /`, `⊗`, a sign, `^` (to the right), `†`.

use super::lexer::{Placed, Token, tokens};
use super::{Function, Operation};
use crate::linalg::C64;
use crate::support::error::{Problem, Result, Span, problem};
use crate::support::limits::{Limit, Limits};
use std::ops::Range;

#[derive(Debug)]
pub struct Syntax {
    pub(super) form: Form,
    pub span: Option<Span>,
}

#[derive(Debug)]
pub(super) enum Form {
    Number(C64),
    Name(String),
    /// The index of an enclosing `sum`, counted from the outermost.
    Index(usize),
    Load(Array),
    /// Flat, so that a long sum is not a deep tree.
    Chain(Box<Syntax>, Vec<(Operation, Syntax)>),
    Call(Function, Vec<Syntax>),
    /// The first index, the last, and the term.
    Sum(Box<[Syntax; 3]>),
}

/// A file, and the name of one of the arrays in it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Array {
    pub path: String,
    pub name: Option<String>,
}

/// Something outside an expression that it refers to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mention {
    Name(String),
    File(Array),
}

/// Where an expression's text stands in its file.
#[derive(Clone, Copy)]
pub enum Origin {
    /// Character for character from here.
    Exact(Span),
    Within(Span),
    Elsewhere,
}

impl Origin {
    fn span(self, characters: &Range<usize>) -> Option<Span> {
        match self {
            Self::Exact(span) => {
                Some(Span { column: span.column + characters.start, length: characters.len(), ..span })
            }
            Self::Within(span) => Some(span),
            Self::Elsewhere => None,
        }
    }
}

impl Syntax {
    /// Whether it is only numbers and operations, and so needs neither names nor a system.
    pub fn is_arithmetic(&self) -> bool {
        match &self.form {
            Form::Number(_) => true,
            Form::Chain(first, rest) => {
                first.is_arithmetic() && rest.iter().all(|(_, operand)| operand.is_arithmetic())
            }
            Form::Call(Function::Negate, operands) => operands[0].is_arithmetic(),
            _ => false,
        }
    }

    pub fn mentions(&self, found: &mut Vec<(Mention, Option<Span>)>) {
        match &self.form {
            Form::Number(_) | Form::Index(_) => {}
            Form::Name(name) => found.push((Mention::Name(name.clone()), self.span)),
            Form::Load(array) => found.push((Mention::File(array.clone()), self.span)),
            Form::Chain(first, rest) => {
                first.mentions(found);
                rest.iter().for_each(|(_, operand)| operand.mentions(found));
            }
            Form::Call(_, arguments) => arguments.iter().for_each(|argument| argument.mentions(found)),
            Form::Sum(parts) => parts.iter().for_each(|part| part.mentions(found)),
        }
    }
}

pub fn is_name(text: &str) -> bool {
    matches!(tokens(text).as_deref(), Ok([(Token::Name(name), _), _]) if name == text)
}

pub fn parse(text: &str, origin: Origin, limits: &Limits) -> Result<Syntax> {
    limits.check(Limit::Work, 200.0 * text.len() as f64).map_err(|problem| problem.at(origin.span(&(0..1))))?;
    let tokens = tokens(text).map_err(|(problem, place)| problem.at(origin.span(&place)))?;
    let mut parser = Parser { tokens, next: 0, origin, limits, depth: 0, indices: Vec::new(), in_bra: false };
    let syntax = parser.sum()?;
    match parser.peek() {
        Token::End => Ok(syntax),
        _ => Err(parser.unexpected("an operator")),
    }
}

struct Parser<'a> {
    tokens: Vec<Placed>,
    next: usize,
    origin: Origin,
    limits: &'a Limits,
    depth: usize,
    indices: Vec<String>,
    /// Here `|` closes the bra and does not open a ket.
    in_bra: bool,
}

impl Parser<'_> {
    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn here(&self) -> Option<Span> {
        self.origin.span(&self.tokens[self.next].1)
    }

    fn take(&mut self, symbol: char) -> bool {
        let found = *self.peek() == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, symbol: char) -> Result<()> {
        if self.take(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    fn unexpected(&self, wanted: &str) -> Problem {
        let found = match self.peek() {
            Token::End => {
                return problem!("the expression ends where {wanted} should follow";
                                "complete it; inside {{…}} or […], put an expression that has commas in quotes")
                .at(self.here());
            }
            Token::Symbol(symbol) => format!("`{symbol}`"),
            Token::Name(name) => format!("`{name}`"),
            Token::Text(_) => "a quoted text".to_owned(),
            Token::Number(_) | Token::Imaginary(..) => "a number".to_owned(),
        };
        let help = match self.peek() {
            Token::Symbol(',') => "write decimals with a point (0.5), and thousands as 1000 or 1_000",
            Token::Symbol('(') | Token::Name(_) | Token::Number(_) => "write products with `*`, as in 2*pi",
            _ => "check the brackets and operators here",
        };
        problem!("expected {wanted}, but found {found}").help(help).at(self.here())
    }

    /// A node that covers the tokens from `first` to the last one read.
    fn node(&self, first: usize, form: Form) -> Syntax {
        Syntax { form, span: self.origin.span(&(self.tokens[first].1.start..self.tokens[self.next - 1].1.end)) }
    }

    fn deeper(&mut self) -> Result<()> {
        self.depth += 1;
        self.limits.check(Limit::Depth, self.depth as f64).map_err(|problem| problem.at(self.here()))
    }

    fn chain(
        &mut self,
        operand: fn(&mut Self) -> Result<Syntax>,
        link: fn(&mut Self) -> Option<Operation>,
    ) -> Result<Syntax> {
        let start = self.next;
        let (first, mut rest) = (operand(self)?, Vec::new());
        while let Some(operation) = link(self) {
            rest.push((operation, operand(self)?));
        }
        Ok(if rest.is_empty() { first } else { self.node(start, Form::Chain(Box::new(first), rest)) })
    }

    fn sum(&mut self) -> Result<Syntax> {
        self.chain(Self::product, |parser| {
            parser.take('+').then_some(Operation::Add).or_else(|| parser.take('-').then_some(Operation::Subtract))
        })
    }

    fn product(&mut self) -> Result<Syntax> {
        self.chain(Self::tensor, |parser| {
            // A ket or bra needs no `*` before it.
            let adjacent = matches!(parser.peek(), Token::Symbol('|' | '<')) && !parser.in_bra;
            let times = adjacent || parser.take('*');
            times.then_some(Operation::Multiply).or_else(|| parser.take('/').then_some(Operation::Divide))
        })
    }

    fn tensor(&mut self) -> Result<Syntax> {
        let start = self.next;
        let mut factors = vec![self.signed()?];
        while self.take('⊗') {
            factors.push(self.signed()?);
        }
        Ok(if factors.len() == 1 { factors.remove(0) } else { self.call(start, Function::Kron, factors) })
    }

    fn call(&self, start: usize, function: Function, arguments: Vec<Syntax>) -> Syntax {
        // Nested products are flattened, so that the size of a bare `I` can be told from all the other factors.
        let flat = arguments.into_iter().flat_map(|argument| match argument.form {
            Form::Call(Function::Kron, inner) if function == Function::Kron => inner,
            _ => vec![argument],
        });
        self.node(start, Form::Call(function, flat.collect()))
    }

    fn signed(&mut self) -> Result<Syntax> {
        let (start, depth) = (self.next, self.depth);
        self.deeper()?;
        let syntax = if self.take('-') {
            let operand = self.signed()?;
            self.call(start, Function::Negate, vec![operand])
        } else if self.take('+') {
            self.signed()?
        } else {
            self.power()?
        };
        self.depth = depth;
        Ok(syntax)
    }

    fn power(&mut self) -> Result<Syntax> {
        let start = self.next;
        let mut base = self.atom()?;
        while let &Token::Symbol(mark @ ('†' | '²' | '³' | '^')) = self.peek() {
            self.next += 1;
            self.deeper()?;
            let exponent = match mark {
                '²' => self.node(start, Form::Number(2.0.into())),
                '³' => self.node(start, Form::Number(3.0.into())),
                '^' if !self.take('†') => self.signed()?,
                _ => {
                    base = self.call(start, Function::Dag, vec![base]);
                    continue;
                }
            };
            base = self.node(start, Form::Chain(Box::new(base), vec![(Operation::Power, exponent)]));
        }
        Ok(base)
    }

    fn enclosed(&mut self, close: char) -> Result<Syntax> {
        let outer = std::mem::replace(&mut self.in_bra, close == '|');
        let inside = self.sum()?;
        self.in_bra = outer;
        self.expect(close).map(|()| inside)
    }

    fn list(&mut self, close: char) -> Result<Vec<Syntax>> {
        let outer = std::mem::take(&mut self.in_bra);
        let mut items = vec![self.sum()?];
        while self.take(',') && *self.peek() != Token::Symbol(close) {
            items.push(self.sum()?);
        }
        self.in_bra = outer;
        self.expect(close).map(|()| items)
    }

    fn atom(&mut self) -> Result<Syntax> {
        let (start, span, token) = (self.next, self.here(), self.peek().clone());
        if !matches!(
            token,
            Token::Number(_) | Token::Imaginary(..) | Token::Name(_) | Token::Symbol('(' | '[' | '|' | '<' | '√')
        ) {
            return Err(self.unexpected("a value"));
        }
        self.next += 1;
        let form = match token {
            Token::Number(value) => Form::Number(value.into()),
            Token::Imaginary(value, 'j') if self.indices.iter().any(|index| index == "j") => {
                return Err(
                    problem!("`{value}j` is ambiguous in a sum over j"; "write {value}*j or {value}*i").at(span)
                );
            }
            Token::Imaginary(value, _) => Form::Number(C64::new(0.0, value)),
            Token::Name(name) if self.take('(') => {
                return self.named_call(start, &name).map_err(|problem| problem.at(span));
            }
            Token::Name(name) => {
                self.indices.iter().rposition(|index| *index == name).map_or(Form::Name(name), Form::Index)
            }
            Token::Symbol('[') if *self.peek() == Token::Symbol(']') => {
                return Err(problem!("this list is empty"; "give it at least one entry, as in [0]").at(span));
            }
            Token::Symbol('[') => Form::Call(Function::List, self.list(']')?),
            Token::Symbol('|') => Form::Call(Function::Ket, vec![self.enclosed('>')?]),
            Token::Symbol('<') => {
                let level = self.enclosed('|')?;
                Form::Call(Function::Dag, vec![self.call(start, Function::Ket, vec![level])])
            }
            Token::Symbol('√') => {
                self.deeper()?;
                Form::Call(Function::Sqrt, vec![self.atom()?])
            }
            _ => return self.enclosed(')'),
        };
        Ok(self.node(start, form))
    }

    fn array_name(&mut self) -> Result<Option<String>> {
        if !self.take(',') {
            return Ok(None);
        }
        let (Token::Text(name) | Token::Name(name)) = self.peek().clone() else {
            return Err(
                problem!("the second argument of `load` is the name of an array"; "write load('model.npz', 'H')")
                    .at(self.here()),
            );
        };
        self.next += 1;
        Ok(Some(name))
    }

    fn named_call(&mut self, start: usize, name: &str) -> Result<Syntax> {
        let form = match (name, self.peek().clone()) {
            ("load", Token::Text(path)) => {
                self.next += 1;
                let name = self.array_name()?;
                self.expect(')').map(|()| Form::Load(Array { path, name }))?
            }
            ("load", _) => return Err(problem!("`load` takes a path in quotes"; "write load('h.csv')")),
            ("sum", Token::Name(index)) => {
                self.next += 1;
                self.expect(',')?;
                let (first, last) = (self.enclosed(',')?, self.enclosed(',')?);
                if index == "i" {
                    return Err(problem!("`i` is the imaginary unit, and cannot be the index of a sum"; "use j or k"));
                }
                self.indices.push(index);
                let term = self.enclosed(')')?;
                self.indices.pop();
                Form::Sum(Box::new([first, last, term]))
            }
            ("sum", _) => {
                return Err(problem!("`sum` starts with the name of its index"; "write sum(j, first, last, term)"));
            }
            _ => {
                let function = Function::named(name)?;
                let arguments = self.list(')')?;
                function.check_count(name, arguments.len())?;
                return Ok(self.call(start, function, arguments));
            }
        };
        Ok(self.node(start, form))
    }
}
