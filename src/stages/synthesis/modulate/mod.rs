mod advice;
mod beams;
mod levels;
mod optimal;
mod tables;
mod truncation;

use crate::engine::{Estimate, Resolved, Work};
use crate::physics::model::Clock;
use crate::physics::model::system::System;
use crate::physics::model::target::decompose;
use crate::physics::synthesis::cavity::reaches_cutoff;
use crate::physics::synthesis::cavity::special::turning_point;
use crate::physics::synthesis::optimal::DEFAULT_TOLERANCE;
use crate::physics::synthesis::resolution;
use crate::pipeline::{Expr, Grid, GridFields, Reference};
use crate::stages::fields::Steps;
use crate::stages::products::recipe::{Form, WavesRecipe};
use crate::stages::products::{Decomposition, Input, Target, Timed, Waves, blocks, records};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::table::Schema;
use beams::{BEAMS, Beams};
use levels::Rates;
use optimal::{DESIGN, Specification};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tables::{LATTICE, OFFSETS, POTENTIAL, SUMMARY, write_potentials};

/// Chooses periodic Hermitian H(t) and h(t) that make H_R and H_I. In a cavity they are the potentials V₊ and V₋; for
/// `levels` you may write them.
#[derive(Deserialize, JsonSchema)]
pub struct ModulateStage {
    /// A `decompose` stage.
    from: Reference,
    /// `fourier` is the paper's, which makes the target on every level and on average. `optimal` makes it exactly on a
    /// cavity's chosen `levels`, and succeeds far more often. For a system of `levels` both are the same.
    #[schemars(extend("default" = Scheme::default()))]
    method: Option<Scheme>,
    /// Steps to a period. By default a power of two from 256 up, by the cutoff and the target's strength.
    steps: Option<Expr>,
    /// Cavity: the positions of the `potential` and `waveform` tables. By default they cover every state below the
    /// cutoff.
    x: Option<GridFields>,
    /// Cavity: the wave numbers of the `lattice` table. By default they cover the whole transform.
    k: Option<GridFields>,
    /// Cavity: how many cosine lattices of equally spaced wave numbers make each potential, in the tables and in the
    /// simulation. By default a continuum.
    beams: Option<Expr>,
    /// With `beams`: the highest wave number. By default the one that makes the target best.
    band: Option<Expr>,
    /// Levels: H(t)/λ in terms of `t`, `HR` and `HI`. Its mean must be `HR`.
    #[schemars(extend("default" = "HR"))]
    hamiltonian: Option<Expr>,
    /// Levels: h(t)/λ in terms of `t`, `HR` and `HI`. Its mean must be `HI`.
    #[schemars(extend("default" = "HI"))]
    damping: Option<Expr>,
    /// Optimal: a count of the first levels, or a list such as `[0, 4]`. The target must not lead out of them. By default
    /// all up to the last that it acts on; or if those are too many, the ones that its states fill most.
    levels: Option<Expr>,
    /// Optimal: the greatest V₋ + c. By default that of the `fourier` drive. One too great to help is capped, with a warning.
    height: Option<Expr>,
    /// Optimal: the standard deviation in x of the narrowest feature of V₋. By default 0.3·√λ.
    resolution: Option<Expr>,
    /// Optimal: the error of one period's propagator on the chosen levels, leakage included, that is good enough. With a
    /// `carrier` the default is 1e-4.
    #[schemars(extend("default" = DEFAULT_TOLERANCE))]
    tolerance: Option<Expr>,
    /// Optimal: a rate to keep the design's `growth` under, at some cost in success.
    growth: Option<Expr>,
    /// Optimal: the drive's `carrier`, which the design is corrected for. A drive that is `from` a target hands on its own.
    #[schemars(extend("default" = 0))]
    carrier: Option<Expr>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Scheme {
    #[default]
    Fourier,
    Optimal,
}

/// What a method settles for a cavity before it runs.
struct Layout {
    steps: usize,
    x: Grid,
    k: Grid,
    /// How many profiles its potentials have.
    profiles: usize,
    /// What an optimal design is to meet.
    specification: Option<Specification>,
}

impl Stage for ModulateStage {
    type Output = Waves;

