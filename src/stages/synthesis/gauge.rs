use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::Padded;
use crate::physics::model::Clock;
use crate::physics::model::target::decompose;
use crate::physics::synthesis::gauge::{self, Rule};
use crate::physics::synthesis::synthesise;
use crate::pipeline::{Expr, Reference};
use crate::stages::fields::{Sign, features_of};
use crate::stages::products::columns::{PERIOD, T};
use crate::stages::products::recipe::{DriveRecipe, Instant};
use crate::stages::products::{Gauged, Input, Target, Waves, blocks, cost, records};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::approximately;
use crate::table::{Field, Plot, Schema, cells};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const DEFAULT_MARGIN: f64 = 0.0;

/// Chooses c(t) so that h(t) + c(t) ≥ 0 has a square root. Postselection costs a factor exp(−2c̄t/λ).
#[derive(Deserialize, JsonSchema)]
pub struct GaugeStage {
    /// A `modulate` stage.
    from: Reference,
    /// `potential` is −min V₋(x, t) over all x, and the default in a cavity. `spectrum` is −min eig h(t), the paper's
    /// choice and the default for `levels`. `constant` is the default's maximum over t.
    method: Option<GaugeMethod>,
    /// Added to c(t).
    #[schemars(extend("default" = DEFAULT_MARGIN))]
    margin: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum GaugeMethod {
    Potential,
    Spectrum,
    Constant,
}

static GAUGE: Schema = Schema::new("gauge", "the gauge at t = jT/steps", &[T, PERIOD, Field::value("c", "c(t)")])
    .plotted(Plot::in_time("c"));
static SUMMARY: Schema = Schema::analysis(
    "summary",
    "one row",
    &[Field::value("mean", "c̄"), Field::value("limit", "−λ·min eig H_I, the least c̄ that any drive could have")],
);

impl Stage for GaugeStage {
    type Output = Gauged;

    const KIND: &'static str = "gauge";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&GAUGE, &SUMMARY];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let waves: Input<Waves> = r.input_of_any_size("from", self.from)?;
        let (system, clock) =
            (waves.target.system, Clock::lasting(waves.target.system.period, waves.steps, waves.target.periods()));
        let steps = clock.steps;
        let natural = if system.is_cavity() { GaugeMethod::Potential } else { GaugeMethod::Spectrum };
        let method = r.choice("method", self.method.unwrap_or(natural));
        if method == GaugeMethod::Potential && !system.is_cavity() {
            return Err(problem!("a system of `levels` has no potential"; "use `spectrum` or `constant`")
                .at(r.place_of("method")));
        }
        let margin = r.real("margin", (self.margin, DEFAULT_MARGIN), Sign::NotNegative)?;
        let jumps_per_period = waves.jumps_per_period + blocks::jumps_of_margin(margin, system);

        let pointwise = if method == GaugeMethod::Constant { natural } else { method };
        let rule = Rule {
            is_playable: pointwise == GaugeMethod::Potential,
            is_constant: method == GaugeMethod::Constant,
            margin,
        };
        let output = Gauged(Waves { jumps_per_period, ..Waves::clone(&waves) }, rule);
        let each = if pointwise == GaugeMethod::Spectrum { cost::decomposition_seconds(system) } else { 2e-5 };
        let estimate = Estimate::rows(&GAUGE, steps as f64)
            + Estimate::work(
                if waves.is_static { each } else { 2.0 * steps as f64 * each },
                200.0 * cost::entries(system),
            );
        let ramp = waves.target.ramp.iter().map(|ramp| &ramp.operator);
        let (features, _) = features_of(waves.written.iter().map(|written| &written.operator).chain(ramp), clock.span);
        let schedule = r.schedule(clock, &features, waves.has_written_steps, &[]);
        let task = move |work: &mut Work| {
            let recipe = waves.read(work)?;
            let gauge = rule.apply(&recipe.modulation());

            let mut table = work.table(&GAUGE)?;
            for Instant { step, t, period, .. } in recipe.instants() {
                table.row(cells![t, period, gauge.at_start(step)])?;
            }
            table.finish()?;
            let mean = match schedule.clock() {
                Some(_) => gauge.mean(),
                None => synthesise(&recipe.modulation(), rule, gauge.clone(), 0.0).mean_gauge(&schedule),
            };
            let limit = limit(&waves.target, &recipe.parts.imaginary)?;
            work.single_row(&SUMMARY, cells![mean, limit])?;
            // Against the mean, rounding in the limit is noise.
            let limit = if limit.abs() < 1e-12 * mean.abs() { 0.0 } else { limit };
            work.headline(format!("mean c = {} (limit {})", approximately(mean, 5), approximately(limit, 5)));
            records::store(work, &DriveRecipe::Synthesised { waves: recipe, gauge, carrier: 0.0 })
        };
        Ok((output, Resolved::new(Self::TABLES, estimate, task)))
    }
}

/// For a ramp, the mean over it.
fn limit(target: &Target, imaginary_part: &Padded) -> Result<f64> {
    const PROBES: u32 = 256;
    let Some(ramp) = &target.ramp else { return Ok(gauge::limit(imaginary_part, target.system)) };
    let mut mean = 0.0;
    for probe in 0..PROBES {
        let matrix =
            ramp.operator.padded((f64::from(probe) + 0.5) / f64::from(PROBES) * ramp.periods * target.system.period)?;
        mean += gauge::limit(&decompose(&matrix).imaginary, target.system) / f64::from(PROBES);
    }
    Ok(mean)
}
