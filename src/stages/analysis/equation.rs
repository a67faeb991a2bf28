use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::{I, Matrix, Square};
use crate::physics::model::{Clock, Model};
use crate::physics::synthesis::resolution::MOST;
use crate::pipeline::{Expr, Reference};
use crate::stages::fields::{Stepping, Timing, features_of};
use crate::stages::products::columns::{COL, IM, MATRIX_PLOT, RE, ROW, T, matrix_table, write_entries, write_matrix};
use crate::stages::products::{Drive, Input, Timed, cost};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::approximately;
use crate::table::{Cells, Field, Role, Schema, Type, Writer, cells};

/// The master equation ρ̇ = −i(Hρ − ρH†) + Σ (CρC† − ½{C†C, ρ}) of a drive, as matrices for another program. They are
/// sampled at the middles of equal intervals, and an operator that does not change is written once, at t = 0. In a
/// cavity they are in the rotating frame. Any `checks` come beside that equation.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct EquationStage {
    /// A `drive` or `environment` stage.
    from: Reference,
    /// Samples to each of the drive's steps. By default 1, or more where an operator jumps between them.
    refine: Option<Expr>,
    /// How long, in periods, if it does not repeat. By default all of a ramp.
    periods: Option<Expr>,
    /// In place of `periods`: how long, in the unit of `t`.
    duration: Option<Expr>,
}

/// The phase that the samples may miss in a period where an operator jumps between two of them.
const MISSED_PHASE: f64 = 2e-4;

const TIME: Field = Field { role: Role::Key, ..T };
const CHANNEL: Field =
    Field::new("channel", Type::Utf8, Role::Key, "the channel's name, or `drive` for the drive's own").yielding();

static HAMILTONIAN: Schema =
    Schema::new("hamiltonian", "H, which is the drive's H(t)/λ, or a target's H_T", &[TIME, ROW, COL, RE, IM])
        .plotted(MATRIX_PLOT);
static COLLAPSE: Schema = Schema::new(
    "collapse",
    "each C, with the root of its rate; the drive's own is L = (√η/λ)H′",
    &[CHANNEL, TIME, ROW, COL, RE, IM],
);
static CHANNELS: Schema = Schema::new(
    "channels",
    "one row to a C",
    &[CHANNEL, Field::value("efficiency", "the share of its jumps that is detected").yielding()],
);
static CHECKS: Schema = Schema::new(
    "checks",
    "with checks: one row",
    &[
        Field::value("interval", "the time between two, and up to the first").yielding(),
        Field::value("miss", "the probability that a state outside P passes").yielding(),
        Field::value("false_alarm", "the probability that a state within P fails").yielding(),
    ],
);
static KEEP: Schema = matrix_table("keep", "with checks: their projector P");
static SUMMARY: Schema = Schema::new(
    "summary",
    "one row",
    &[
        Field::value("span", "the time that the samples cover").yielding(),
        Field::note("repeats", Type::Boolean, "whether the equation starts again after that time").yielding(),
    ],
);

impl Stage for EquationStage {
    type Output = ();

    const KIND: &'static str = "equation";
    const VERSION: u32 = 2;
    const TABLES: &'static [&'static Schema] = &[&HAMILTONIAN, &COLLAPSE, &CHANNELS, &SUMMARY, &CHECKS, &KEEP];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let drive: Input<Drive> = r.input("from", self.from)?;
        r.require_white_noise(&drive, "an equation")?;
        if !drive.is_hermitian() {
            r.warn(
                "H is not Hermitian, and a solver that takes its commutator gets another equation. In QuTiP, build \
                 the first term as -1j*(spre(H) - spost(H.dag()))"
                    .to_owned(),
            );
        }
        let clock = self.clock(r, &drive)?;
        let (features, _) = features_of(drive.changing(), clock.span);
        let (model_steps, mut usual) = (clock.steps as f64 * drive.system.period / clock.span, 1);
        while missed_phase(&drive, &features.breaks, clock, usual) > MISSED_PHASE
            && model_steps * (usual as f64) < MOST as f64
        {
            usual *= 2;
        }
        let refine = r.whole("refine", (self.refine, usual as u64), 1)? as usize;
        let (missed, needed) =
            (missed_phase(&drive, &features.breaks, clock, refine), clock.dt() / features.longest_step());
        if missed > 10.0 * MISSED_PHASE {
            r.warn(format!(
                "an operator jumps between two samples, which miss a phase of {}. Raise `refine`",
                approximately(missed, 1)
            ));
        } else if needed > 4.0 * refine as f64 {
            r.warn(format!("the samples pass over a pulse. Raise `refine` to about {}", approximately(needed, 1)));
        }
        let samples = if drive.is_static { 1.0 } else { clock.steps as f64 * refine as f64 };
        r.afford("refine", 300.0 * samples)?;
        let clock = Clock { steps: samples as usize, ..clock };

        let changing = drive.channels().iter().filter(|channel| !channel.recipe.operator.is_constant()).count();
        let matrices = (2 + changing) as f64 * samples + drive.channels().len() as f64;
        let estimate = Estimate::rows(&COLLAPSE, matrices * cost::entries(drive.system))
            + Estimate::work(samples * cost::decomposition_seconds(drive.system), 200.0 * cost::entries(drive.system));
        let tables = if drive.checks().is_some() { Self::TABLES } else { &Self::TABLES[..4] };
        let task = move |work: &mut Work| write(work, &drive, &drive.read(work)?.model(clock, drive.gauge));
        Ok(((), Resolved::new(tables, estimate, task)))
    }
}

