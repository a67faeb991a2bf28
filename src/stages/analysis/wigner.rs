use crate::engine::{Estimate, Resolved, Work};
use crate::physics::analysis::wigner::{negative_volume, wigner};
use crate::pipeline::{Expr, Grid, GridFields, Reference};
use crate::stages::fields::Sign;
use crate::stages::products::columns::{PERIOD, SUCCESS, T, X};
use crate::stages::products::{Input, Series, States, cost};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, number};
use crate::table::{Field, Plot, Schema, cells};
use std::collections::{BTreeMap, BTreeSet};

const DEFAULT_REACH: f64 = 5.0;
const DEFAULT_POINTS: usize = 101;

/// The Wigner function, with ∫ W dx dp = 1. The vacuum has W(0, 0) = 1/(πλ).
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct WignerStage {
    /// An `evolve`, `ensemble`, `steady` or `reduce` stage, with one mode.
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

static TABLE: Schema = Schema::analysis(
    "wigner",
    "one row to a time and grid point",
    &[T, PERIOD, X, Field::axis("p", "momentum"), Field::value("w", "W(x, p)"), SUCCESS],
)
.plotted(Plot::heat_map("x", "p", "w"));

static NEGATIVITY: Schema = Schema::analysis(
    "negativity",
    "one row to a time",
    &[
        T,
        PERIOD,
        Field::value("volume", "∫ max(−W, 0) dx dp over the whole plane, whatever the grid; to about four digits")
            .yielding(),
        SUCCESS,
    ],
)
.plotted(Plot::in_time("volume").ranked(1));

impl Stage for WignerStage {
    type Output = Series;

    const KIND: &'static str = "wigner";
    const VERSION: u32 = 2;
    const TABLES: &'static [&'static Schema] = &[&TABLE, &NEGATIVITY];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let states: Input<States> = r.input("from", self.from)?;
        if states.system.subsystems.are_several() {
            let problem = problem!("a Wigner function is that of one mode, but these states have the subsystems {:?}",
                                   states.system.subsystems.sizes();
                                   "take one of them with a `reduce` stage first");
            return Err(problem.at(r.place_of("from")));
        }
        let times = states.times.clone();
        let mut chosen = BTreeSet::new();
        for &expr in self.at.iter().flatten() {
            let period = r.unrecorded("at", expr, Sign::NotNegative)?;
            let nearest = number(times.period(times.nearest(period)));
            let unsampled = problem!("the input has no sample at period {}", number(period);
                                     "use {nearest}, the nearest, or change the input's `periods` or `every`");
            chosen.insert(times.index_of(period).ok_or_else(|| r.blame("at", expr, unsampled))?);
        }
        if chosen.is_empty() {
            chosen.insert(times.len() - 1);
        }
        r.record("at", chosen.iter().map(|&index| number(times.period(index))).collect::<Vec<_>>().join(", "));
        let default = Grid::centred(DEFAULT_REACH * states.system.lambda.sqrt(), DEFAULT_POINTS);
        let (x, p) = (r.grid("x", self.x.as_ref(), default)?, r.grid("p", self.p.as_ref(), default)?);
        let points = x.points as f64 * p.points as f64;
        let rows = points * chosen.len() as f64;
        let estimate = states.reading()
            + Estimate::rows(&TABLE, rows)
            + Estimate::work(3e-9 * (rows + 4e3 * chosen.len() as f64) * cost::entries(states.system), 16.0 * points);
        let series = states.series(Vec::new());
        let task = move |work: &mut Work| {
            let mut samples = BTreeMap::new();
            for (index, sample) in states.read(work)?.enumerate().filter(|(index, _)| chosen.contains(index)) {
                samples.insert(index, sample?);
            }
            if let Some(&index) = chosen.iter().find(|index| !samples.contains_key(index)) {
                return Err(states.missing(index));
            }
            let (xs, ps) = (x.values(), p.values());
            let (mut table, mut negativity, mut headline) =
                (work.table(&TABLE)?, work.table(&NEGATIVITY)?, String::new());
            for sample in chosen.iter().map(|index| &samples[index]) {
                let (success, volume) = (sample.logs.success.exp(), negative_volume(&sample.density.matrix()));
                negativity.row(cells![sample.t, sample.period, volume, success])?;
                headline = format!("negative volume {} {}", approximately(volume, 3), sample.when());
                for (index, w) in
                    wigner(&sample.density.matrix(), states.system.lambda, &xs, &ps).into_iter().enumerate()
                {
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
            work.headline(headline);
            table.finish().and(negativity.finish())
        };
        Ok((series, Resolved::new(Self::TABLES, estimate, task)))
    }
}
