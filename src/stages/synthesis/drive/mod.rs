mod carrier;
mod shorthand;
mod warnings;

use super::gauge::GaugeStage;
use super::modulate::ModulateStage;
use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::{Padded, ZERO};
use crate::physics::model::{Periodic, Schedule};
use crate::physics::synthesis::cavity::carrier::factor;
use crate::physics::synthesis::{Gauge, noise_amplitude};
use crate::pipeline::{Declared, Expr, Reference};
use crate::stages::fields::{Damping, Sign, Steps, SystemFields, Timing, features_of};
use crate::stages::products::columns::{PERIOD, T, X, matrix_estimate, matrix_table, write_matrix};
use crate::stages::products::recipe::{DriveRecipe, Instant, WavesRecipe};
use crate::stages::products::records::{self, key};
use crate::stages::products::{Drive, Gauged, Input, Timed, Waves, blocks, cost};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, bail};
use crate::support::text::{approximately, number};
use crate::table::Cells::{Floats, Same};
use crate::table::{Field, Plot, Schema};
use warnings::{design_not_followed, too_strong};

/// The physical drive H(t) + √η ξ(t) H′(t), with white noise ξ. From a gauge, H′ = √(h + c) and η = 2λ; without
/// `from`, you give the drive directly.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct DriveStage {
    /// A `gauge` stage. Or a `target`, and then this stage adds `NAME.decompose`, `NAME.modulate` and `NAME.gauge` before
    /// itself.
    from: Option<Reference>,
    /// From a target: the fields of the `modulate` stage.
    #[serde(default, rename = "modulate")]
    #[schemars(schema_with = "shorthand::fields_of::<ModulateStage>")]
    _modulate: Option<bool>,
    /// From a target: the fields of the `gauge` stage.
    #[serde(default, rename = "gauge")]
    #[schemars(schema_with = "shorthand::fields_of::<GaugeStage>")]
    _gauge: Option<bool>,
    /// A synthesised cavity: the wave number K of a factor √2·sin(Kx) on the noise, so that each jump leaves the target's
    /// levels and `checks` can see it. 0 is none.
    #[schemars(extend("default" = 0))]
    carrier: Option<Expr>,
    /// Direct, required: the system.
    system: Option<SystemFields>,
    /// Direct: H(t), Hermitian, and periodic unless the drive has `periods`. In a cavity, in the rotating frame.
    #[schemars(extend("default" = 0))]
    hamiltonian: Option<Expr>,
    /// Direct: H′(t), likewise.
    #[schemars(extend("default" = 0))]
    noise: Option<Expr>,
    /// Direct: the noise's strength η. By default 2λ, as in a synthesis.
    eta: Option<Expr>,
    /// Direct: steps to a period. By default trajectories take a power of two from 256 up, by how strong and fast the drive
    /// is, and other evolutions as many as their `tolerance` needs.
    steps: Option<Expr>,
    /// Direct: how long it lasts, in periods, if it does not repeat.
    periods: Option<Expr>,
    /// Direct: the same in the unit of `t`.
    duration: Option<Expr>,
}

static FLOQUET: Schema = matrix_table(
    "floquet",
    "H_F = mean(H) − i(η/2λ)·mean(H′²), which the paper's synthesis makes λH_T − i c̄; the means are over a period, or a whole ramp",
);
static WAVEFORM: Schema = Schema::new(
    "waveform",
    "synthesised cavity: what the laboratory plays, ω(x² + p²)/2 + potential + ξ(t)·noise",
    &[
        T,
        PERIOD,
        X,
        Field::value("potential", "V₊"),
        Field::value("noise", "√(2λ(V₋ + c)), or 0 where V₋ + c < 0; times √2·sin(Kx) with a `carrier`"),
    ],
)
.plotted(Plot::heat_map("period", "x", "potential"));

impl Stage for DriveStage {
    type Output = Drive;

    const KIND: &'static str = "drive";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&FLOQUET, &WAVEFORM];

