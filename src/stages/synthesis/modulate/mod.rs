mod levels;
mod optimal;
mod tables;

use crate::engine::{Estimate, Resolved, Work};
use crate::physics::model::system::System;
use crate::physics::model::target::decompose;
use crate::physics::synthesis::cavity::reaches_cutoff;
use crate::physics::synthesis::optimal::DEFAULT_TOLERANCE;
use crate::physics::synthesis::resolution;
use crate::pipeline::{Expr, Grid, GridFields, Reference};
use crate::stages::products::recipe::{Form, WavesRecipe};
use crate::stages::products::{Decomposition, Input, Waves, blocks, records};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::table::Schema;
use levels::Rates;
use optimal::DESIGN;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tables::{LATTICE, POTENTIAL, SUMMARY, write_potentials};

/// Chooses periodic Hermitian H(t) and h(t) that make H_R and H_I. In a cavity they are the potentials V₊ and V₋; for
/// `levels` you may write them.
#[derive(Deserialize, JsonSchema)]
pub struct ModulateStage {
    /// A `decompose` stage.
    from: Reference,
    /// `fourier` is the paper's, which makes the target on every level and on average. `optimal` makes it exactly on a
    /// cavity's chosen `levels`, and succeeds far more often. For a system of `levels` both are the same.
    #[schemars(extend("default" = Method::default()))]
    method: Option<Method>,
    /// Steps to a period. By default a power of two from 256 up, by the cutoff and the target's strength.
    steps: Option<Expr>,
    /// Cavity: the positions of the `potential` and `waveform` tables. By default they cover every state below the
    /// cutoff.
    x: Option<GridFields>,
    /// Cavity: the wave numbers of the `lattice` table. By default they cover the whole transform.
    k: Option<GridFields>,
    /// Levels: H(t)/λ in terms of `t`, `HR` and `HI`. Its mean must be `HR`.
    #[schemars(extend("default" = "HR"))]
    hamiltonian: Option<Expr>,
    /// Levels: h(t)/λ in terms of `t`, `HR` and `HI`. Its mean must be `HI`.
    #[schemars(extend("default" = "HI"))]
    damping: Option<Expr>,
    /// Optimal: a count of the first levels, or a list such as `[0, 4]`. The target must not lead out of them. By default
    /// all up to the last that it acts on.
    levels: Option<Expr>,
    /// Optimal: the greatest V₋ + c. By default that of the `fourier` drive.
    height: Option<Expr>,
    /// Optimal: the standard deviation in x of the narrowest feature of V₋. By default 0.3·√λ.
    resolution: Option<Expr>,
    /// Optimal: the error of one period's propagator on the chosen levels, leakage included, that is good enough.
    #[schemars(extend("default" = DEFAULT_TOLERANCE))]
    tolerance: Option<Expr>,
    /// Optimal: a rate to keep the design's `growth` under, at some cost in success.
    growth: Option<Expr>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Method {
    #[default]
    Fourier,
    Optimal,
}

impl Stage for ModulateStage {
    type Output = Waves;

    const KIND: &'static str = "modulate";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&POTENTIAL, &LATTICE, &SUMMARY, &DESIGN];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let input: Input<Decomposition> = r.input("from", self.from)?;
        let target = input.0.clone();
        let (system, parts) = (target.system, decompose(&target.matrix));
        let jumps_per_period = blocks::jumps_of_target(&parts.imaginary, system);
        let waves = Waves { target, steps: 0, x_points: None, jumps_per_period, written: Vec::new(), chosen: None };
        let is_optimal = self.method == Some(Method::Optimal);
        if self.method.is_none() {
            // Beside a `method` they may stand, so that it can be swept.
            r.refuse(&["levels", "height", "resolution", "tolerance", "growth"], "unless the `method` is `optimal`")?;
        }
        if system.is_cavity {
            r.refuse(&["hamiltonian", "damping"], "to a cavity, whose drive follows from its target")?;
            return if is_optimal { self.optimal(r, input, waves) } else { self.fourier(r, input, waves) };
        }
        r.refuse(&["x", "k"], "to a system of `levels`")?;
        let Rates { steps, form, written } =
            levels::resolve(r, system, parts, [self.hamiltonian, self.damping], self.steps)?;
        let task = move |work: &mut Work| {
            records::store(work, &WavesRecipe { system, steps, parts: input.read(work)?, form: form.clone() })
        };
        Ok((Waves { steps, written, ..waves }, Resolved::new(&[], Estimate::work(2e-4, 0.0), task)))
    }
}