impl EquationStage {
    fn clock(&self, r: &mut Resolver, drive: &Input<Drive>) -> Result<Clock> {
        let timing = Timing { periods: self.periods, duration: self.duration, ..Timing::default() };
        match (drive.periods, drive.wandering().first()) {
            (None, None) => r.refuse(&["periods", "duration"], "to a drive that repeats").map(|()| drive.clock()),
            (None, Some(channel)) if self.periods.or(self.duration).is_none() => {
                Err(problem!("the channel `{}` may not repeat, so one period cannot stand for all", channel.name;
                             "give `periods` or `duration`")
                .at(r.place_of("from")))
            }
            (periods, _) => {
                let times = r.end_time(timing, periods.unwrap_or(1.0), drive.system, Stepping::None)?;
                let protocol = r.protocol(drive.clone(), timing, times.clone(), false)?;
                let steps = (times.end * r.equal_steps(&protocol)?.1).round() as usize;
                Ok(Clock { span: times.end * drive.system.period, steps, repeats: false })
            }
        }
    }
}

/// In a period, by samples that cut each of a clock's steps into so many.
fn missed_phase(drive: &Drive, breaks: &[f64], clock: Clock, refine: usize) -> f64 {
    let (dt, system, mut missed) = (clock.dt() / refine as f64, drive.system, 0.0);
    for &t in breaks {
        // A drive's own Hamiltonian is an energy, and all else a rate.
        let unit = if drive.target.is_none() { system.lambda } else { 1.0 };
        let change = |operator: &&Timed| {
            operator.whole(t + dt / 1e3).plus(operator.whole(t - dt / 1e3).map(|z| -z)).norm_bound() / unit
        };
        let change: f64 = drive.changing().iter().map(change).filter(|change| change.is_finite()).sum();
        missed += change * (t - (t / dt).round() * dt).abs();
    }
    missed * (system.period / clock.span).min(1.0)
}

fn write(work: &Work, drive: &Drive, model: &Model) -> Result<()> {
    let hamiltonian = |t: f64| {
        let absorbed = model.absorption.iter().map(|absorption| absorption.square(t).map(|z| z * -I));
        absorbed.fold(model.hamiltonian.square(t), Square::plus).map(|z| z / model.system.lambda)
    };
    let mut table = work.table(&HAMILTONIAN)?;
    write_samples(&mut table, &[], model.clock, model.hamiltonian.is_constant(), hamiltonian)?;
    table.finish()?;

    let (mut collapse, mut channels) = (work.table(&COLLAPSE)?, work.table(&CHANNELS)?);
    let mut write_channel = |name: &str, efficiency: f64, is_constant: bool, jump: &dyn Fn(f64) -> Matrix| {
        write_samples(&mut collapse, &[Cells::Same(name.into())], model.clock, is_constant, |t| {
            Square::Dense(jump(t))
        })?;
        channels.row(cells![name, efficiency])
    };
    // A target has no jumps of its own.
    if !drive.is_ideal() {
        write_channel("drive", model.drive.efficiency, model.drive.is_constant(), &|t| model.drive.jump(t))?;
    }
    for (channel, loss) in drive.channels().iter().zip(&model.losses) {
        write_channel(&channel.name, loss.efficiency, loss.is_constant(), &|t| loss.jump(t))?;
    }
    collapse.finish().and(channels.finish())?;
    if let Some(checks) = &model.checks {
        work.single_row(&CHECKS, cells![checks.interval, checks.miss, checks.false_alarm])?;
        write_matrix(work, &KEEP, &checks.keep, model.system)?;
    }
    work.single_row(&SUMMARY, cells![model.clock.span, model.clock.repeats])
}

fn write_samples(
    table: &mut Writer,
    first: &[Cells],
    clock: Clock,
    is_constant: bool,
    operator: impl Fn(f64) -> Square,
) -> Result<()> {
    let is_once = is_constant || clock.steps == 1;
    for step in 0..if is_once { 1 } else { clock.steps } {
        let (matrix, t) = (operator(clock.midpoint(step)), if is_once { 0.0 } else { clock.midpoint(step) });
        let first = [first, &[Cells::Same(t.into())]].concat();
        write_entries(table, &first, (matrix.size(), matrix.size()), |row, whole| matrix.read_row(row, whole))?;
    }
    Ok(())
}