    fn expand(stage: &Declared, all: &[Declared]) -> Result<Vec<Declared>> {
        shorthand::expand(stage, all)
    }

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        match (self.from, &self.system) {
            (Some(from), _) => {
                r.refuse(
                    &["system", "hamiltonian", "noise", "eta", "steps", "periods", "duration"],
                    "to a drive that is made `from` a target or a gauge",
                )?;
                let input: Input<Gauged> = r.input_of_any_size("from", from)?;
                let carrier = carrier::resolve(r, self.carrier, &input)?;
                let Gauged(
                    Waves {
                        target,
                        steps,
                        has_written_steps,
                        wanted_steps,
                        x_points,
                        jumps_per_period,
                        written,
                        chosen,
                        is_static,
                        ..
                    },
                    rule,
                ) = Gauged::clone(&input);
                let (system, periods) = (target.system, target.periods());
                let drive = Drive {
                    has_written_steps,
                    wanted_steps,
                    target: Some(target),
                    jumps_per_period,
                    written,
                    chosen,
                    periods,
                    is_static,
                    gauge: Some(rule),
                    carrier,
                    ..Drive::new(system, steps)
                };
                let (mut tables, mut estimate) = (vec![&FLOQUET], floquet_estimate(&drive));
                if let Some(points) = x_points {
                    tables.push(&WAVEFORM);
                    estimate = estimate + Estimate::rows(&WAVEFORM, (drive.clock().steps as f64 + 1.0) * points as f64);
                }
                let (schedule, output) = (schedule(r, &drive), drive.clone());
                let task = move |work: &mut Work| {
                    let mut recipe = input.read(work)?;
                    if let DriveRecipe::Synthesised { carrier, .. } = &mut recipe {
                        *carrier = drive.carrier;
                    }
                    write(work, &drive, &schedule, &recipe)
                };
                Ok((output, Resolved::new(&tables, estimate, task)))
            }
            (None, Some(system)) => {
                r.refuse(&["carrier"], "to a drive that is given directly, whose `noise` can hold one")?;
                let (drive, recipe) = self.direct(r, system)?;
                let (schedule, estimate, output) = (schedule(r, &drive), floquet_estimate(&drive), drive.clone());
                Ok((output, Resolved::new(&[&FLOQUET], estimate, move |work| write(work, &drive, &schedule, &recipe))))
            }
            (None, None) => {
                bail!("a drive needs `from` or `system`";
                      "name a target or a gauge in `from`, or give `system`, `hamiltonian` and `noise`")
            }
        }
    }
}

/// The steps of its means.
fn schedule(r: &mut Resolver, drive: &Drive) -> Schedule {
    r.schedule(drive.clock(), &features_of(drive.changing(), drive.clock().span).0, drive.has_written_steps, &[])
}

fn floquet_estimate(drive: &Drive) -> Estimate {
    let (system, steps) = (drive.system, drive.distinct_steps(drive.clock()).steps);
    matrix_estimate(&FLOQUET, system)
        + Estimate::work(steps as f64 * cost::decomposition_seconds(system) / 4.0, 200.0 * cost::entries(system))
}

