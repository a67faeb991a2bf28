use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::{C64, I, identity};
use crate::physics::analysis::spectrum::{self, Mode, Trouble};
use crate::physics::model::system::System;
use crate::physics::model::{Checks, Condition};
use crate::physics::solvers::{Equation, Method, NOTICEABLE, TOLERANCE};
use crate::pipeline::{Expr, Reference};
use crate::stages::products::columns::{IM, RE, matrix_estimate, matrix_table, write_entries};
use crate::stages::products::edge::EdgeWatch;
use crate::stages::products::records::key::complex;
use crate::stages::products::rounding::digits_that_hold;
use crate::stages::products::spectrum::Spectrum;
use crate::stages::products::{Drive, Generator, Input, cost};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::support::limits::Limit;
use crate::support::text::{approximately, rounded};
use crate::table::{Field, Mark, Pairing, Plot, Schema, Type, cells};

/// Eigenvalues and eigenvectors of a target, or of what a drive really makes: E = (i/T)·log μ + i c̄/λ, from the
/// eigenvalues μ of its exact one-period no-jump propagator. Re E is then known only up to multiples of 2π/T. From an
/// environment, the eigenvalues Λ of ρ̇ = 𝓛ρ when nothing is detected: Re Λ is minus a rate of decay, gauge included.
/// With `checks`, they are those of the modes that can pass one, from the map of the checks' cycle.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct SpectrumStage {
    /// A `target`, `drive` or `environment` stage.
    from: Reference,
    /// The [method](physics.md#solvers). By default the cheapest that applies.
    #[schemars(extend("default" = Method::Auto))]
    solver: Option<Method>,
    /// The error that the steps may leave in any entry of one period's propagator or map, beside its largest.
    #[schemars(extend("default" = TOLERANCE))]
    tolerance: Option<Expr>,
}

pub(super) static EIGENVALUES: Schema = Schema {
    name: "eigenvalues",
    meaning: "those with `weight` above ½ first, or an optimal drive's own, then by rising real and imaginary part; a Liouvillian's by falling real part",
    fields: &[
        Field::index("index", "the eigenvalue's number, from 0"),
        RE,
        IM,
        Field::note(
            "condition",
            Type::Float64,
            "‖l‖‖r‖/|l†r|: 1 for a normal matrix, and up to 1e12 at an exceptional point or under the skin effect",
        ),
        Field::note("overlap", Type::Float64, "the greatest overlap of its eigenvector with another"),
        Field::note(
            "coalesced",
            Type::Boolean,
            "whether `condition` exceeds 1e6 because eigenvalues meet, and not by the skin effect",
        ),
        Field::note("weight", Type::Float64, "the eigenvector's population in the levels that the target acts on"),
        Field::note(
            "resolved",
            Type::Boolean,
            "false where rounding decides it: fewer than four digits hold, or a drive damps the mode by 1e12 in a period",
        ),
        Field::note(
            "error",
            Type::Float64,
            "how far rounding may have moved the eigenvalue; the stage's `error_estimate` has that of a drive's steps",
        )
        .yielding(),
    ],
    pairing: Pairing::Nearest("weight"),
    plot: Some(Plot::new(Mark::Points, "re", "im")),
    lists_events: false,
};
pub(super) static EIGENVECTORS: Schema = matrix_table(
    "eigenvectors",
    "unit right eigenvectors; `col` is the eigenvalue's `index`. A Liouvillian's have ρ_nm in the row n·size + m",
);

impl Stage for SpectrumStage {
    type Output = Spectrum;

