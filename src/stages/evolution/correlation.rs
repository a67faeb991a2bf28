use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::{C64, Matrix, Square, ZERO, dagger, mul, norm};
use crate::physics::analysis::steady::{Steady, not_converged, of_liouvillian};
use crate::physics::model::Condition;
use crate::physics::model::state::{density, expectation};
use crate::physics::solvers::{Equation, Method, Resolvent, TOLERANCE};
use crate::pipeline::{Either, Expr, Reference};
use crate::stages::fields::{DEFAULT_EVERY, Earlier, Stepping, Timing, Values};
use crate::stages::products::columns::{IM, PERIOD, RE, T};
use crate::stages::products::edge::EdgeWatch;
use crate::stages::products::records::key::complex;
use crate::stages::products::{Drive, Input, Protocol, Series, Solving, cost};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::text::{approximately, rounded};
use crate::table::{Field, Mark, Plot, Schema, cells};
use rayon::prelude::*;

const EQUATION: Equation = Equation::Density(Condition::None);

/// The correlation ⟨A(t)B(0)⟩ = Tr[A·Φ_t(Bρ)] under the master equation, by the quantum regression theorem, and its
/// spectrum.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct CorrelationStage {
    /// A `drive` or `environment` stage.
    from: Reference,
    /// The state ρ at t = 0, or `{stage: NAME}` for that of a `steady` stage or an evolution.
    initial: Either<Expr, Earlier>,
    /// The operator B, which acts at t = 0.
    first: Expr,
    /// The operator A, which acts at t.
    later: Expr,
    /// How long, in periods. The end is always sampled.
    periods: Option<Expr>,
    /// Periods between samples; a whole number of steps, unless nothing depends on time.
    #[schemars(extend("default" = DEFAULT_EVERY))]
    every: Option<Expr>,
    /// In place of `periods`: how long, in the unit of `t`.
    duration: Option<Expr>,
    /// In place of `every`: so many equal intervals, which need not be whole steps.
    samples: Option<Expr>,
    /// In place of all four: the very times to sample, in the unit of `t`, as a list or a grid.
    times: Option<Values>,
    /// For a constant model: the angular frequencies of the table `spectrum`, as a list or a grid.
    frequencies: Option<Values>,
    /// The [method](solvers.md). By default the cheapest that applies.
    #[schemars(extend("default" = Method::Auto))]
    solver: Option<Method>,
    /// The error that the steps may leave in any entry of the states that it is made from.
    #[schemars(extend("default" = TOLERANCE))]
    tolerance: Option<Expr>,
}

static CORRELATION: Schema = Schema::analysis("correlation", "C(t)", &[T, PERIOD, RE, IM]).plotted(Plot::in_time("re"));
static SPECTRUM: Schema = Schema::analysis(
    "spectrum",
    "with `frequencies`: 2·Re ∫₀^∞ e^{−iωt}(C(t) − C(∞)) dt, however long the samples last. Lines of no width are left out",
    &[Field::axis("omega", "the angular frequency ω"), Field::value("power", "the power there")],
)
.plotted(Plot::new(Mark::Line, "omega", "power").ranked(1));

impl Stage for CorrelationStage {
    type Output = Series;

    const KIND: &'static str = "correlation";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&CORRELATION, &SPECTRUM];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let drive: Input<Drive> = r.input("from", self.from)?;
        let system = drive.system;
        r.require_white_noise(&drive, "a correlation")?;
        let start = r.start(&self.initial, system, Some(&drive))?;
        let (first, later) = (r.operator("first", self.first, system)?, r.operator("later", self.later, system)?);
        let Self { periods, duration, every, samples, times, .. } = *self;
        let timing = Timing { periods, duration, every, samples, times };
        let times = r.sample_times(timing, system, Stepping::unless_ideal(&drive))?;
        let frequencies = self.frequencies.map(|written| frequencies(r, written, &drive)).transpose()?;
        let solving = r.solving(self.solver, self.tolerance, drive.shape(EQUATION, times.end), Some(&drive))?;
        let protocol = r.protocol(drive.clone(), timing, times.clone(), false)?;
        if drive.is_static {
            r.warn_if_endless(&protocol);
        }
        let (samples, count) = (times.len() as f64, frequencies.as_ref().map_or(0, Vec::len) as f64);
        let seconds = (100.0 * times.end + samples + 20.0 * count) * cost::decomposition_seconds(system);
        let estimate = start.reading()
            + drive.stepping(protocol.clock, EQUATION)
            + Estimate::rows(&CORRELATION, samples + count)
            + Estimate::work(seconds, (48.0 * samples + 1000.0) * cost::entries(system));
        let tables = &Self::TABLES[..1 + usize::from(frequencies.is_some())];
        let task = move |work: &mut Work| {
            let ([first, later], (factor, _)) =
                ([&first, &later].map(|own| own.square(system.dimension)), start.read(work)?);
            start.judge(work, &drive, &factor);
            let kicked = first.apply(&factor);
            write_correlation(work, &protocol, solving, [&factor, &kicked], &later)?;
            let Some(frequencies) = &frequencies else { return Ok(()) };
            write_spectrum(work, &drive, frequencies, (&mul(&kicked, &dagger(&factor)), &later), solving.tolerance)
        };
        Ok((Series { times, observed: Vec::new() }, Resolved::new(tables, estimate, task)))
    }
}