impl DriveStage {
    fn direct(&self, r: &mut Resolver, system: &SystemFields) -> Result<(Drive, DriveRecipe)> {
        let system = system.resolve(r)?;
        let eta = r.real("eta", (self.eta, 2.0 * system.lambda), Sign::NotNegative)?;
        let periods =
            r.length(Timing { periods: self.periods, duration: self.duration, ..Timing::default() }, system)?;
        if let Some(periods) = periods {
            r.record("periods", number(periods));
        }
        let mut written = Vec::new();
        let mut operator = |field: &str, expr: Option<Expr>, unit: f64| -> Result<Timed> {
            let Some(expr) = expr else {
                let zero = Timed::constant(Padded::uniform(ZERO), system);
                r.record(field, key::timed(&zero));
                return Ok(zero);
            };
            let checked = r.driving(field, expr, system, unit, periods)?;
            let operator = checked.written.operator.clone();
            written.push(checked);
            Ok(operator)
        };
        let hamiltonian = operator("hamiltonian", self.hamiltonian, system.lambda / system.period)?;
        let noise =
            operator("noise", self.noise, if eta > 0.0 { system.lambda / (eta * system.period).sqrt() } else { 0.0 })?;
        let loss = Damping::new(&noise, eta);
        r.charge(
            noise.whole(0.113 * system.period).cost(if system.is_large { 0 } else { system.dimension })
                * if self.steps.is_some() || noise.is_constant() { 10.0 } else { 300.0 },
        )?;
        let rate = hamiltonian.clone().times(1.0 / system.lambda);
        let Steps { count: steps, wanted: wanted_steps } =
            r.steps_for(self.steps, [(&rate, &hamiltonian), (&loss, &noise)], periods.unwrap_or(1.0), 0)?;
        written.iter_mut().try_for_each(|checked| r.check_steps(checked, steps, 0.5))?;
        r.note_ladders(system, || {
            [&hamiltonian, &noise].map(|operator| operator.patterns(periods.unwrap_or(1.0))).concat()
        });
        let jumps_per_period = blocks::jumps_of_loss(|t| loss.square(t), system);
        let written = written.into_iter().map(|checked| checked.written).collect();
        let is_static = hamiltonian.is_constant() && noise.is_constant();
        Ok((
            Drive {
                has_written_steps: self.steps.is_some(),
                wanted_steps,
                jumps_per_period,
                written,
                periods,
                is_static,
                ..Drive::new(system, steps)
            },
            DriveRecipe::Direct { system, steps, hamiltonian, noise, eta },
        ))
    }
}

fn write(work: &mut Work, drive: &Drive, schedule: &Schedule, recipe: &DriveRecipe) -> Result<()> {
    let waveform = || match recipe {
        DriveRecipe::Synthesised { waves, gauge, carrier } => write_waveform(work, waves, gauge, *carrier),
        _ => Ok(None),
    };
    let floquet = || {
        let model = recipe.model(drive.clock(), drive.gauge);
        write_matrix(work, &FLOQUET, &model.floquet(schedule.clone()), drive.system)?;
        let mut warnings = carrier::warnings(drive, recipe, &model);
        warnings.extend([too_strong(recipe, &model), design_not_followed(recipe, &model)].into_iter().flatten());
        Ok(warnings)
    };
    let (clipped, others): (_, Result<_>) = rayon::join(waveform, floquet);
    for warning in clipped?.into_iter().chain(others?) {
        work.warn(warning);
    }
    records::store(work, recipe)
}

/// Only a cavity has one. Returns a warning if it had to be clipped.
fn write_waveform(work: &Work, waves: &WavesRecipe, gauge: &Gauge, carrier: f64) -> Result<Option<String>> {
    let (modulation, xs) = (waves.modulation(), &waves.positions());
    let Some(transforms) = modulation.potentials() else { return Ok(None) };
    let potentials = transforms.map(|transform| transform.values(xs));
    let factors: Vec<f64> = xs.iter().map(|&x| factor(carrier, x)).collect();
    let (mut lowest, mut highest) = (0.0_f64, 0.0_f64);
    let mut table = work.table(&WAVEFORM)?;
    for Instant { step, t, period, theta } in waves.instants() {
        let [plus, mut minus] = potentials.each_ref().map(|potential| potential(theta));
        for (value, factor) in minus.iter_mut().zip(&factors) {
            let raised = *value + gauge.at_start(step);
            (lowest, highest) = (lowest.min(raised), highest.max(raised.max(value.abs())));
            *value = noise_amplitude(raised, waves.system) * factor;
        }
        table.rows(xs.len(), &[Same(t.into()), Same(period.into()), Floats(xs), Floats(&plus), Floats(&minus)])?;
    }
    table.finish()?;
    Ok((lowest < -1e-9 * highest).then(|| {
        format!(
            "the waveform was clipped: with the spectrum gauge V₋ + c dips to {}, and a laboratory cannot play \
             its root. The simulation is not affected; for a playable waveform use the gauge `method: potential`",
            approximately(lowest, 3)
        )
    }))
}