    const KIND: &'static str = "modulate";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&POTENTIAL, &LATTICE, &SUMMARY, &OFFSETS, &DESIGN, &BEAMS];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let input: Input<Decomposition> = r.input_of_any_size("from", self.from)?;
        let target = input.0.clone();
        let (system, parts, periods) = (target.system, decompose(&target.matrix), target.periods());
        let jumps_per_period =
            blocks::jumps_of_target(if periods.is_some() { &target.matrix } else { &parts.imaginary }, system);
        let waves = Waves {
            target,
            steps: 0,
            has_written_steps: self.steps.is_some(),
            wanted_steps: 0.0,
            x_points: None,
            jumps_per_period,
            written: Vec::new(),
            chosen: None,
            carrier: 0.0,
            is_static: false,
        };
        if self.method != Some(Scheme::Optimal) {
            r.refuse(
                &["levels", "height", "resolution", "tolerance", "growth", "carrier"],
                "unless the `method` is `optimal`",
            )?;
        }
        if system.is_cavity() {
            return self.cavity(r, input, waves);
        }
        r.refuse(&["x", "k", "beams", "band"], "to a system of `levels`")?;
        let Rates { steps: Steps { count: steps, wanted: wanted_steps }, form, written } = match &waves.target.ramp {
            Some(ramp) => levels::of_ramp(r, ramp, self.steps)?,
            None => levels::resolve(r, system, parts, [self.hamiltonian, self.damping], self.steps)?,
        };
        let is_static = matches!(&form, Form::Levels(rates) if rates.iter().all(Timed::is_constant));
        let task = move |work: &mut Work| {
            let parts = input.read(work)?;
            records::store(work, &WavesRecipe { system, steps, parts, form: form.clone(), periods, beams: None })
        };
        Ok((
            Waves { steps, wanted_steps, written, is_static, ..waves },
            Resolved::new(&[], Estimate::work(2e-4, 0.0), task),
        ))
    }
}

impl ModulateStage {
    fn cavity(&self, r: &mut Resolver, input: Input<Decomposition>, waves: Waves) -> Result<(Waves, Resolved)> {
        r.refuse(&["hamiltonian", "damping"], "to a cavity, whose drive follows from its target")?;
        let (target, system, periods) = (waves.target.clone(), waves.target.system, waves.target.periods());
        let Layout { steps, x, mut k, profiles, specification } =
            if self.method == Some(Scheme::Optimal) { self.optimal(r, &target)? } else { self.fourier(r, &target)? };
        let beams = Beams::resolve(r, self.beams, self.band, system)?;
        k.points = beams.map_or(k.points, |beams| beams.count);

        let mut tables = vec![&POTENTIAL, &LATTICE, if periods.is_some() { &OFFSETS } else { &SUMMARY }];
        let mut estimate = tables::estimate(Clock::lasting(system.period, steps, periods).steps, profiles, x, k);
        if let Some(specification) = &specification {
            tables.push(&DESIGN);
            estimate = estimate + specification.estimate();
        }
        if beams.is_some() {
            tables.push(&BEAMS);
        }
        let chosen = specification.as_ref().map(|specification| specification.levels().to_vec());
        let carrier = specification.as_ref().map_or(0.0, Specification::carrier);
        let levels = chosen.as_ref().map_or(target.levels, |chosen| chosen[chosen.len() - 1] + 1);
        let task = move |work: &mut Work| {
            let designed = specification
                .as_ref()
                .map(|specification| specification.design(work).map(|design| (specification, design)))
                .transpose()?;
            let form = match (&designed, &target.ramp) {
                (Some((specification, design)), _) => Form::Optimal { x, design: specification.product(design).into() },
                (None, Some(ramp)) => Form::Changing { x, target: ramp.operator.clone(), levels },
                (None, None) => Form::Fourier { x },
            };
            let mut recipe = WavesRecipe { system, steps, parts: input.read(work)?, form, periods, beams: None };
            let ks = beams.map_or_else(|| Ok(k.values()), |beams| beams.choose(work, &mut recipe, levels))?;
            if let Some((specification, design)) = &designed {
                specification.report(work, design, &recipe, beams)?;
            }
            write_potentials(work, &recipe, &ks)?;
            records::store(work, &recipe)
        };
        Ok((
            Waves { steps, x_points: Some(x.points), chosen, carrier, ..waves },
            Resolved::new(&tables, estimate, task),
        ))
    }