impl ModulateStage {
    fn fourier(&self, r: &mut Resolver, input: Input<Decomposition>, waves: Waves) -> Result<(Waves, Resolved)> {
        let (system, target) = (waves.target.system, &waves.target.matrix);
        if reaches_cutoff(target, system.dimension) {
            let problem = problem!("the target reaches the cutoff of {}, so no potential can be found for it",
                                   system.dimension;
                                   "write it as project(…, levels) with fewer levels, or use a larger cutoff");
            return Err(problem.at(r.place_of("from")));
        }
        let harmonic = resolution::highest_harmonic(target, system.dimension);
        let steps = self.steps_holding(r, system, harmonic, |system| resolution::for_cavity(target, system))?;
        let band = (2.0 * (2.0 * target.size() as f64 + 1.0).sqrt() + 5.5).ceil();
        let (x, k) = self.grids(r, system, 8, band, 32)?;
        let estimate = tables::estimate(steps, target.size(), x, k);
        let task = move |work: &mut Work| {
            let recipe = WavesRecipe { system, steps, parts: input.read(work)?, form: Form::Fourier { x } };
            write_potentials(work, &recipe, &k.values())?;
            records::store(work, &recipe)
        };
        let resolved = Resolved::new(&[&POTENTIAL, &LATTICE, &SUMMARY], estimate, task);
        Ok((Waves { steps, x_points: Some(x.points), ..waves }, resolved))
    }

    fn optimal(&self, r: &mut Resolver, input: Input<Decomposition>, waves: Waves) -> Result<(Waves, Resolved)> {
        r.choice("method", Method::Optimal);
        let fields = optimal::Fields {
            levels: self.levels,
            height: self.height,
            resolution: self.resolution,
            tolerance: self.tolerance,
            growth: self.growth,
        };
        let (system, order) = (waves.target.system, fields.resolve(r, &waves.target)?);
        let steps = self.steps_holding(r, system, order.fewest_steps(system), |system| order.default_steps(system))?;
        let (x, k) = self.grids(r, system, order.points_per_unit(), order.band(), 8)?;
        let estimate = tables::estimate(steps, order.harmonics(), x, k) + order.estimate();
        let chosen = Some(order.levels().to_vec());
        let task = move |work: &mut Work| {
            let form = Form::Optimal { x, design: order.design(work)?.into() };
            let recipe = WavesRecipe { system, steps, parts: input.read(work)?, form };
            write_potentials(work, &recipe, &k.values())?;
            records::store(work, &recipe)
        };
        Ok((Waves { steps, x_points: Some(x.points), chosen, ..waves }, Resolved::new(Self::TABLES, estimate, task)))
    }

    /// At least `fewest`, below which the drive's harmonics alias.
    fn steps_holding(
        &self,
        r: &mut Resolver,
        system: System,
        fewest: usize,
        default: impl FnOnce(System) -> usize,
    ) -> Result<usize> {
        // `sfe converge` changes one thing at a time, so the steps do not follow its doubled cutoff unless they must.
        let original = System { dimension: system.dimension / r.refinement().cutoff, ..system };
        let mut steps = r.steps(self.steps, || default(original))?;
        if steps < fewest && original.dimension < system.dimension {
            steps *= 2;
            r.record("steps", steps.to_string());
        } else if steps < fewest {
            let problem = problem!("{steps} steps would alias: this drive has harmonics up to {fewest}";
                                   "use at least {fewest} steps, or leave `steps` out");
            return Err(problem.at(r.place_of("steps")));
        }
        Ok(steps)
    }

    /// `x` and `k`. By default they have so many points to a unit of `x/√λ` and of `k√λ`, and the second ends at `band`.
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
