mod levels;

use crate::engine::{Estimate, Resolved, Work};
use crate::linalg::Padded;
use crate::physics::model::system::System;
use crate::physics::model::target::decompose;
use crate::physics::synthesis::cavity::reaches_cutoff;
use crate::physics::synthesis::resolution;
use crate::pipeline::{Expr, Grid, GridFields, Reference};
use crate::stages::products::columns::{PERIOD, T, X};
use crate::stages::products::recipe::{Form, Instant, WavesRecipe};
use crate::stages::products::records::{self};
use crate::stages::products::{Decomposition, Input, Waves, blocks};
use crate::stages::{Resolver, Stage};
use crate::support::error::{Result, problem};
use crate::table::{Field, Plot, Schema, Type, cells};
use levels::Rates;

/// Chooses periodic Hermitian H(t) and h(t) with the means λH_R and λH_I. In a cavity they are the potentials V₊ and
/// V₋ of the noncommutative Fourier transform; for `levels` you may write them.
#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct ModulateStage {
    /// A `decompose` stage.
    from: Reference,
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
}

static POTENTIAL: Schema = Schema::new(
    "potential",
    "cavity: the two potentials at t = jT/steps",
    &[
        T,
        PERIOD,
        X,
        Field::value("v_plus", "V₊, whose mean is λH_R"),
        Field::value("v_minus", "V₋, whose mean is λH_I"),
    ],
)
.plotted(Plot::heat_map("period", "x", "v_plus"));
static LATTICE: Schema = Schema::new(
    "lattice",
    "cavity: the potentials as cosine lattices, V = offset + ∫₀^∞ amplitude·cos(kx + phase) dk",
    &[
        T,
        PERIOD,
        Field::axis("k", "wave number"),
        Field::value("amplitude_plus", "amplitude for V₊"),
        Field::value("phase_plus", "phase for V₊"),
        Field::value("amplitude_minus", "amplitude for V₋"),
        Field::value("phase_minus", "phase for V₋"),
    ],
)
.plotted(Plot::heat_map("period", "k", "amplitude_plus").ranked(1));
static SUMMARY: Schema = Schema::new(
    "summary",
    "cavity: one row",
    &[
        Field::note("symmetry", Type::Int64, "n, where the drive has the period T/n; 0 if it is static"),
        Field::value("offset_plus", "the constant in V₊, from a multiple of I in the target"),
        Field::value("offset_minus", "the constant in V₋"),
    ],
);

impl Stage for ModulateStage {
    type Output = Waves;

    const KIND: &'static str = "modulate";
    const VERSION: u32 = 1;
    const TABLES: &'static [&'static Schema] = &[&POTENTIAL, &LATTICE, &SUMMARY];

    fn resolve(&self, r: &mut Resolver) -> Result<(Self::Output, Resolved)> {
        let input: Input<Decomposition> = r.input("from", self.from)?;
        let target = input.0.clone();
        let (system, parts) = (target.system, decompose(&target.matrix));
        let jumps_per_period = blocks::jumps_of_target(&parts.imaginary, system);
        if !system.is_cavity {
            r.refuse(&["x", "k"], "to a system of `levels`")?;
            let Rates { steps, form, written } =
                levels::resolve(r, system, parts, [self.hamiltonian, self.damping], self.steps)?;
            let task = move |work: &mut Work| {
                records::store(work, &WavesRecipe { system, steps, parts: input.read(work)?, form: form.clone() })
            };
            let waves = Waves { target, steps, x_points: None, jumps_per_period, written };
            return Ok((waves, Resolved::new(&[], Estimate::work(2e-4, 0.0), task)));
        }
        let (steps, x, k) = self.cavity(r, system, &target.matrix)?;
        let (times, harmonics) = (steps as f64 + 1.0, target.matrix.size() as f64);
        let estimate = Estimate::rows(&POTENTIAL, times * x.points as f64)
            + Estimate::rows(&LATTICE, times * k.points as f64)
            + Estimate::work(1e-7 * times * k.points as f64, 40.0 * (harmonics + 2.0) * (x.points + k.points) as f64);
        let task = move |work: &mut Work| {
            let recipe = WavesRecipe { system, steps, parts: input.read(work)?, form: Form::Fourier { x } };
            write_potentials(work, &recipe, &k.values())?;
            records::store(work, &recipe)
        };
        let waves = Waves { target, steps, x_points: Some(x.points), jumps_per_period, written: Vec::new() };
        Ok((waves, Resolved::new(Self::TABLES, estimate, task)))
    }
}