    fn fourier(&self, r: &mut Resolver, target: &Target) -> Result<Layout> {
        let (system, matrix) = (target.system, &target.matrix);
        if target.ramp.as_ref().map_or_else(|| reaches_cutoff(matrix, system.dimension), |ramp| ramp.reaches_cutoff) {
            let problem = problem!("the target reaches the cutoff of {}, so no potential can be found for it",
                                   system.dimension;
                                   "`a`, `n`, `x` and `p` reach any cutoff, so keep the first m levels with project(…, m). \
                                    Otherwise use a larger cutoff");
            return Err(problem.at(r.place_of("from")));
        }
        let usual = resolution::for_cavity(matrix, as_written(r, system));
        let (steps, profiles) = match &target.ramp {
            Some(ramp) => {
                let [real, imaginary] = ramp.operator.parts();
                let steps = r.steps_for(self.steps, [(&real, &real), (&imaginary, &imaginary)], ramp.periods, usual)?;
                (steps.count, matrix.size() * (matrix.size() + 1) / 2)
            }
            None => (r.steps(self.steps, usual)?, matrix.size()),
        };
        let steps = without_aliasing(r, steps, resolution::highest_harmonic(matrix, system.dimension))?;
        let band = (2.0 * turning_point(matrix.size()) + 5.5).ceil();
        // A ramp's tables cover all its periods, so they are coarser.
        let (x, k) = self.grids(r, system, 8, band, if target.ramp.is_some() { 8 } else { 32 })?;
        Ok(Layout { steps, x, k, profiles, specification: None })
    }

    fn optimal(&self, r: &mut Resolver, target: &Target) -> Result<Layout> {
        r.choice("method", Scheme::Optimal);
        let fields = optimal::Fields {
            levels: self.levels,
            height: self.height,
            resolution: self.resolution,
            tolerance: self.tolerance,
            growth: self.growth,
            carrier: self.carrier,
        };
        let (system, specification) = (target.system, fields.resolve(r, target, self.steps)?);
        let usual = specification.default_steps(as_written(r, system));
        let steps = r.steps(self.steps, usual)?;
        let steps = without_aliasing(r, steps, specification.fewest_steps(system))?;
        let (x, k) = self.grids(r, system, specification.points_per_unit(), specification.band(), 8)?;
        Ok(Layout { steps, x, k, profiles: specification.harmonics(), specification: Some(specification) })
    }

    /// The grids `x` and `k`. By default they have so many points to a unit of `x/√λ` and of `k√λ`, and the second ends at `band`.
    fn grids(
        &self,
        r: &mut Resolver,
        system: System,
        x_density: usize,
        band: f64,
        k_density: usize,
    ) -> Result<(Grid, Grid)> {
        let length = system.lambda.sqrt();
        let reach = ((2.0 * system.dimension as f64).sqrt() + 3.0).ceil();
        let per_unit = x_density.max(8 * (reach as usize).div_ceil(16));
        let x = r.grid("x", self.x.as_ref(), Grid::centred(reach * length, 2 * per_unit * reach as usize + 1))?;
        if x.from.abs().max(x.to.abs()) > 1000.0 * length {
            let problem =
                problem!("the grid `x` reaches beyond 1000·√λ, where the potential has long been flat"; "narrow it");
            return Err(problem.at(r.place_of("x")));
        }
        let points = k_density * band as usize + 1;
        let k = r.grid("k", self.k.as_ref(), Grid { from: 0.0, to: band / length, points })?;
        if k.from.min(k.to) < 0.0 {
            return Err(problem!("the grid `k` has negative wave numbers"; "start it at 0, as the integral does")
                .at(r.place_of("k")));
        }
        Ok((x, k))
    }
}

/// `sfe converge` changes one thing at a time, so the steps do not follow its doubled cutoff unless they must.
fn as_written(r: &Resolver, system: System) -> System {
    System { dimension: system.dimension / r.refinement().cutoff, ..system }
}

/// Below `fewest` steps, the drive's harmonics alias.
fn without_aliasing(r: &mut Resolver, steps: usize, fewest: usize) -> Result<usize> {
    if steps >= fewest {
        Ok(steps)
    } else if r.refinement().cutoff > 1 {
        r.record("steps", (2 * steps).to_string());
        Ok(2 * steps)
    } else {
        let problem = problem!("{steps} steps would alias: this drive has harmonics up to {fewest}";
                               "use at least {fewest} steps, or leave `steps` out");
        Err(problem.at(r.place_of("steps")))
    }
}
