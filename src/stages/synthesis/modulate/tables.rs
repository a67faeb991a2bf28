//! A cavity's potentials as tables.

use crate::engine::{Estimate, Work};
use crate::pipeline::Grid;
use crate::stages::products::columns::{PERIOD, T, X};
use crate::stages::products::recipe::{Instant, WavesRecipe};
use crate::support::error::Result;
use crate::table::Cells::{Floats, Same};
use crate::table::{Field, Plot, Schema, Type, cells};

pub static POTENTIAL: Schema = Schema::new(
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
pub static LATTICE: Schema = Schema::new(
    "lattice",
    "cavity: the potentials as cosine lattices, V = offset + ∫₀^∞ amplitude·cos(kx + phase) dk; with `beams`, the sum over these rows times their spacing",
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
pub static SUMMARY: Schema = Schema::new(
    "summary",
    "cavity: one row",
    &[
        Field::note("symmetry", Type::Int64, "n, where the drive has the period T/n; 0 if it is static"),
        Field::value("offset_plus", "the constant in V₊, from a multiple of I in the target"),
        Field::value("offset_minus", "the constant in V₋"),
    ],
);

pub static OFFSETS: Schema = Schema::new(
    "offsets",
    "cavity, in place of `summary` if the target changes: the constants in the potentials",
    &[T, PERIOD, Field::value("offset_plus", "the constant in V₊"), Field::value("offset_minus", "that in V₋")],
);

pub fn estimate(steps: usize, harmonics: usize, x: Grid, k: Grid) -> Estimate {
    let (times, harmonics) = (steps as f64 + 1.0, harmonics as f64);
    Estimate::rows(&POTENTIAL, times * x.points as f64)
        + Estimate::rows(&LATTICE, times * k.points as f64)
        + Estimate::work(1e-7 * times * k.points as f64, 40.0 * (harmonics + 2.0) * (x.points + k.points) as f64)
}

pub fn write_potentials(work: &mut Work, recipe: &WavesRecipe, ks: &[f64]) -> Result<()> {
    let (modulation, xs) = (recipe.modulation(), &recipe.positions());
    let transforms = modulation.potentials().expect("a cavity");
    let potential = |work: &Work| {
        let (mut table, potentials) = (work.table(&POTENTIAL)?, transforms.map(|transform| transform.values(xs)));
        for Instant { theta, t, period, .. } in recipe.instants() {
            let [plus, minus] = potentials.each_ref().map(|potential| potential(theta));
            table.rows(xs.len(), &[Same(t.into()), Same(period.into()), Floats(xs), Floats(&plus), Floats(&minus)])?;
        }
        table.finish()
    };
    let lattice = |work: &Work| {
        let (mut table, lattices) = (work.table(&LATTICE)?, transforms.map(|transform| transform.lattice(ks)));
        for Instant { theta, t, period, .. } in recipe.instants() {
            let [plus, minus] = lattices.each_ref().map(|lattice| lattice(theta));
            let amplitudes = [&plus, &minus].map(|waves| waves.iter().map(|z| z.norm_sqr().sqrt()).collect::<Vec<_>>());
            let phases = [&plus, &minus].map(|waves| waves.iter().map(|z| z.arg()).collect::<Vec<_>>());
            let [plus, minus] = [0, 1].map(|sign| [Floats(&amplitudes[sign]), Floats(&phases[sign])]);
            table.rows(ks.len(), &[&[Same(t.into()), Same(period.into()), Floats(ks)][..], &plus, &minus].concat())?;
        }
        table.finish()
    };
    let (potential, lattice) = rayon::join(|| potential(work), || lattice(work));
    potential.and(lattice)?;
    if recipe.periods.is_some() {
        let mut table = work.table(&OFFSETS)?;
        for Instant { theta, t, period, .. } in recipe.instants() {
            table.row(cells![t, period, transforms[0].offset(theta), transforms[1].offset(theta)])?;
        }
        return table.finish();
    }
    let symmetry = transforms.iter().flat_map(|transform| transform.orders().iter().copied()).fold(0, num_integer::gcd);
    work.single_row(&SUMMARY, cells![symmetry, transforms[0].offset(0.0), transforms[1].offset(0.0)])
}