    const KIND: &'static str = "spectrum";
    const VERSION: u32 = 4;
    const TABLES: &'static [&'static Schema] = &[&EIGENVALUES, &EIGENVECTORS];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let input: Input<Generator> = r.input("from", self.from)?;
        let resolved = match Generator::clone(&input) {
            Generator::Target(target) if target.ramp.is_some() => {
                let problem = problem!("a target that depends on `t` has no one spectrum";
                                       "write a swept name in place of `t`, in a target without `periods`");
                return Err(problem.at(r.place_of("from")));
            }
            Generator::Drive(drive) if drive.surroundings.is_some() => {
                return self.of_environment(r, input.with(drive));
            }
            Generator::Target(target) => {
                r.refuse(&["solver", "tolerance"], "to a target, which is not integrated")?;
                let target = input.with(target);
                Resolved::new(Self::TABLES, estimate(target.system), move |work| {
                    let modes = spectrum::of_target(&target.read(work)?, target.system.dimension);
                    EdgeWatch::for_target(&target).report_modes(work, modes.iter().map(|mode| &mode.vector));
                    write(work, modes, &(0..target.levels).collect::<Vec<_>>(), Order::ByLevels)
                })
            }
            Generator::Drive(drive) => {
                let periods = r.periods_of_cycle(&drive, "a spectrum")?;
                let drive = input.with(drive);
                let solving =
                    r.solving(self.solver, self.tolerance, drive.shape(Equation::Propagator, periods), Some(&drive))?;
                let (protocol, size) = (r.one_cycle(drive.clone(), periods)?, drive.system.dimension);
                let estimate = estimate(drive.system) + drive.stepping(protocol.clock, Equation::Propagator);
                Resolved::new(Self::TABLES, estimate, move |work| {
                    let problem =
                        protocol.problem(work, Equation::Propagator, identity(size) / (size as f64).sqrt())?;
                    let modes = spectrum::of_drive(&problem.model, &solving.solve(work, problem.clone())?);
                    EdgeWatch::for_drive(&drive).report_modes(work, modes.iter().map(|mode| &mode.vector));
                    write(
                        work,
                        modes,
                        &drive.own_levels(),
                        if drive.chosen.is_some() { Order::ChosenFirst } else { Order::ByLevels },
                    )
                })
            }
        };
        let spectrum = match &*input {
            Generator::Target(target) => Spectrum { dimension: target.system.dimension, zone: None },
            Generator::Drive(drive) => Spectrum {
                dimension: drive.system.dimension,
                zone: Some((drive.system.omega() / drive.repeats_after as f64).into()),
            },
        };
        Ok((spectrum, resolved))
    }
}

fn estimate(system: System) -> Estimate {
    matrix_estimate(&EIGENVECTORS, system.dimension)
        + Estimate::work(20.0 * cost::decomposition_seconds(system), 200.0 * cost::entries(system))
}

impl SpectrumStage {
    fn of_environment(&self, r: &mut Resolver, drive: Input<Drive>) -> Result<(Spectrum, Resolved)> {
        let (periods, size) = (r.periods_of_cycle(&drive, "a spectrum")?, drive.system.dimension);
        r.require_white_noise(&drive, "a spectrum")?;
        let (passed, kept) = drive.checks().map_or((size, size), |checks| (checks.passed_dimension(), checks.rank()));
        let pairs = System { dimension: passed * passed, ..drive.system };
        let fits = r.limits().check(Limit::Dimension, pairs.dimension as f64);
        fits.map_err(|problem| problem.within(format!("the Liouvillian of {passed} levels")).at(r.place_of("from")))?;
        let (equation, is_constant) =
            (Equation::Map(Condition::NothingDetected), drive.is_static && drive.checks().is_none());
        if is_constant {
            r.refuse(&["solver", "tolerance"], "to a constant Liouvillian, which is not integrated")?;
        }
        let solver = self.solver.filter(|_| !is_constant);
        let solving = r.solving(solver, self.tolerance, drive.shape(equation, periods), Some(&drive))?;
        let (protocol, length) = (r.one_cycle(drive.clone(), periods)?, periods * drive.system.period);
        let spectrum = Spectrum {
            dimension: kept * kept + (passed - kept).pow(2),
            zone: (!is_constant).then(|| I * drive.system.omega() / periods),
        };
        let vectors = Estimate::rows(&EIGENVECTORS, (spectrum.dimension * (size * size - passed * passed)) as f64);
        let estimate = estimate(pairs) + vectors + drive.stepping(protocol.clock, equation);
        let task = move |work: &mut Work| {
            let basis = drive.checks().map_or_else(|| identity(size), Checks::passed_basis);
            let problem = protocol.problem(work, equation, basis)?;
            let modes = match drive.checks() {
                None if is_constant => spectrum::of_liouvillian(&problem.model),
                None => spectrum::of_map(&problem.model, &solving.solve(work, problem.clone())?),
                Some(checks) => {
                    spectrum::with_checks(&problem.model, checks, &solving.solve(work, problem.clone())?, length)
                }
            };
            let levels = drive.own_levels();
            let entries: Vec<usize> = levels.iter().flat_map(|n| levels.iter().map(move |m| n * size + m)).collect();
            write(work, modes, &entries, Order::SlowestFirst)
        };
        Ok((spectrum, Resolved::new(Self::TABLES, estimate, task)))
    }
}