impl ModulateStage {
    /// The steps, and the grids `x` and `k`.
    fn cavity(&self, r: &mut Resolver, system: System, target: &Padded) -> Result<(usize, Grid, Grid)> {
        r.refuse(&["hamiltonian", "damping"], "to a cavity, whose drive follows from its target")?;
        if reaches_cutoff(target, system.dimension) {
            let problem = problem!("the target reaches the cutoff of {}, so no potential can be found for it",
                                   system.dimension;
                                   "write it as project(…, levels) with fewer levels, or use a larger cutoff");
            return Err(problem.at(r.place_of("from")));
        }
        // `sfe converge` changes one thing at a time, so the steps do not follow its doubled cutoff unless they must.
        let original = System { dimension: system.dimension / r.refinement().cutoff, ..system };
        let mut steps = r.steps(self.steps, || resolution::for_cavity(target, original))?;
        let harmonic = resolution::highest_harmonic(target, system.dimension);
        if steps < harmonic && original.dimension < system.dimension {
            steps *= 2;
            r.record("steps", steps.to_string());
        } else if steps < harmonic {
            let problem = problem!("{steps} steps would alias: this drive has harmonics up to {harmonic}";
                                   "use at least {harmonic} steps, or leave `steps` out");
            return Err(problem.at(r.place_of("steps")));
        }

        let length = system.lambda.sqrt();
        let reach = ((2.0 * system.dimension as f64).sqrt() + 3.0).ceil();
        let per_unit = 8 * (reach as usize).div_ceil(16);
        let x = r.grid("x", self.x.as_ref(), Grid::centred(reach * length, 2 * per_unit * reach as usize + 1))?;
        if x.from.abs().max(x.to.abs()) > 1000.0 * length {
            let problem =
                problem!("the grid `x` reaches beyond 1000·√λ, where the potential has long been flat"; "narrow it");
            return Err(problem.at(r.place_of("x")));
        }

        let band = (2.0 * (2.0 * target.size() as f64 + 1.0).sqrt() + 5.5).ceil();
        let k = r.grid("k", self.k.as_ref(), Grid { from: 0.0, to: band / length, points: 32 * band as usize + 1 })?;
        if k.from.min(k.to) < 0.0 {
            return Err(problem!("the grid `k` has negative wave numbers"; "start it at 0, as the integral does")
                .at(r.place_of("k")));
        }
        Ok((steps, x, k))
    }
}

fn write_potentials(work: &mut Work, recipe: &WavesRecipe, ks: &[f64]) -> Result<()> {
    let (modulation, xs) = (recipe.modulation(), &recipe.positions());
    let transforms = modulation.potentials().expect("a cavity");
    let potential = |work: &Work| {
        let (mut table, potentials) = (work.table(&POTENTIAL)?, transforms.map(|transform| transform.potential(xs)));
        for Instant { theta, t, period, .. } in recipe.instants() {
            let [plus, minus] = potentials.each_ref().map(|potential| potential(theta));
            (0..xs.len()).try_for_each(|j| table.row(cells![t, period, xs[j], plus[j], minus[j]]))?;
        }
        table.finish()
    };
    let lattice = |work: &Work| {
        let (mut table, lattices) = (work.table(&LATTICE)?, transforms.map(|transform| transform.lattice(ks)));
        for Instant { theta, t, period, .. } in recipe.instants() {
            let [plus, minus] = lattices.each_ref().map(|lattice| lattice(theta));
            for ((k, plus), minus) in ks.iter().zip(plus).zip(minus) {
                table.row(cells![
                    t,
                    period,
                    *k,
                    plus.norm_sqr().sqrt(),
                    plus.arg(),
                    minus.norm_sqr().sqrt(),
                    minus.arg()
                ])?;
            }
        }
        table.finish()
    };
    let (potential, lattice) = rayon::join(|| potential(work), || lattice(work));
    potential.and(lattice)?;
    let symmetry = transforms.iter().flat_map(|transform| transform.orders()).fold(0, num_integer::gcd);
    work.single_row(&SUMMARY, cells![symmetry, transforms[0].offset, transforms[1].offset])
}
