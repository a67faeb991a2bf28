use crate::engine::{Estimate, Resolved, Resolver, Stage, Work};
use crate::linalg::{Padded, ZERO, mul, norm_bound};
use crate::physics::model::drive::{self, Periodic};
use crate::physics::model::system::System;
use crate::physics::synthesis::resolution;
use crate::pipeline::{Expr, Reference};
use crate::stages::fields::system::SystemFields;
use crate::stages::fields::timed::Timed;
use crate::stages::fields::values::Sign;
use crate::stages::products::columns::{MATRIX, PERIOD, T, X, matrix_estimate, table, write_matrix};
use crate::stages::products::recipe::{self, Form, Part, Recipe, Synthesis};
use crate::stages::products::shape::Shape;
use crate::support::error::{Result, bail};
use crate::support::text::approximately;
use crate::table::{Field, Schema, cells};

/// Above this ratio of the drive's rates to ω, the paper's example loses more than about 1e-3 of its fidelity.
const WEAK_DRIVE: f64 = 0.15;

/// The error in phase, over a period, beyond which the steps do not follow a drive that the user wrote.
const COARSE_STEPS: f64 = 2e-3;

/// The physical drive H(t) + √η ξ(t) H′(t), with white noise ξ. From a gauge, H′ = √(h + c) and η = 2λ; without
/// `from`, you give the drive directly.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct Drive {
    /// A `gauge` stage.
    from: Option<Reference>,
    /// Direct, required: the system.
    system: Option<SystemFields>,
    /// Direct: H(t), Hermitian and periodic. In a cavity, in the rotating frame.
    #[schemars(extend("default" = 0))]
    hamiltonian: Option<Expr>,
    /// Direct: H′(t), Hermitian and periodic.
    #[schemars(extend("default" = 0))]
    noise: Option<Expr>,
    /// Direct: the noise's strength η. By default 2λ, as in a synthesis.
    eta: Option<Expr>,
    /// Direct: steps to a period. By default a power of two from 256 up, by how strong and fast the drive is.
    steps: Option<Expr>,
}

static FLOQUET: Schema =
    table("floquet", "H_F = mean(H) − i(η/2λ)·mean(H′²), which a synthesis makes λH_T − i c̄", MATRIX);
static WAVEFORM: Schema = table(
    "waveform",
    "synthesised cavity: what the laboratory plays, ω(x² + p²)/2 + potential + ξ(t)·noise",
    &[T, PERIOD, X, Field::value("potential", "V₊"), Field::value("noise", "√(2λ(V₋ + c)), or 0 where V₋ + c < 0")],
);

impl Stage for Drive {
    const KIND: &'static str = "drive";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&FLOQUET, &WAVEFORM];

    fn resolve(&self, r: &mut Resolver) -> Result<Resolved> {
        let (shape, direct) = match (self.from, &self.system) {
            (Some(from), _) => {
                r.refuse(
                    &["system", "hamiltonian", "noise", "eta", "steps"],
                    "to a drive that is made `from` a gauge",
                )?;
                (r.shape("from", from, &["gauge"])?, None)
            }
            (None, Some(system)) => self.direct(r, system).map(|(shape, recipe)| (shape, Some(recipe)))?,
            (None, None) => {
                bail!("a drive needs `from` or `system`";
                      "name a gauge stage in `from`, or give `system`, `hamiltonian` and `noise`")
            }
        };
        let steps = shape.steps as f64;
        let estimate = matrix_estimate(&FLOQUET, shape.system.dimension)
            + Estimate::rows(&WAVEFORM, (steps + 1.0) * shape.x_points as f64)
            + Estimate::work(steps * shape.decomposition_seconds() / 4.0, 200.0 * shape.entries());
        let tables = &Self::TABLES[..if shape.x_points > 0 { 2 } else { 1 }];
        Ok(Resolved::new(shape, tables, estimate, move |work| match &direct {
            Some(recipe) => write(work, recipe),
            None => write(work, &work.input("from")?.json(recipe::FILE)?),
        }))
    }
}

