//! Reading numbers, words and grids.

use crate::engine::store::Digest;
use crate::linalg::C64;
use crate::physics::model::system::System;
use crate::pipeline::expr::{Context, Value};
use crate::pipeline::{Either, Expr, Grid, GridFields, SweepGrid};
use crate::stages::Resolver;
use crate::stages::products::records::key;
use crate::support::error::{Result, bail, problem};
use crate::support::limits::Limit;
use crate::support::text::number;

#[derive(Clone, Copy)]
pub enum Sign {
    Any,
    NotNegative,
    Positive,
    /// From 0 to 1.
    Share,
}

/// A list of numbers, or a grid.
pub type Values = Either<Expr, SweepGrid>;

/// A field's expression, or else its default.
pub enum Given<T> {
    Written(Expr),
    Default(T),
}

impl<T> From<Expr> for Given<T> {
    fn from(expr: Expr) -> Self {
        Self::Written(expr)
    }
}

impl<T> From<(Option<Expr>, T)> for Given<T> {
    fn from((expr, default): (Option<Expr>, T)) -> Self {
        expr.map_or(Self::Default(default), Self::Written)
    }
}

impl Resolver<'_> {
    fn number<T>(&mut self, field: &str, expr: Expr, convert: impl Fn(Value) -> Result<T>) -> Result<T> {
        let context = Context::new(None, self.limits());
        self.evaluate(field, expr, context, |term, _| convert(term.constant()?)).map(|(value, _)| value)
    }

    /// A real number that is not recorded, for a caller that records what it makes of it.
    pub fn unrecorded(&mut self, field: &str, given: impl Into<Given<f64>>, sign: Sign) -> Result<f64> {
        let convert = |value: Value| match (value.real()?, sign) {
            (value, Sign::NotNegative) if value < 0.0 => {
                bail!("{} is negative", number(value); "write a number of at least 0")
            }
            (value, Sign::Positive) if value <= 0.0 => {
                bail!("{} is not positive", number(value); "write a number above 0")
            }
            (value, Sign::Share) if !(0.0..=1.0).contains(&value) => {
                bail!("{} is not a share", number(value); "write a number from 0 to 1, such as 0.9 for 90%")
            }
            (value, _) if value.abs() > 1e100 || (value != 0.0 && value.abs() < 1e-100) => {
                bail!("{} is too extreme to compute with", number(value);
                      "use units that keep it between 1e-100 and 1e100")
            }
            (value, _) => Ok(value),
        };
        match given.into() {
            Given::Written(expr) => self.number(field, expr, convert),
            Given::Default(value) => Ok(value),
        }
    }

    pub fn optional_unrecorded(&mut self, field: &str, expr: Option<Expr>, sign: Sign) -> Result<Option<f64>> {
        expr.map(|expr| self.unrecorded(field, expr, sign)).transpose()
    }

    pub fn real(&mut self, field: &str, given: impl Into<Given<f64>>, sign: Sign) -> Result<f64> {
        let value = self.unrecorded(field, given, sign)?;
        self.record(field, number(value));
        Ok(value)
    }

    pub fn unrecorded_whole(&mut self, field: &str, expr: Expr, least: u64) -> Result<u64> {
        self.number(field, expr, |value| value.whole(least as i64)).map(|value| value as u64)
    }

    pub fn whole(&mut self, field: &str, given: impl Into<Given<u64>>, least: u64) -> Result<u64> {
        let value = match given.into() {
            Given::Written(expr) => self.unrecorded_whole(field, expr, least)?,
            Given::Default(value) => value,
        };
        self.record(field, value.to_string());
        Ok(value)
    }

    /// A count of the system's first levels.
    pub fn levels(&mut self, expr: Option<Expr>, default: usize, system: System) -> Result<usize> {
        let levels = self.whole("levels", (expr, default as u64), 1)? as usize;
        if levels > system.dimension {
            let problem = problem!("`levels` is {levels}, but the system has only {}", system.dimension; "lower it");
            return Err(problem.at(self.place_of("levels")));
        }
        Ok(levels)
    }

    /// The field `carrier`, a wave number. At 0 it leaves the key alone.
    pub fn carrier(&mut self, expr: Expr, system: System) -> Result<f64> {
        /// The greatest `K√λ`, whose kicks reach level 20,000.
        const FINEST: f64 = 200.0;
        let carrier = self.unrecorded("carrier", expr, Sign::NotNegative)?;
        let problem = if carrier == 0.0 {
            return Ok(carrier);
        } else if !system.is_cavity() {
            problem!("a system of `levels` has no position for a carrier";
                     "leave it out, and write noise that leads out of the kept levels in a drive of your own")
        } else if carrier * system.lambda.sqrt() > FINEST {
            problem!("its kicks would pass any cutoff"; "stay below {FINEST}/√λ; some 9/√λ is usual")
        } else {
            self.record("carrier", number(carrier));
            return Ok(carrier);
        };
        Err(self.blame("carrier", expr, problem))
    }

    /// A list of whole numbers, of which a single number is a list of one. With whether it was written as a list.
    pub fn wholes(&mut self, field: &str, expr: Expr, least: u64) -> Result<(Vec<usize>, bool)> {
        let whole = |value: Value| value.whole(least as i64).map(|value| value as usize);
        self.number(field, expr, |value| match value {
            Value::Ket { column, .. } => {
                Ok((column.into_iter().map(Value::Scalar).map(whole).collect::<Result<_>>()?, true))
            }
            single => Ok((vec![whole(single)?], false)),
        })
    }

    /// A list of different whole numbers from 0, which comes back rising. A single number is a list of one or, with
    /// `is_count`, stands for the first so many, as the default always does.
    pub fn indices(&mut self, field: &str, expr: Option<Expr>, default: usize, is_count: bool) -> Result<Vec<usize>> {
        let (mut indices, is_list) = expr.map_or(Ok((vec![default], false)), |expr| self.wholes(field, expr, 0))?;
        let place = self.place_of(field);
        if !is_list && (is_count || expr.is_none()) {
            self.limits().check(Limit::Dimension, indices[0] as f64).map_err(|problem| problem.at(place))?;
            indices = (0..indices[0]).collect();
        }
        indices.sort_unstable();
        if indices.is_empty() {
            return Err(problem!("`{field}` is 0"; "write a count of at least 1, or a list such as [0, 2]").at(place));
        } else if let Some(pair) = indices.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(problem!("`{field}` lists {} twice", pair[0]; "list each once, as in [0, 2]").at(place));
        }
        self.record(field, format!("{indices:?}"));
        Ok(indices)
    }

    pub fn choice<T: serde::Serialize>(&mut self, field: &str, choice: T) -> T {
        self.record(field, serde_json::json!(choice).as_str().expect("a plain enum"));
        choice
    }

    pub fn grid(&mut self, field: &str, written: Option<&GridFields>, default: Grid) -> Result<Grid> {
        let grid = Grid {
            from: self.real(&format!("{field}.from"), (written.map(|grid| grid.from), default.from), Sign::Any)?,
            to: self.real(&format!("{field}.to"), (written.map(|grid| grid.to), default.to), Sign::Any)?,
            points: self.whole(
                &format!("{field}.points"),
                (written.map(|grid| grid.points), default.points as u64),
                1,
            )? as usize,
        };
        if grid.points > 1 && grid.from == grid.to {
            let problem = problem!("the grid `{field}` starts where it ends"; "change `to`, or ask for 1 point");
            return Err(problem.at(self.place_of(field)));
        }
        Ok(grid)
    }

    /// At least one. A single number is a list of one.
    pub fn values(&mut self, field: &str, written: Values) -> Result<Vec<f64>> {
        let values = match written {
            Either::Plain(expr) => self.number(field, expr, |value| match value {
                Value::Ket { column, .. } => column.into_iter().map(|entry| Value::Scalar(entry).real()).collect(),
                single => Ok(vec![single.real()?]),
            })?,
            Either::Map(SweepGrid { from, to, points, log }) => {
                let from = self.unrecorded(&format!("{field}.from"), from, Sign::Any)?;
                let to = self.unrecorded(&format!("{field}.to"), to, Sign::Any)?;
                let points = self.unrecorded_whole(&format!("{field}.points"), points, 1)? as usize;
                self.afford(field, 1000.0 * points as f64)?;
                if log && from * to <= 0.0 {
                    let problem =
                        problem!("a logarithmic grid cannot reach or pass 0"; "give `from` and `to` the same sign");
                    return Err(problem.at(self.place_of(field)));
                }
                let grid = Grid { from, to, points };
                if log { grid.logarithmic_values() } else { grid.values() }
            }
        };
        let text = || values.iter().map(|&value| number(value)).collect::<Vec<_>>().join(", ");
        self.record(
            field,
            if values.len() <= 12 { text() } else { format!("{} values {}", values.len(), Digest::of_json(&values)) },
        );
        Ok(values)
    }

    pub fn complex(&mut self, field: &str, expr: Expr) -> Result<C64> {
        let value = self.number(field, expr, |value| value.scalar())?;
        self.record(field, key::complex(value));
        Ok(value)
    }

    /// Refuses a size before anything of that size is made.
    pub fn afford(&self, field: &str, bytes: f64) -> Result<()> {
        self.limits().check(Limit::MemoryBytes, bytes).map_err(|problem| problem.at(self.place_of(field)))
    }
}

pub const DEFAULT_SEED: u64 = 0;
