mod tables;

pub(super) use tables::{EIGENVALUES, EIGENVECTORS};

use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::{I, Search, Square, identity};
use crate::physics::analysis::spectrum::{self, Mode, Room, Wanted, Which};
use crate::physics::model::system::System;
use crate::physics::model::{Checks, Condition};
use crate::physics::solvers::{Equation, Liouvillian, Method, TOLERANCE};
use crate::pipeline::{Expr, Reference};
use crate::stages::products::columns::matrix_estimate;
use crate::stages::products::edge::EdgeWatch;
use crate::stages::products::spectrum::Spectrum;
use crate::stages::products::{Drive, Generator, Input, Target, cost};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, bail, problem};
use crate::support::limits::Limit;
use crate::support::text::approximately;
use crate::table::Schema;
use std::sync::Arc;
use tables::{Order, write};

/// Eigenvalues and eigenvectors of a target, or of what a drive really makes: E = (i/T)·log μ + i c̄/λ, from the
/// eigenvalues μ of its exact one-period no-jump propagator. Re E is then known only up to multiples of 2π/T. From an
/// environment, the eigenvalues Λ of ρ̇ = 𝓛ρ when nothing is detected: Re Λ is minus a rate of decay, gauge included.
/// With `checks`, they are those of the modes that can pass one, from the map of the checks' cycle.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct SpectrumStage {
    /// A `target`, `drive` or `environment` stage.
    from: Reference,
    /// Only so many, which takes far less time and is possible in a [large system](large.md). By default all.
    count: Option<Expr>,
    /// With `count`: `lowest` have the least real part, and `slowest` decay least. By default the first, and from an
    /// environment the second.
    which: Option<End>,
    /// In place of `which`: those nearest to this complex number.
    near: Option<Expr>,
    /// The [method](solvers.md). By default the cheapest that applies.
    #[schemars(extend("default" = Method::Auto))]
    solver: Option<Method>,
    /// The error that the steps may leave in any entry of one period's propagator or map, beside its largest.
    #[schemars(extend("default" = TOLERANCE))]
    tolerance: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "Which")]
enum End {
    Lowest,
    Slowest,
}

impl Stage for SpectrumStage {
    type Output = Spectrum;

    const KIND: &'static str = "spectrum";
    const VERSION: u32 = 4;
    const TABLES: &'static [&'static Schema] = &[&EIGENVALUES, &EIGENVECTORS];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let input: Input<Generator> = r.input_of_any_size("from", self.from)?;
        match Generator::clone(&input) {
            Generator::Target(target) => self.of_target(r, input.with(target)),
            Generator::Drive(drive) => {
                r.require_small(drive.system, "from", "the spectrum of anything but a target")?;
                match drive.surroundings {
                    Some(_) => self.of_environment(r, input.with(drive)),
                    None => self.of_drive(r, input.with(drive)),
                }
            }
        }
    }
}

fn estimate(system: System) -> Estimate {
    matrix_estimate(&EIGENVECTORS, system)
        + Estimate::work(20.0 * cost::decomposition_seconds(system), 200.0 * cost::entries(system))
}

/// Of a search among so many levels.
fn search_estimate(size: usize, wanted: Wanted) -> Estimate {
    let vectors = size as f64 * (Search::width(wanted.count) + 5 * wanted.count) as f64;
    Estimate::rows(&EIGENVECTORS, (size * wanted.count) as f64) + Estimate::work(3e-7 * vectors, 32.0 * vectors)
}

fn few(work: &mut Work, operator: &Square, wanted: Wanted, room: Room) -> Result<Vec<Mode>> {
    let (modes, method) = spectrum::few(operator, wanted, room)?;
    work.solved_by(method);
    work.measured_error(modes.iter().map(|mode| mode.error).fold(0.0, f64::max));
    Ok(modes)
}

impl SpectrumStage {
    /// Among so many. Nothing, if that is all.
    fn wanted(&self, r: &mut Resolver, all: usize, is_liouvillian: bool) -> Result<Option<Wanted>> {
        let Some(expr) = self.count else {
            return r.refuse(&["which", "near"], "without a `count`").map(|()| None);
        };
        let count = r.whole("count", expr, 1)? as usize;
        if count > all {
            return Err(r.blame("count", expr, problem!("there are only {all} eigenvalues"; "ask for fewer")));
        }
        let which = match self.near {
            Some(near) => {
                r.refuse(&["which"], "beside `near`, which says which")?;
                Which::Near(r.complex("near", near)?)
            }
            None => {
                match r.choice("which", self.which.unwrap_or(if is_liouvillian { End::Slowest } else { End::Lowest })) {
                    End::Lowest => Which::Lowest,
                    End::Slowest => Which::Slowest,
                }
            }
        };
        Ok(Some(Wanted { count, which, is_liouvillian }))
    }

    fn of_target(&self, r: &mut Resolver, target: Input<Arc<Target>>) -> Result<(Spectrum, Resolved)> {
        if target.ramp.is_some() {
            let problem = problem!("a target that depends on `t` has no one spectrum";
                                   "write a swept name in place of `t`, in a target without `periods`");
            return Err(problem.at(r.place_of("from")));
        }
        r.refuse(&["solver", "tolerance"], "to a target, which is not integrated")?;
        let (size, room) = (target.system.dimension, r.room());
        let wanted = self.wanted(r, size, false)?;
        if wanted.is_none_or(|wanted| 8 * wanted.count > size) {
            r.require_small(target.system, "count", "a spectrum without a small `count`")?;
        }
        let estimate = wanted.map_or_else(|| estimate(target.system), |wanted| search_estimate(size, wanted));
        let task = move |work: &mut Work| {
            let matrix = target.read(work)?;
            let modes = match wanted {
                Some(wanted) => few(work, &matrix.square(size), wanted, room)?,
                None => spectrum::of_target(&matrix, size),
            };
            EdgeWatch::for_target(&target).report_modes(work, modes.iter().map(|mode| &mode.vector));
            write(work, modes, &(0..target.levels).collect::<Vec<_>>(), Order::ByLevels)
        };
        let spectrum = Spectrum { dimension: wanted.map_or(size, |wanted| wanted.count), rows: size, zone: None };
        Ok((spectrum, Resolved::new(Self::TABLES, estimate, task)))
    }

