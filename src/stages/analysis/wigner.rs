use crate::engine::{Estimate, Resolved, Resolver, Stage};
use crate::physics::analysis::wigner::wigner;
use crate::pipeline::{Expr, Grid, GridFields, Reference};
use crate::stages::fields::values::Sign;
use crate::stages::products::columns::{PERIOD, SUCCESS, T, X, analysis};
use crate::stages::products::states;
use crate::support::error::{Result, problem};
use crate::support::text::number;
use crate::table::{Field, Schema, cells};
use std::collections::BTreeSet;

const DEFAULT_REACH: f64 = 5.0;
const DEFAULT_POINTS: usize = 101;

/// The Wigner function, with ∫ W dx dp = 1. The vacuum has W(0, 0) = 1/(πλ).
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct Wigner {
    /// An `evolve` or `ensemble` stage.
    from: Reference,
    /// The times, in periods, each one that the input samples. By default its last.
    at: Option<Vec<Expr>>,
    /// The positions. The default is in units of √λ.
    #[schemars(extend("default" = {"from": -DEFAULT_REACH, "to": DEFAULT_REACH, "points": DEFAULT_POINTS}))]
    x: Option<GridFields>,
    /// The momenta. The default is in units of √λ.
    #[schemars(extend("default" = {"from": -DEFAULT_REACH, "to": DEFAULT_REACH, "points": DEFAULT_POINTS}))]
    p: Option<GridFields>,
}

static TABLE: Schema = analysis(
    "wigner",
    "one row to a time and grid point",
    &[T, PERIOD, X, Field::axis("p", "momentum"), Field::value("w", "W(x, p)"), SUCCESS],
);

impl Stage for Wigner {
    const KIND: &'static str = "wigner";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&TABLE];

    fn resolve(&self, r: &mut Resolver) -> Result<Resolved> {
        let shape = r.shape("from", self.from, states::KINDS)?;
        let schedule = shape.samples();
        let mut chosen = BTreeSet::new();
        for &expr in self.at.iter().flatten() {
            let period = r.unrecorded("at", expr, Sign::NotNegative)?;
            let nearest = number(schedule.period(schedule.nearest(period)));
            let unsampled = problem!("the input has no sample at period {}", number(period);
                                     "use {nearest}, the nearest, or change the input's `periods` or `every`");
            chosen.insert(schedule.index_of(period).ok_or_else(|| r.blame("at", expr, unsampled))?);
        }
        if chosen.is_empty() {
            chosen.insert(schedule.len() - 1);
        }
        r.record("at", chosen.iter().map(|&index| number(schedule.period(index))).collect::<Vec<_>>().join(", "));
        let default = Grid::centred(DEFAULT_REACH * shape.system.lambda.sqrt(), DEFAULT_POINTS);
        let (x, p) = (r.grid("x", self.x.as_ref(), default)?, r.grid("p", self.p.as_ref(), default)?);
        let points = x.points as f64 * p.points as f64;
        let rows = points * chosen.len() as f64;
        let estimate = states::reading(&shape)
            + Estimate::rows(&TABLE, rows)
            + Estimate::work(3e-9 * rows * shape.entries(), 16.0 * points);
        Ok(Resolved::new(shape.clone(), Self::TABLES, estimate, move |work| {
            let samples = states::read(work, "from", &shape)?;
            let (xs, ps) = (x.values(), p.values());
            let mut table = work.table(&TABLE)?;
            for sample in chosen.iter().map(|&index| &samples[index]) {
                let success = sample.log_success.exp();
                for (index, w) in wigner(&sample.density, shape.system.lambda, &xs, &ps).into_iter().enumerate() {
                    table.row(cells![
                        sample.t,
                        sample.period,
                        xs[index / ps.len()],
                        ps[index % ps.len()],
                        w,
                        success
                    ])?;
                }
            }
            table.finish()
        }))
    }
}