enum Order {
    ByLevels,
    /// Under an optimal drive, other modes too have much of their weight in the chosen levels.
    ChosenFirst,
    SlowestFirst,
}

fn write(work: &mut Work, mut modes: Vec<Mode>, levels: &[usize], order: Order) -> Result<()> {
    let weight = |mode: &Mode| levels.iter().map(|&level| mode.vector[[level, 0]].norm_sqr()).sum::<f64>().min(1.0);
    match order {
        Order::ByLevels => {
            spectrum::sort_by_energy(&mut modes);
            modes.sort_by_key(|mode| weight(mode) <= 0.5);
        }
        Order::ChosenFirst => {
            let mut weights: Vec<f64> = modes.iter().map(weight).collect();
            weights.sort_by(|a, b| b.total_cmp(a));
            spectrum::sort_by_energy(&mut modes);
            modes.sort_by_key(|mode| weight(mode) < weights[levels.len() - 1]);
        }
        Order::SlowestFirst => spectrum::sort_slowest_first(&mut modes),
    }
    let mut table = work.table(&EIGENVALUES)?;
    for (index, mode) in modes.iter().enumerate() {
        table.row(cells![
            index,
            mode.value.re,
            mode.value.im,
            mode.condition,
            mode.overlap,
            mode.trouble == Some(Trouble::Coalesced),
            weight(mode),
            mode.is_resolved,
            mode.error
        ])?;
    }
    table.finish()?;
    let greatest = modes.iter().map(|mode| mode.condition).fold(1.0, f64::max);
    work.headline(format!("greatest condition number {}", approximately(greatest, 3)));
    for warning in warnings(&modes) {
        work.warn(warning);
    }
    let mut table = work.table(&EIGENVECTORS)?;
    write_entries(&mut table, &[], (modes[0].vector.nrows(), modes.len()), |row, whole| {
        whole.iter_mut().zip(&modes).for_each(|(entry, mode)| *entry = mode.vector[[row, 0]]);
    })?;
    table.finish()
}

fn warnings(modes: &[Mode]) -> Vec<String> {
    let size = modes.iter().map(|mode| mode.value.norm()).fold(f64::MIN_POSITIVE, f64::max);
    let mut warnings = Vec::new();
    for trouble in [Trouble::Damped, Trouble::Coalesced, Trouble::FarFromNormal] {
        let troubled = || modes.iter().filter(|mode| mode.trouble == Some(trouble));
        let Some(worst) = troubled().max_by(|a, b| a.condition.total_cmp(&b.condition)) else { continue };
        let (count, error) = (troubled().count(), troubled().map(|mode| mode.error).fold(0.0, f64::max));
        let shown = approximately(error, 1);
        warnings.push(match trouble {
            Trouble::Damped => format!(
                "{count} of the eigenvalues are rounding noise: those modes decay by 1e12 or so in a period, or in the \
                 time after which any checks repeat. Keep the rows that are `resolved`, or weaken the target, or shorten \
                 that time"
            ),
            Trouble::Coalesced => format!(
                "eigenvectors coalesce near E = {}, as at an exceptional point: the condition number is {}. Those \
                 eigenvalues hold to about {shown}, as `error` says. Do not use the eigenvectors as a basis",
                complex(C64::new(rounded(worst.value.re, 3), rounded(worst.value.im, 3))),
                approximately(worst.condition, 3)
            ),
            Trouble::FarFromNormal => format!(
                "rounding may move {count} of the eigenvalues by up to {shown}, so that {}: the matrix is far from \
                 normal, as under a skin effect that no rescaling of the levels removes. Go by `error` and `resolved`, \
                 or use fewer levels",
                digits_that_hold(error / size)
            ),
        });
    }
    let blurred: Vec<f64> = modes
        .iter()
        .filter(|mode| mode.trouble.is_none())
        .map(|mode| mode.vector_error)
        .filter(|&error| error > NOTICEABLE)
        .collect();
    if !blurred.is_empty() {
        warnings.push(format!(
            "the skin effect magnifies the rounding in {} of the eigenvectors, so that {}. The eigenvalues are not \
             affected. Use fewer levels",
            blurred.len(),
            digits_that_hold(blurred.iter().copied().fold(0.0, f64::max))
        ));
    }
    warnings
}