impl Drive {
    fn direct(&self, r: &mut Resolver, system: &SystemFields) -> Result<(Shape, Recipe)> {
        let system = system.resolve(r)?;
        let mut written = Vec::new();
        let mut operator = |field: &str, expr: Option<Expr>| -> Result<Timed> {
            let checked = expr.map(|expr| r.periodic(field, expr, system)).transpose()?;
            let operator = checked
                .as_ref()
                .map_or(Timed::constant(Padded::uniform(ZERO), system), |checked| checked.operator.clone());
            r.record(field, operator.describe());
            written.extend(checked);
            Ok(operator)
        };
        let (hamiltonian, noise) = (operator("hamiltonian", self.hamiltonian)?, operator("noise", self.noise)?);
        let eta = r.real("eta", (self.eta, 2.0 * system.lambda), Sign::NotNegative)?;
        let loss = loss(&noise, eta, system);
        r.charge((system.dimension as f64).powi(3) * if self.steps.is_some() { 1.0 } else { 30.0 })?;
        let rate = hamiltonian.clone().times(1.0 / system.lambda);
        let steps = r.steps(self.steps, || resolution::for_rates([&rate, &loss], system.period))?;
        written.iter().try_for_each(|checked| r.check_steps(checked, steps, 0.5))?;
        let jumps_per_period =
            [0.113, 0.347].map(|fraction| norm_bound(&loss.at(fraction * system.period))).iter().sum::<f64>()
                * system.period;
        drop(loss);
        Ok((
            Shape { steps, jumps_per_period, ..Shape::of(system) },
            Recipe::Direct { system, steps, hamiltonian, noise, eta },
        ))
    }
}

fn write(work: &mut Work, recipe: &Recipe) -> Result<()> {
    let drive = recipe.drive();
    let waveform = || match recipe {
        Recipe::Synthesised { synthesis: synthesis @ Synthesis { form: Form::Cavity { x }, .. }, gauge } => {
            write_waveform(work, synthesis, gauge, &x.values())
        }
        _ => Ok(None),
    };
    let (clipped, floquet) = rayon::join(waveform, || write_matrix(work, &FLOQUET, &drive.floquet()));
    floquet.and(clipped)?.into_iter().for_each(|warning| work.warn(warning));
    if let Recipe::Synthesised { synthesis, .. } = recipe {
        too_strong(synthesis, &drive).into_iter().for_each(|warning| work.warn(warning));
    }
    too_coarse(recipe, &drive).into_iter().for_each(|warning| work.warn(warning));
    work.hand_on(recipe::FILE, recipe)
}

/// Returns a warning if the waveform had to be clipped.
fn write_waveform(work: &Work, synthesis: &Synthesis, gauge: &[f64], xs: &[f64]) -> Result<Option<String>> {
    let transforms = [Part::Hamiltonian, Part::Damping].map(|part| synthesis.transform(part));
    let potentials = transforms.each_ref().map(|transform| transform.potential(xs));
    let (mut lowest, mut highest) = (0.0_f64, 0.0_f64);
    let mut table = work.table(&WAVEFORM)?;
    for (step, t, period) in synthesis.times() {
        let [plus, minus] = potentials.each_ref().map(|potential| potential(synthesis.angle(step)));
        for ((x, plus), minus) in xs.iter().zip(plus).zip(minus) {
            let raised = minus + gauge[2 * step];
            (lowest, highest) = (lowest.min(raised), highest.max(raised.max(minus.abs())));
            table.row(cells![t, period, *x, plus, (2.0 * synthesis.system.lambda * raised.max(0.0)).sqrt()])?;
        }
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

fn too_strong(synthesis: &Synthesis, drive: &drive::Drive) -> Option<String> {
    // Constant operators need no averaging.
    let is_exact = matches!(&synthesis.form, Form::Levels(rates) if rates.iter().all(Timed::is_constant));
    let strength =
        Some(drive).filter(|_| !is_exact).map(drive::Drive::strength).filter(|&strength| strength > WEAK_DRIVE)?;
    Some(format!(
        "the drive is too strong for the rotating-wave approximation: its rates reach {} of ω, and should \
         stay below {WEAK_DRIVE}. Weaken the target and run for more periods",
        approximately(strength, 2)
    ))
}

/// The default `steps` come from a few probes, which a short pulse can slip between.
fn too_coarse(recipe: &Recipe, drive: &drive::Drive) -> Option<String> {
    let drive::Drive { system, steps, .. } = *drive;
    let error = |operator: &Timed, rate: &dyn Periodic| {
        if operator.is_constant() { 0.0 } else { resolution::phase_error(rate, system.period, steps) }
    };
    let error: f64 = match recipe {
        Recipe::Direct { hamiltonian, noise, eta, .. } => {
            error(hamiltonian, hamiltonian) / system.lambda + error(noise, &loss(noise, *eta, system))
        }
        Recipe::Synthesised { synthesis: Synthesis { form: Form::Levels(rates), .. }, .. } => {
            rates.iter().map(|rate| error(rate, rate)).sum()
        }
        Recipe::Synthesised { .. } => 0.0,
    };
    (error > COARSE_STEPS).then(|| {
        format!(
            "{steps} steps do not follow this drive: they may miss a phase of {} in a period. Raise `steps`, and \
                 check with `sfe converge`",
            approximately(error, 2)
        )
    })
}

/// `L²/2`
fn loss(noise: &Timed, eta: f64, system: System) -> impl Periodic {
    move |t: f64| {
        let noise = noise.at(t);
        mul(&noise, &noise) * (eta / (2.0 * system.lambda.powi(2)))
    }
}