    fn of_drive(&self, r: &mut Resolver, drive: Input<Drive>) -> Result<(Spectrum, Resolved)> {
        let (periods, size) = (r.periods_of_cycle(&drive, "a spectrum")?, drive.system.dimension);
        let solving =
            r.solving(self.solver, self.tolerance, drive.shape(Equation::Propagator, periods), Some(&drive))?;
        let (protocol, wanted) = (r.one_cycle(drive.clone(), periods)?, self.wanted(r, size, false)?);
        let zone = Some((drive.system.omega() / drive.repeats_after as f64).into());
        let estimate = estimate(drive.system) + drive.stepping(protocol.clock, Equation::Propagator);
        let task = move |work: &mut Work| {
            let problem = protocol.problem(work, Equation::Propagator, identity(size) / (size as f64).sqrt())?;
            let mut modes = spectrum::of_drive(&problem.model, &solving.solve(work, problem.clone())?);
            if let Some(wanted) = wanted {
                modes = wanted.select(modes, zone);
            }
            EdgeWatch::for_drive(&drive).report_modes(work, modes.iter().map(|mode| &mode.vector));
            let order = if drive.chosen.is_some() { Order::ChosenFirst } else { Order::ByLevels };
            write(work, modes, &drive.own_levels(), order)
        };
        let spectrum = Spectrum { dimension: wanted.map_or(size, |wanted| wanted.count), rows: size, zone };
        Ok((spectrum, Resolved::new(Self::TABLES, estimate, task)))
    }

    fn of_environment(&self, r: &mut Resolver, drive: Input<Drive>) -> Result<(Spectrum, Resolved)> {
        let (periods, size) = (r.periods_of_cycle(&drive, "a spectrum")?, drive.system.dimension);
        r.require_white_noise(&drive, "a spectrum")?;
        let (passed, kept) = drive.checks().map_or((size, size), |checks| (checks.passed_dimension(), checks.rank()));
        let (pairs, all) =
            (System { dimension: passed * passed, ..drive.system }, kept * kept + (passed - kept).pow(2));
        let (equation, is_constant) =
            (Equation::Map(Condition::NothingDetected), drive.is_static && drive.checks().is_none());
        let (wanted, room) = (self.wanted(r, all, true)?, r.room());
        let searched = wanted.filter(|wanted| is_constant && 8 * wanted.count <= all);
        let fits = r
            .limits()
            .check(if searched.is_some() { Limit::KetDimension } else { Limit::Dimension }, pairs.dimension as f64);
        let what = format!("the {}Liouvillian of {passed} levels", if is_constant { "whole " } else { "" });
        fits.map_err(|problem| problem.within(what).at(r.place_of("from")))?;
        if is_constant {
            r.refuse(&["solver", "tolerance"], "to a constant Liouvillian, which is not integrated")?;
        }
        let solver = self.solver.filter(|_| !is_constant);
        let solving = r.solving(solver, self.tolerance, drive.shape(equation, periods), Some(&drive))?;
        let (protocol, length) = (r.one_cycle(drive.clone(), periods)?, periods * drive.system.period);
        let zone = (!is_constant).then(|| I * drive.system.omega() / periods);
        let vectors = Estimate::rows(&EIGENVECTORS, (all * (size * size - passed * passed)) as f64);
        let estimate = searched.map_or_else(|| estimate(pairs) + vectors, |wanted| search_estimate(all, wanted))
            + drive.stepping(protocol.clock, equation);
        let task = move |work: &mut Work| {
            let basis = drive.checks().map_or_else(|| identity(size), Checks::passed_basis);
            let problem = protocol.problem(work, equation, basis)?;
            let mut modes = match drive.checks() {
                None if let Some(wanted) = searched => few(
                    work,
                    &listed(&Liouvillian::new(&problem.model, 0.0, Condition::NothingDetected), room)?,
                    wanted,
                    room,
                )?,
                None if is_constant => spectrum::of_liouvillian(&problem.model),
                None => spectrum::of_map(&problem.model, &solving.solve(work, problem.clone())?),
                Some(checks) => {
                    spectrum::with_checks(&problem.model, checks, &solving.solve(work, problem.clone())?, length)
                }
            };
            if let Some(wanted) = wanted {
                modes = wanted.select(modes, zone);
            }
            let levels = drive.own_levels();
            let entries: Vec<usize> = levels.iter().flat_map(|n| levels.iter().map(move |m| n * size + m)).collect();
            write(work, modes, &entries, Order::SlowestFirst)
        };
        let spectrum = Spectrum { dimension: wanted.map_or(all, |wanted| wanted.count), rows: size * size, zone };
        Ok((spectrum, Resolved::new(Self::TABLES, estimate, task)))
    }
}

fn listed(liouvillian: &Liouvillian, room: Room) -> Result<Square> {
    if 200.0 * liouvillian.terms() > room.bytes {
        bail!("this Liouvillian has {} entries, which is too many for the limit `memory_bytes`", approximately(liouvillian.terms(), 2);
              "use fewer levels; for the slowest mode alone, use a `steady` stage");
    }
    Ok(liouvillian.listed())
}
