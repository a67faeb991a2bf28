use crate::engine::{Estimate, Resolved, Resolver, Stage};
use crate::physics::synthesis::gauge;
use crate::pipeline::{Expr, Reference};
use crate::stages::fields::values::Sign;
use crate::stages::products::columns::{PERIOD, T, analysis, table};
use crate::stages::products::recipe::{self, Part, Recipe, Synthesis, midpoints};
use crate::support::error::{Result, problem};
use crate::support::text::approximately;
use crate::table::{Field, Schema, cells};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const DEFAULT_MARGIN: f64 = 0.0;

/// Chooses c(t) so that h(t) + c(t) ≥ 0 has a square root. Postselection costs a factor exp(−2c̄t/λ).
#[derive(Deserialize, JsonSchema)]
pub struct Gauge {
    /// A `modulate` stage.
    from: Reference,
    /// `potential` is −min V₋(x, t) over all x, and the default in a cavity. `spectrum` is −min eig h(t), the paper's
    /// choice and the default for `levels`. `constant` is the default's maximum over t.
    method: Option<Method>,
    /// Added to c(t).
    #[schemars(extend("default" = DEFAULT_MARGIN))]
    margin: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Method {
    Potential,
    Spectrum,
    Constant,
}

static GAUGE: Schema = table("gauge", "the gauge at t = jT/steps", &[T, PERIOD, Field::value("c", "c(t)")]);
static SUMMARY: Schema = analysis(
    "summary",
    "one row",
    &[Field::value("mean", "c̄"), Field::value("limit", "−λ·min eig H_I, the least c̄ that any drive could have")],
);

impl Stage for Gauge {
    const KIND: &'static str = "gauge";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&GAUGE, &SUMMARY];

    fn resolve(&self, r: &mut Resolver) -> Result<Resolved> {
        let mut shape = r.shape("from", self.from, &["modulate"])?;
        let natural = if shape.system.is_cavity { Method::Potential } else { Method::Spectrum };
        let method = r.choice("method", self.method.unwrap_or(natural));
        if method == Method::Potential && !shape.system.is_cavity {
            return Err(problem!("a system of `levels` has no potential"; "use `spectrum` or `constant`")
                .at(r.place_of("method")));
        }
        let margin = r.real("margin", (self.margin, DEFAULT_MARGIN), Sign::NotNegative)?;
        shape.jumps_per_period += 2.0 * margin * shape.system.period / shape.system.lambda;
        let pointwise = if method == Method::Constant { natural } else { method };
        let each = if pointwise == Method::Spectrum { shape.decomposition_seconds() } else { 2e-5 };
        let estimate = Estimate::rows(&GAUGE, shape.steps as f64)
            + Estimate::work(2.0 * shape.steps as f64 * each, 200.0 * shape.entries());
        Ok(Resolved::new(shape, Self::TABLES, estimate, move |work| {
            let synthesis: Synthesis = work.input("from")?.json(recipe::FILE)?;
            let (system, steps) = (synthesis.system, synthesis.steps);
            let mut values = match pointwise {
                Method::Potential => gauge::from_potential(&synthesis.transform(Part::Damping), system, steps),
                _ => gauge::from_spectrum(&*synthesis.operator(Part::Damping), system, steps),
            };
            let greatest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            values.iter_mut().for_each(|c| *c = margin + if method == Method::Constant { greatest } else { *c });

            let mut table = work.table(&GAUGE)?;
            synthesis.times().try_for_each(|(step, t, period)| table.row(cells![t, period, values[2 * step]]))?;
            table.finish()?;
            let (mean, limit) =
                (midpoints(&values).iter().sum::<f64>() / steps as f64, gauge::limit(&synthesis.parts[1], system));
            work.single_row(&SUMMARY, cells![mean, limit])?;
            // Against the mean, rounding in the limit is noise.
            let limit = if limit.abs() < 1e-12 * mean.abs() { 0.0 } else { limit };
            work.headline(format!("mean c = {} (limit {})", approximately(mean, 5), approximately(limit, 5)));
            work.hand_on(recipe::FILE, &Recipe::Synthesised { synthesis, gauge: values })
        }))
    }
}
