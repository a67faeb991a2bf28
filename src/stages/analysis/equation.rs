use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::{I, Square};
use crate::physics::model::{Clock, Midpoint, Model};
use crate::pipeline::{Expr, Reference};
use crate::stages::fields::{Stepping, Timing};
use crate::stages::products::columns::{COL, IM, MATRIX_PLOT, RE, ROW, T, write_entries};
use crate::stages::products::{Drive, Input, cost};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::table::{Cells, Field, Role, Schema, Type, Writer, cells};

/// The master equation ρ̇ = −i(Hρ − ρH†) + Σ (CρC† − ½{C†C, ρ}) of a drive, as matrices for another program. They are
/// sampled at the middles of equal intervals, and an operator that does not change is written once, at t = 0. In a
/// cavity they are in the rotating frame.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct EquationStage {
    /// A `drive` or `environment` stage.
    from: Reference,
    /// Samples to each of the drive's steps.
    #[schemars(extend("default" = DEFAULT_REFINE))]
    refine: Option<Expr>,
    /// How long, in periods, if it does not repeat. By default all of a ramp.
    periods: Option<Expr>,
    /// In place of `periods`: how long, in the unit of `t`.
    duration: Option<Expr>,
}

const DEFAULT_REFINE: u64 = 1;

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
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&HAMILTONIAN, &COLLAPSE, &CHANNELS, &SUMMARY];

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
        let refine = r.whole("refine", (self.refine, DEFAULT_REFINE), 1)? as usize;
        let clock = self.clock(r, &drive)?;
        let samples = if drive.is_static { 1.0 } else { clock.steps as f64 * refine as f64 };
        r.afford("refine", 300.0 * samples)?;
        let clock = Clock { steps: samples as usize, ..clock };

        let changing = drive.channels().iter().filter(|channel| !channel.recipe.operator.is_constant()).count();
        let matrices = (2 + changing) as f64 * samples + drive.channels().len() as f64;
        let estimate = Estimate::rows(&COLLAPSE, matrices * cost::entries(drive.system))
            + Estimate::work(samples * cost::decomposition_seconds(drive.system), 200.0 * cost::entries(drive.system));
        let task = move |work: &mut Work| write(work, &drive, &drive.read(work)?.model_on(clock, drive.gauge));
        Ok(((), Resolved::new(Self::TABLES, estimate, task)))
    }
}

impl EquationStage {
    fn clock(&self, r: &mut Resolver, drive: &Input<Drive>) -> Result<Clock> {
        let timing = Timing { periods: self.periods, duration: self.duration, ..Timing::default() };
        let wandering = drive.channels().iter().find(|channel| !channel.recipe.operator.surely_repeats());
        match (drive.periods, wandering) {
            (None, None) => r.refuse(&["periods", "duration"], "to a drive that repeats").map(|()| drive.clock()),
            (None, Some(channel)) if self.periods.or(self.duration).is_none() => {
                Err(problem!("the channel `{}` may not repeat, so one period cannot stand for all", channel.name;
                             "give `periods` or `duration`")
                .at(r.place_of("from")))
            }
            (periods, _) => {
                let times = r.end_time(timing, periods.unwrap_or(1.0), drive.system, Stepping::None)?;
                let played = r.played(drive.clone(), timing, times, times.end)?;
                let steps = (times.end * played.per_period).round() as usize;
                Ok(Clock { span: times.end * drive.system.period, steps, repeats: false })
            }
        }
    }
}

fn write(work: &Work, drive: &Drive, model: &Model) -> Result<()> {
    // A target has no jumps of its own: what stands in their place is its damping.
    let own = &model.channels[0];
    let hamiltonian = |at: Midpoint| {
        let real = model.hamiltonian.square(at.t);
        let whole = if drive.is_ideal() { real.plus(own.damping(at).map(|z| z * -I)) } else { real };
        whole.map(|z| z / model.system.lambda)
    };
    let is_constant = model.hamiltonian.is_constant() && (own.is_constant() || !drive.is_ideal());
    let mut table = work.table(&HAMILTONIAN)?;
    write_samples(&mut table, &[], model.clock, is_constant, hamiltonian)?;
    table.finish()?;

    let (mut collapse, mut channels) = (work.table(&COLLAPSE)?, work.table(&CHANNELS)?);
    let names = std::iter::once("drive").chain(drive.channels().iter().map(|channel| channel.name.as_str()));
    for (index, name) in names.enumerate().skip(usize::from(drive.is_ideal())) {
        let channel = &model.channels[index];
        let jump = |at: Midpoint| Square::Dense(channel.jump(at));
        write_samples(&mut collapse, &[Cells::Same(name.into())], model.clock, channel.is_constant(), jump)?;
        channels.row(cells![name, model.efficiencies[index]])?;
    }
    collapse.finish().and(channels.finish())?;
    work.single_row(&SUMMARY, cells![model.clock.span, model.clock.repeats])
}

fn write_samples(
    table: &mut Writer,
    first: &[Cells],
    clock: Clock,
    is_constant: bool,
    operator: impl Fn(Midpoint) -> Square,
) -> Result<()> {
    let is_once = is_constant || clock.steps == 1;
    for step in 0..if is_once { 1 } else { clock.steps } {
        let at = clock.midpoint(step);
        let (matrix, t) = (operator(at), if is_once { 0.0 } else { at.t });
        let first = [first, &[Cells::Same(t.into())]].concat();
        write_entries(table, &first, matrix.size(), |row, whole| matrix.read_row(row, whole))?;
    }
    Ok(())
}