fn frequencies(r: &mut Resolver, written: Values, drive: &Drive) -> Result<Vec<f64>> {
    let problem = if !drive.is_static || drive.checks().is_some() {
        problem!("a spectrum needs a model that does not depend on time, and has no `checks`";
                 "write the model in a rotating frame, or leave `frequencies` out and transform the table `correlation`")
    } else if !drive.is_hermitian() {
        problem!("a target that is not Hermitian does not keep the trace, so its correlation settles to nothing";
                 "write its losses as `channels`, or make the environment `from` a drive of this target")
    } else {
        return r.values("frequencies", written);
    };
    Err(problem.at(r.place_of("frequencies")))
}

/// `Bρ` is no state, but is `Σ u·(B + us)ρ(B + us)†/3s` over the three cube roots `u` of 1. So the solvers follow states
/// alone, and measure their error as always. The two matrices are `X` and `BX`, where `ρ = XX†`.
fn write_correlation(
    work: &mut Work,
    protocol: &Protocol,
    solving: Solving,
    [factor, kicked]: [&Matrix; 2],
    later: &Square,
) -> Result<()> {
    let (system, times) = (protocol.drive.system, &protocol.times);
    let (mut values, mut edge) = (vec![ZERO; times.len()], EdgeWatch::for_drive(&protocol.drive));
    let scale = if norm(kicked) == 0.0 { 1.0 } else { 2.0 * norm(kicked) };
    for root in [0.0, 1.0, 2.0].map(|third| C64::cis(std::f64::consts::TAU * third / 3.0)) {
        let start = kicked + factor * (root * scale);
        let problem = protocol.problem(work, EQUATION, density(&start))?;
        let weight = root * norm(&start).powi(2) / (3.0 * scale) * f64::from(norm(kicked) > 0.0);
        for ((value, period), sample) in
            values.iter_mut().zip(times.periods()).zip(solving.solve(work, problem)?.samples)
        {
            let (state, log_trace) = sample.density(EQUATION);
            edge.add(period, &state);
            *value += weight * log_trace.exp() * state.expectation(later);
        }
    }
    edge.report(work);
    let mut table = work.table(&CORRELATION)?;
    for ((t, period), value) in times.moments(system).zip(&values) {
        table.row(cells![t, period, value.re, value.im])?;
    }
    let shown = |part: f64| if part.abs() < 1e-9 * values[0].norm() { 0.0 } else { rounded(part, 5) };
    let first = complex(C64::new(shown(values[0].re), shown(values[0].im)));
    work.headline(format!("C = {first} at t = {}", approximately(times.period(0) * system.period, 6)));
    table.finish()
}

fn write_spectrum(
    work: &mut Work,
    drive: &Input<Drive>,
    frequencies: &[f64],
    (kicked, later): (&Matrix, &Square),
    tolerance: f64,
) -> Result<()> {
    let (model, _) = &*drive.model(work)?;
    let resolvent = Resolvent::new(model, Condition::None);
    let Steady { state, spread } = of_liouvillian(model, Condition::None, &resolvent)?;
    let usual = state.expectation(later) * kicked.diag().sum();
    let resolvent = if spread <= TOLERANCE { resolvent.with_unique(state.into_matrix()) } else { resolvent };
    let transient = resolvent.transient(kicked).ok_or_else(not_converged)?;
    let lasting = (expectation(&(kicked - &transient), later) - usual).norm();
    if lasting > tolerance * norm(kicked) * later.norm_bound() {
        work.warn(format!(
            "the steady state is not unique, or relaxes too slowly for rounding to tell, and {} of C(t) lasts for that reason. \
             The spectrum leaves that out as a line of no width at ω = 0. If it has a width, use rates that differ less",
            approximately(lasting, 2)
        ));
    }
    // What is left of a start that is steady itself is rounding.
    let transient = if norm(&transient) > 1e-13 * norm(kicked) { transient } else { transient * 0.0 };
    let power = |&omega: &f64| {
        let failure = || not_converged().within(format!("at ω = {}", approximately(omega, 6)));
        let (transform, residual) = resolvent.transform(&transient, omega).ok_or_else(failure)?;
        Ok((2.0 * expectation(&transform, later).re, residual))
    };
    let powers: Vec<Result<(f64, f64)>> = frequencies.par_iter().map(power).collect();
    let (mut table, mut worst) = (work.table(&SPECTRUM)?, (0.0, 0.0));
    for (&omega, power) in frequencies.iter().zip(powers) {
        let (power, residual) = power?;
        table.row(cells![omega, power])?;
        worst = if residual > worst.0 { (residual, omega) } else { worst };
    }
    work.measured_error(worst.0);
    if worst.0 > tolerance {
        work.warn(format!(
            "at ω = {} the spectrum may be off by {} of its size, since a line there is narrow beside the model's rates. Use \
             fewer levels, or a frequency beside the line",
            approximately(worst.1, 6),
            approximately(worst.0, 1)
        ));
    }
    table.finish()
}
